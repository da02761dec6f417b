// Package setup collects the configuration of an MCU, checks it, and applies it. Programs reach it as
// mcu.Config, whose documentation gives the meaning of each method.
//
//	s := setup.New(target, devices)
//	s.Add(command)
//	result, err := s.Apply(ctx)
//
// All that it knows of a connection is a [Target].
package setup

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// A Target is the MCU that is set up. Its instants are readings of its clock.
type Target interface {
	Binding() *codec.Binding
	// Encode returns the bytes of m, if that is a command which the MCU has.
	Encode(m codec.Message) ([]byte, error)
	// ActsAt returns the instant at which m takes effect, or 0 if it does on arrival.
	ActsAt(m codec.Message) uint64
	// Soon returns an instant for which a command that is sent now is early enough.
	Soon() uint64
	// Await returns when an instant has surely passed, or there is no point in waiting.
	Await(ctx context.Context, instant uint64)
	// Exchange has the MCU run some commands, and then asks about its configuration. A shutdown is an error.
	Exchange(ctx context.Context, commands []codec.Untyped) (Report, error)
	// Drain returns when nothing that was sent is still on the line.
	Drain(ctx context.Context) error
	// Configured takes word that the MCU has the configuration.
	Configured(Layout)
}

// A Report is what an MCU says of its configuration.
type Report struct {
	Configured bool
	CRC        uint32
	MoveCount  int
}

// A Setup is the configuration of one connection. It is safe for concurrent use.
type Setup struct {
	target  Target
	devices *safety.Devices

	applying sync.Mutex // held throughout Apply, and taken before mu

	mu       sync.Mutex
	plan     plan
	progress Progress

	// started is how many oids Apply has set up, or 0 if a shutdown has been cleared since.
	started atomic.Int32
}

// A State is how far Apply has come. It leaves NotApplied for Other or PartlySent, and reaches
// Applied from NotApplied or PartlySent.
type State uint8

// The states.
const (
	NotApplied State = iota
	Other            // the MCU has another configuration
	PartlySent       // the MCU may have some of the set-up, and would refuse to start over
	Applied          // the MCU has all of the set-up
)

// Progress says what has become of a configuration.
type Progress struct {
	State State
	// Done is when Apply first succeeded, with all its start-up commands, or zero.
	Done time.Time
}

// New returns an empty configuration.
func New(target Target, devices *safety.Devices) *Setup {
	return &Setup{target: target, devices: devices}
}

// Progress returns how far Apply has come.
func (s *Setup) Progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.progress
}

// Started reports whether Apply has set up an oid, with no call of [Setup.Cleared] since.
func (s *Setup) Started(oid uint8) bool { return int32(oid) < s.started.Load() }

// Cleared takes the end of a shutdown, which has stopped what the start-up commands began. It takes no lock.
func (s *Setup) Cleared() { s.started.Store(0) }

// NewOID returns the next object id.
func (s *Setup) NewOID() uint8 {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.plan.oids++
	return uint8(min(s.plan.oids-1, math.MaxUint8))
}

// Add adds commands for an MCU that is not configured.
func (s *Setup) Add(commands ...codec.Message) {
	s.add(commands, func(u codec.Untyped) { s.plan.setup = append(s.plan.setup, u) })
}

// AddObject is [Setup.Add] for the command that creates an object whose pins are to be checked.
func (s *Setup) AddObject(oid uint8, create codec.Message) {
	s.add([]codec.Message{create}, func(u codec.Untyped) {
		s.plan.setup = append(s.plan.setup, u)
		s.plan.objects = append(s.plan.objects, uint32(oid))
	})
}

// AddRestart adds commands for an MCU that already has this configuration.
func (s *Setup) AddRestart(commands ...codec.Message) {
	for _, m := range commands {
		s.add([]codec.Message{m}, func(u codec.Untyped) {
			s.plan.restart = append(s.plan.restart, u)
			s.plan.restartEnds = max(s.plan.restartEnds, s.target.ActsAt(m))
		})
	}
}

// AddInit adds commands that follow in either case.
func (s *Setup) AddInit(commands ...codec.Message) {
	s.add(commands, func(u codec.Untyped) { s.plan.init = append(s.plan.init, initCommand{command: u}) })
}

// AddInitFunc is [Setup.AddInit] for a command that is built when it is about to leave.
func (s *Setup) AddInitFunc(build func(start uint64) codec.Message) {
	s.add([]codec.Message{build(s.target.Soon())}, func(sample codec.Untyped) {
		s.plan.init = append(s.plan.init, initCommand{sample, build})
	})
}

// SharePins exempts pins from the check for several uses.
func (s *Setup) SharePins(pins ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range pins {
		if pin, err := s.pinNumber(name); err != nil {
			s.plan.errs = append(s.plan.errs, fmt.Errorf("SharePins: %w", err))
		} else {
			s.plan.sharedPins = append(s.plan.sharedPins, pin)
		}
	}
}

func (s *Setup) pinNumber(name string) (uint32, error) {
	hint := "; it knows pins by their numbers"
	if names := s.target.Binding().Dictionary().Enumeration("pin"); names != nil {
		if pin, ok := names.Value(name); ok {
			return pin, nil
		}
		hint = suggest.Hint(suggest.Near(name, names.Names()))
	}
	pin, err := strconv.ParseUint(strings.TrimPrefix(name, "?"), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("this firmware has no pin %q%s", name, hint)
	}
	return uint32(pin), nil
}

// add calls keep, under the lock, with each command that is sound.
func (s *Setup) add(commands []codec.Message, keep func(codec.Untyped)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range commands {
		if u, err := s.normalize(m); err != nil {
			s.plan.errs = append(s.plan.errs, err)
		} else {
			keep(u)
			s.plan.claims = append(s.plan.claims, declaredClaims(m.Declaration())...)
		}
	}
}

// normalize returns m as the MCU will see it, so that the CRC does not depend on
// which SDK, or which alias of a pin, it was written with.
func (s *Setup) normalize(m codec.Message) (codec.Untyped, error) {
	var u codec.Untyped
	encoded, err := s.target.Encode(m)
	if err != nil {
		return u, err
	}
	if _, err := u.Decode(encoded, s.target.Binding()); err != nil {
		return u, err
	}
	name := u.Message.Name
	isStop := catalog.RoleOf(catalog.Command, name) == catalog.EmergencyStop
	if isStop || name == "allocate_oids" || name == "finalize_config" {
		return u, fmt.Errorf("%s cannot be added to a configuration; "+
			"Apply sends allocate_oids and finalize_config itself", name)
	}
	return u, nil
}
