package codec

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// DecodeInts is [Binding.DecodeArgs] for a message whose parameters are all plain
// integers. Generated code calls it.
func (b *Binding) DecodeInts(src []byte, d *Declaration, args []uint32) (int, error) {
	m := b.cached(d)
	if m == nil {
		m = b.lookup(d)
	}
	limits := m.limits
	if m.err != nil || len(args) != len(limits) {
		return 0, m.refuse(len(args))
	}
	id, at := wire.ConsumeInt(src)
	if at < 0 || id != m.id {
		return 0, m.otherMessage(id, at)
	}
	for i, l := range limits {
		v, n := wire.ConsumeInt(src[at:])
		if n < 0 {
			return 0, malformed(m.msg, i, n)
		}
		if v-l.lo > l.span {
			return 0, m.outOfRange(i, v)
		}
		args[i] = v
		at += n
	}
	return at, nil
}

// DecodeArgs reads the message that d declares from the start of src into args,
// and returns its length. Buffers are slices of src. An integer that its field
// cannot hold is a [*RangeError]. Generated code calls it.
func (b *Binding) DecodeArgs(src []byte, d *Declaration, args []Arg) (int, error) {
	m := b.lookup(d)
	if m.err != nil || len(args) != len(m.fields) {
		return 0, m.refuse(len(args))
	}
	id, at := wire.ConsumeInt(src)
	if at < 0 || id != m.id {
		return 0, m.otherMessage(id, at)
	}
	end, err := consumeArgs(src, at, m.msg, args)
	if err != nil {
		return 0, err
	}
	for i, f := range m.fields {
		switch v := args[i].Int; {
		case f.named:
			args[i].Name = nameOf(&m.msg.Params[i], v)
		case v-m.limits[i].lo > m.limits[i].span:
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
	id, n := wire.ConsumeInt(src)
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
		var n int
		if m.Params[i].Type == parse.Buffer {
			arg.Bytes, n = wire.ConsumeBytes(src[at:])
		} else {
			arg.Int, n = wire.ConsumeInt(src[at:])
		}
		if n < 0 {
			return 0, malformed(m, i, n)
		}
		args[i] = arg
		at += n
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
