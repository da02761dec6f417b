package setup

import (
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A plan is all that has been added. Its lists are only appended to, so a copy stays valid.
type plan struct {
	oids           int
	setup, restart []codec.Untyped
	restartEnds    uint64 // the latest instant at which a command of restart acts
	init           []initCommand
	objects        []uint32 // the oids that came from an SDK's Add methods
	sharedPins     []uint32
	claims         []declaredClaim
	errs           []error
}

// An initCommand is sent at every start. If it has a build function, its command is only a sample.
type initCommand struct {
	command codec.Untyped
	build   func(start uint64) codec.Message
}

// check returns every mistake in the plan.
func (p *plan) check(dict *parse.Dictionary) error {
	errs := slices.Clone(p.errs)
	if p.oids > math.MaxUint8 {
		errs = append(errs, fmt.Errorf("%d oids were taken, and firmware has 255", p.oids))
	}
	for _, u := range slices.Concat(p.setup, p.restart) {
		errs = append(errs, p.checkOIDs(u))
	}
	for _, entry := range p.init {
		errs = append(errs, p.checkOIDs(entry.command))
	}
	return errors.Join(append(errs, pinConflicts(dict, p)...)...)
}

func (p *plan) checkOIDs(u codec.Untyped) error {
	var errs []error
	for i, param := range u.Message.Params {
		isOID := param.Name == "oid" || strings.HasSuffix(param.Name, "_oid")
		if isOID && int64(u.Args[i].Int) >= int64(p.oids) {
			errs = append(errs, fmt.Errorf("%v: its %s did not come from NewOID, which has given %d",
				u, param.Name, p.oids))
		}
	}
	return errors.Join(errs...)
}

// configuration returns the commands from allocate_oids to finalize_config, and their CRC. That covers
// their text, and so no id or enumeration value.
func (p *plan) configuration(b *codec.Binding) (commands []codec.Untyped, crc uint32, err error) {
	allocate, err := b.Parse(fmt.Sprintf("allocate_oids count=%d", p.oids))
	if err != nil {
		return nil, 0, err
	}
	commands = append([]codec.Untyped{allocate}, p.setup...)
	lines := make([]string, len(commands))
	for i, u := range commands {
		lines[i] = u.String()
	}
	crc = crc32.ChecksumIEEE([]byte(strings.Join(lines, "\n")))
	finalize, err := b.Parse(fmt.Sprintf("finalize_config crc=%d", crc))
	return append(commands, finalize), crc, err
}

// A Layout is what a connection must know of the objects on its MCU.
type Layout struct {
	// MoveCount is the size of the move queue. Movers are the objects that may use it: steppers, scheduled
	// outputs, and each object of a vendor's, which may be one.
	MoveCount int
	Movers    []uint8
	// Watchdogs has the max_duration, in ticks, of each object that has one.
	Watchdogs map[uint8]uint32
}

func (p *plan) layout(moveCount int) Layout {
	l := Layout{MoveCount: moveCount, Watchdogs: map[uint8]uint32{}}
	for _, u := range p.setup {
		oid, ok := u.Arg("oid")
		if !ok {
			continue
		}
		kind := catalog.Lookup(catalog.Command, u.Message.Name, u.Message).Creates
		vendors := kind == "" && catalog.CreatesByHabit(u.Message.Name, u.Message) != ""
		if vendors || kind != "" && catalog.QueuesMoves(kind) {
			l.Movers = append(l.Movers, uint8(oid.Int))
		}
		if span, _ := u.Arg(catalog.WatchdogParam); span.Int != 0 {
			l.Watchdogs[uint8(oid.Int)] = span.Int
		}
	}
	return l
}
