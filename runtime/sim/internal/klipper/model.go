// Package klipper is a model of Klipper's firmware that serves any dictionary. It is a dispatcher
// on package firmware, whose link, timers, configuration and modules it uses as they are. It adds
// what those lack, such as steppers and buses, the formats of older releases, and the quirks of
// Klipper's builds.
package klipper

import (
	"math"
	"sync"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
	"github.com/kgen-project/kgen/runtime/sim/internal/board"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// Config describes the firmware to model.
type Config struct {
	Binding *codec.Binding
	// Meanings replace what is known of the commands with these names.
	Meanings map[string]Meaning
	// Passive leaves out all behaviours but the basics, and accepts every command.
	Passive bool
	// OldTransmit cuts a buffer short that is too long for a block.
	OldTransmit bool

	Clock *clock.Clock
	World *world.World
	Host  Host
}

// A Host is the simulator, whose lock the model's caller holds. A test's code runs without it.
type Host interface {
	sync.Locker
	// Later has the main loop run f, without the lock.
	Later(f func())
}

// A Build is what stays the same from one boot to the next, as a firmware image does.
type Build struct {
	Config
	dict        *parse.Dictionary
	compressed  string
	commands    map[*parse.Message]*binding
	canShutDown bool
}

// NewBuild gives each command of a dictionary the behaviour that its format fits.
func NewBuild(cfg Config) *Build {
	dict := cfg.Binding.Dictionary()
	return &Build{Config: cfg, dict: dict, compressed: compress(dict), commands: attach(dict, &cfg), canShutDown: CanShutDown(dict)}
}

// A Model is a running build. A restart makes a new one.
type Model struct {
	*Build
	board *board.Board
	core  *firmware.MCU

	timers
	responder
	objects

	outputs    module.Outputs
	memory     memory
	sercomPins []sercomPin // what set_sercom_pin has set
	blocks     uint64      // the board's count at the last stats
	carryOn    timer       // ends a shutdown that the firmware does not have
	cmd        codec.Untyped
}

// Boot starts the firmware on a board.
func (b *Build) Boot(on *board.Board) *Model {
	m := &Model{Build: b, board: on, blocks: on.Counts.Blocks, memory: memory{}}
	m.core = firmware.New(on, m, &m.oids)
	m.timers = timers{core: m.core, clock: b.Clock}
	m.responder = responder{core: m.core, binding: b.Binding, cutsShort: b.OldTransmit, dropped: &on.Counts.Dropped}
	m.objects = objects{core: m.core, build: b}
	m.carryOn.fire = func() error { return firmware.Basics{}.ClearShutdown(m.core) }
	m.outputs.OnBoot(m.core)
	m.core.Boot()
	return m
}

// Core returns the core that the model runs on.
func (m *Model) Core() *firmware.MCU { return m.core }

// Dictionary returns the bytes that identify serves.
func (m *Model) Dictionary() string { return m.compressed }

// Dispatch runs the next command of a block.
func (m *Model) Dispatch(_ *firmware.MCU, _ int32, args *firmware.Args) error {
	encoded := args.Encoded()
	if msg, err := m.Binding.Peek(encoded); err != nil || msg.Kind != codec.Command {
		args.Take(len(encoded))
		return m.fatal(firmware.ErrInvalidCommand)
	}
	n, err := m.cmd.Decode(encoded, m.Binding)
	if err != nil {
		args.Take(len(encoded))
		return m.fatal(firmware.ErrCutShort)
	}
	args.Take(n)
	b := m.commands[m.cmd.Message]
	if !b.InShutdown && !m.core.Accept() {
		return nil
	}
	return m.run(b, command{m.cmd})
}

func (m *Model) run(b *binding, c command) error {
	modelled, err := m.checkReferences(b, c)
	switch {
	case err != nil:
	case modelled && b.builtin != nil:
		if err = b.builtin(m, c); err == nil {
			return nil
		}
	default:
		err = m.runUnmodelled(b, c)
	}
	// Firmware that cannot shut down does not check its commands, and answers anyway.
	if err != nil && !m.Passive && m.canShutDown {
		return err
	}
	if b.Response != "" {
		m.answerBlank(b, c)
	}
	return nil
}

// fatal returns err, if the firmware can shut down.
func (m *Model) fatal(err error) error {
	if m.canShutDown {
		return err
	}
	return nil
}

// Respond sends a response of the core's or of a module's in the dictionary's own layout.
func (m *Model) Respond(key firmware.Key, r *firmware.Reply) {
	if f := coreFormats[key]; f.name == "stats" {
		m.sendStats()
	} else {
		m.translate(f, r.Params())
	}
}

// sendStats reports the load of a main loop that ran once for each block, and once
// more, for 10 µs each time.
func (m *Model) sendStats() {
	count, each := uint32(m.board.Counts.Blocks-m.blocks)+1, uint32(m.Clock.Span(10*time.Microsecond))
	base, _ := m.dict.Int("STATS_SUMSQ_BASE")
	sumsq := int64(count) * int64(each) * int64(each) / max(base, 1)
	m.respond("stats", num("count", count), num("sum", count*each), num("sumsq", uint32(min(sumsq, math.MaxUint32))))
	m.blocks = m.board.Counts.Blocks
}

// outside runs a test's code without the lock. It returns false if the board has shut down or
// restarted meanwhile.
func (m *Model) outside(f func()) (goesOn bool) {
	before := m.board.Interruptions()
	m.Host.Unlock()
	defer func() {
		m.Host.Lock()
		goesOn = m.board.Interruptions() == before
	}()
	f()
	return
}
