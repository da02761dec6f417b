package codec

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/kgen-project/kgen/parse"
)

// A Binding gives declared messages the ids and enumeration values of one
// dictionary. It serves any number of SDKs, looks each declaration up once, and
// is safe for concurrent use.
type Binding struct {
	dict *parse.Dictionary

	mu    sync.Mutex                              // held to add to table
	table atomic.Pointer[[]atomic.Pointer[bound]] // by Declaration.slot
}

// A bound is a declaration, matched with a dictionary.
type bound struct {
	*shape
	msg    *parse.Message // the firmware's; nil if err is set
	id     uint32
	limits []limit // of each field
	err    error
}

// A limit admits the values for which v-lo <= span, in wrapping arithmetic.
type limit struct{ lo, span uint32 }

var lastSlot atomic.Int32

// Bind returns a binding to dict.
func Bind(dict *parse.Dictionary) *Binding {
	b := &Binding{dict: dict}
	b.table.Store(new([]atomic.Pointer[bound]))
	return b
}

// Dictionary returns the dictionary that b is bound to.
func (b *Binding) Dictionary() *parse.Dictionary { return b.dict }

// Resolve returns the firmware's message for d, or a [*MismatchError].
func (b *Binding) Resolve(d *Declaration) (*parse.Message, error) {
	m := b.lookup(d)
	return m.msg, m.err
}

// Require returns an error that lists every one of the messages that the firmware
// lacks, or that does not fit.
func (b *Binding) Require(messages ...Message) error {
	var errs []error
	for _, m := range messages {
		if _, err := b.Resolve(m.Declaration()); err != nil {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// cached returns d's entry in the table, or nil. It is small enough to inline.
func (b *Binding) cached(d *Declaration) *bound {
	if b == nil {
		return nil
	}
	if table, slot := b.table.Load(), int(d.slot.Load()); table != nil && slot < len(*table) {
		return (*table)[slot].Load()
	}
	return nil
}

func (b *Binding) lookup(d *Declaration) *bound {
	if m := b.cached(d); m != nil {
		return m
	}
	if b == nil || b.dict == nil {
		return &bound{err: errUnbound}
	}
	m := b.match(d)
	if d.transient {
		return m
	}
	if d.slot.Load() == 0 {
		d.slot.CompareAndSwap(0, lastSlot.Add(1))
	}
	slot := int(d.slot.Load())

	b.mu.Lock()
	defer b.mu.Unlock()
	table := *b.table.Load()
	if slot >= len(table) {
		grown := make([]atomic.Pointer[bound], 2*slot)
		for i := range table {
			grown[i].Store(table[i].Load())
		}
		table = grown
		b.table.Store(&grown)
	}
	table[slot].Store(m)
	return m
}

func (b *Binding) match(d *Declaration) *bound {
	s := d.parsed()
	if s.err != nil {
		return &bound{err: s.err}
	}
	mismatch := &MismatchError{Kind: d.Kind, Name: s.name, SDK: d.Format, Version: b.dict.Version}
	mismatch.MCU, _ = b.dict.Text("MCU")
	msg := b.dict.Lookup(d.Kind, s.name)
	if msg == nil {
		return &bound{err: mismatch}
	}
	if mismatch.Differences, _ = d.Compare(msg); len(mismatch.Differences) > 0 {
		mismatch.Firmware = msg.Format
		return &bound{err: mismatch}
	}
	m := &bound{shape: s, msg: msg, id: uint32(msg.ID)}
	for _, f := range s.fields {
		lo, hi := f.typ.Range()
		m.limits = append(m.limits, limit{uint32(lo), uint32(hi - lo)})
	}
	return m
}
