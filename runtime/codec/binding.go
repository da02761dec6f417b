package codec

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A Binding gives declared messages the ids and enumeration values of one
// dictionary. It serves any number of SDKs, looks each declaration up once, and
// is safe for concurrent use.
type Binding struct {
	dict *parse.Dictionary
	// key identifies this binding in Declaration.recent. It is a serial number above a low
	// byte of all ones, so the zero Binding matches no declaration.
	key uint64

	mu    sync.Mutex                              // held to add to table
	table atomic.Pointer[[]atomic.Pointer[bound]] // by Declaration.slot
}

// A bound is a declaration, matched with a dictionary.
type bound struct {
	*shape
	msg *parse.Message // the firmware's; nil if err is set
	err error
}

var (
	lastSlot   atomic.Int32
	lastSerial atomic.Uint64
)

// Bind returns a binding to dict.
func Bind(dict *parse.Dictionary) *Binding {
	b := &Binding{dict: dict, key: lastSerial.Add(1)<<8 | idBits}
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
		if m == nil {
			errs = append(errs, errors.New("a required message is nil: give a value of its type, such as sdk.GetUptime{}"))
		} else if _, err := b.Resolve(m.Declaration()); err != nil {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// use is lookup, and lets the next use of d with b take the shortcut of d.recent.
func (b *Binding) use(d *Declaration) *bound {
	m := b.lookup(d)
	if m.err == nil {
		var buf [wire.MaxIntLen]byte
		if id := wire.AppendInt(buf[:0], uint32(m.msg.ID)); len(id) == 1 {
			d.recent.Store(b.key&^idBits | uint64(id[0]))
		}
	}
	return m
}

func (b *Binding) lookup(d *Declaration) *bound {
	if b == nil || b.dict == nil {
		return &bound{err: errUnbound}
	}
	if table, slot := *b.table.Load(), int(d.slot.Load()); slot < len(table) {
		if m := table[slot].Load(); m != nil {
			return m
		}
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
	return &bound{shape: s, msg: msg}
}
