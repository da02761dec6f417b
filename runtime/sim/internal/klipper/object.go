package klipper

import (
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
)

// An object is what an oid stands for.
type object interface {
	// halt does what the object does in a shutdown, which has cancelled all timers.
	halt()
}

// A slot is an oid. It is empty until a command creates an object there.
type slot struct {
	object
	kind string // the catalog's name for it
}

var allocation = []behaviour{
	{"allocate_oids count", func(m *Model, c command) error { return firmware.Basics{}.AllocateOIDs(m.core, c.byte("count")) }},
}

// objects are what a host has configured. The core decides which oids can be given out.
type objects struct {
	core  *firmware.MCU
	build *Build
	oids  firmware.OIDTable
	byOID [len(firmware.OIDTable{})]slot
}

// assign gives o the oid that c configures.
func (all *objects) assign(c command, o object) error {
	err := all.core.Assign(firmware.OID(c.oid()), c.oid()+1)
	if err == nil {
		all.byOID[c.oid()] = slot{o, all.build.commands[c.Message].Creates}
	}
	return err
}

// lookup returns the object with this oid, which must be a T.
func lookup[T object](m *Model, oid uint8) (T, error) {
	o, ok := m.byOID[oid].object.(T)
	if !ok {
		return o, firmware.ErrInvalidOID
	}
	return o, nil
}

// on makes a behaviour of a method of the object that a command's oid names.
func on[T object](method func(T, command) error) func(*Model, command) error {
	return func(m *Model, c command) error {
		o, err := lookup[T](m, c.oid())
		if err != nil {
			return err
		}
		return method(o, c)
	}
}

// A reference is a parameter that must name an object of a kind, or of [catalog.AnyObject].
type reference struct{ param, kind string }

// accepts reports whether the reference, in c, may name an object of this kind.
func (r reference) accepts(kind string, c command) bool {
	if r.kind != catalog.AnyObject {
		return kind == r.kind
	}
	// Next to a bus_oid, a bus_oid_type says "spi" or "i2c".
	if i := c.Message.Index(r.param + "_type"); i >= 0 && c.Message.Params[i].Enum != nil {
		if name, _ := c.Message.Params[i].Enum.NameOf(c.Args[i].Int); name == "spi" || name == "i2c" {
			return kind == name
		}
	}
	return true
}

// endsHoming lists the commands that both start and end homing. Each has a parameter that is zero to end it, and
// firmware then does not look at the trsync_oid.
var endsHoming = map[string]string{
	"endstop_home":         "sample_count",
	"ldc1612_setup_home":   "threshold",
	"load_cell_probe_home": "error_reason",
	"trigger_analog_home":  "monitor_ticks",
}

// noteObjects notes which object each command creates and which it names. A kind that
// no command creates is left out: that firmware keeps its objects in some other way.
func noteObjects(commands map[*parse.Message]*binding) {
	kinds := map[string]bool{catalog.AnyObject: true}
	for _, b := range commands {
		if b.Creates != "" {
			kinds[b.Creates] = true
		}
	}
	for msg, b := range commands {
		for _, p := range msg.Params {
			if kind := b.Objects[p.Name]; kinds[kind] && p.Type != parse.Buffer && (p.Name != "oid" || b.Creates == "") {
				b.references = append(b.references, reference{p.Name, kind})
			}
		}
	}
}

// checkReferences fails unless each object that c names exists and is of the right
// kind. It also reports whether the simulator models them all.
func (all *objects) checkReferences(b *binding, c command) (modelled bool, err error) {
	modelled = true
	for _, r := range b.references {
		if r.param == "trsync_oid" {
			if param := endsHoming[c.Message.Name]; c.has(param) && c.int(param) == 0 {
				continue
			}
		}
		s := all.byOID[c.byte(r.param)]
		if s.object == nil || !r.accepts(s.kind, c) {
			return false, firmware.ErrInvalidOID
		}
		if _, ok := s.object.(*placeholder); ok {
			modelled = false
		}
	}
	return modelled, nil
}
