package codec

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// SkipID returns the position after the id at the start of src. It is negative
// unless that is the id of the message that d declares, and d fits the firmware.
// Generated code calls it, and then reads plain integers itself: straight-line code
// is quicker than any loop here.
func (b *Binding) SkipID(src []byte, d *Declaration) int {
	return b.skipRecentID(src, d, d.recent.Load(), (*Binding).skipAnyID)
}

// skipRecentID takes the slow path as a parameter because such a call weighs little
// with the compiler, which then inlines all of this into generated code.
func (b *Binding) skipRecentID(src []byte, d *Declaration, recent uint64, slow func(*Binding, []byte, *Declaration) int) int {
	if b != nil && len(src) > 0 && recent|idBits == b.key && byte(recent) == src[0] {
		return 1
	}
	return slow(b, src, d)
}

func (b *Binding) skipAnyID(src []byte, d *Declaration) int {
	m := b.use(d)
	if id, n := wire.ConsumeInt(src, 0); m.err == nil && id == uint32(m.msg.ID) {
		return n
	}
	return -1
}

// DecodeError says why src is not a valid message of those that d declares.
// Generated code calls it.
func (b *Binding) DecodeError(src []byte, d *Declaration) error {
	// The clone keeps the caller's bytes off the heap.
	_, err := b.decodeArgs(bytes.Clone(src[:min(len(src), 2*wire.MaxBlock)]), d, make([]Arg, len(d.parsed().fields)))
	return cmp.Or(err, errors.New("the generated code and its declaration disagree: generate it again"))
}

// decodeArgs reads the message that d declares from the start of src into args,
// and returns its length. Buffers are slices of src. An integer that its field
// cannot hold is a [*RangeError].
func (b *Binding) decodeArgs(src []byte, d *Declaration, args []Arg) (int, error) {
	m := b.lookup(d)
	if m.err != nil || len(args) != len(m.fields) {
		return 0, m.refuse(len(args))
	}
	id, at := wire.ConsumeInt(src, 0)
	if at < 0 || id != uint32(m.msg.ID) {
		return 0, m.otherMessage(id, at)
	}
	end, err := consumeArgs(src, at, m.msg, args)
	if err != nil {
		return 0, err
	}
	for i, f := range m.fields {
		v := args[i].Int
		switch lo, hi := f.typ.Range(); {
		case f.named:
			args[i].Name = nameOf(&m.msg.Params[i], v)
		case v-uint32(lo) > uint32(hi-lo):
			return 0, m.outOfRange(i, v)
		}
	}
	return end, nil
}

// Peek returns which message is at the start of src, without reading its
// parameters. The error wraps [ErrUnknownID] if the dictionary has none.
func (b *Binding) Peek(src []byte) (*parse.Message, error) {
	m, _, err := b.consumeID(src)
	return m, err
}

func (b *Binding) consumeID(src []byte) (*parse.Message, int, error) {
	if b == nil || b.dict == nil {
		return nil, 0, errUnbound
	}
	id, n := wire.ConsumeInt(src, 0)
	if n < 0 {
		return nil, 0, fmt.Errorf("message id: %w", wire.ConsumeError(n))
	}
	m := b.dict.ByID(int32(id))
	if m == nil {
		return nil, 0, fmt.Errorf("%w %d", ErrUnknownID, int32(id))
	}
	return m, n, nil
}

// consumeArgs reads m's parameters from src[at:], and returns where they end.
func consumeArgs(src []byte, at int, m *parse.Message, args []Arg) (int, error) {
	for i := range args {
		var arg Arg
		if m.Params[i].Type == parse.Buffer {
			arg.Bytes, at = wire.ConsumeBytes(src, at)
		} else {
			arg.Int, at = wire.ConsumeInt(src, at)
		}
		if at < 0 {
			return 0, malformed(m, i, at)
		}
		args[i] = arg
	}
	return at, nil
}

func paramName(m *parse.Message, i int) string {
	return cmp.Or(m.Params[i].Name, "#"+strconv.Itoa(i))
}

func malformed(m *parse.Message, i, n int) error {
	return fmt.Errorf("%s: parameter %s: %w", printable.String(m.Name), paramName(m, i), wire.ConsumeError(n))
}

func (m *bound) otherMessage(id uint32, n int) error {
	if n < 0 {
		return fmt.Errorf("%s: message id: %w", printable.String(m.name), wire.ConsumeError(n))
	}
	return fmt.Errorf("%s has id %d, not %d: %w", printable.String(m.name), m.msg.ID, int32(id), ErrOtherMessage)
}

func (m *bound) outOfRange(i int, v uint32) error {
	return &RangeError{Message: m.name, Param: paramName(m.msg, i), Value: m.msg.Params[i].Type.Value(v), Type: m.fields[i].typ}
}
