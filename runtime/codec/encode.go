package codec

import (
	"fmt"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// An Arg is the value of one parameter. The parameter decides which field counts.
type Arg struct {
	Int   uint32 // an integer; a signed one has its sign extended
	Name  string // an enumerated integer: its name, or "?N" for the number N
	Bytes []byte // a buffer
}

// AppendID appends the id of the message that d declares. If that does not fit the
// firmware, it returns dst and a [*MismatchError]. Generated code calls it for a message
// of plain integers that cannot be too long, and then appends those itself.
func (b *Binding) AppendID(dst []byte, d *Declaration) ([]byte, error) {
	return appendRecentIDOr(appendAnyID, dst, b, d, d.recent.Load())
}

// appendRecentIDOr takes the slow path as a parameter for the reason that skipRecentID does.
// It must be inlined on 32-bit processors too, where an atomic load is a call, or dst
// would move to the heap: so it is given recent.
func appendRecentIDOr(
	slow func([]byte, *Binding, *Declaration) ([]byte, error), dst []byte, b *Binding, d *Declaration, recent uint64,
) (out []byte, err error) {
	if b != nil && recent|idBits == b.key {
		return append(dst, byte(recent)), nil
	}
	out, err = slow(dst, b, d)
	return
}

func appendAnyID(dst []byte, b *Binding, d *Declaration) ([]byte, error) {
	m := b.use(d)
	if m.err != nil {
		return dst, m.err
	}
	return wire.AppendInt(dst, uint32(m.msg.ID)), nil
}

// AppendArgs appends the message that d declares, with a value for each parameter.
// On error it returns dst unchanged: a [*MismatchError], a [*NameError], or one
// that wraps [wire.ErrTooLong]. Generated code calls it.
func (b *Binding) AppendArgs(dst []byte, d *Declaration, args ...Arg) ([]byte, error) {
	m := b.lookup(d)
	if m.err != nil || len(args) != len(m.fields) {
		return dst, m.refuse(len(args))
	}
	return appendMessage(dst, m.msg, args, func(i int) bool { return m.fields[i].named })
}

// appendMessage encodes m, taking the parameters for which byName is true from
// their names.
func appendMessage(dst []byte, m *parse.Message, args []Arg, byName func(i int) bool) ([]byte, error) {
	out := wire.AppendInt(dst, uint32(m.ID))
	for i := range args {
		switch arg := &args[i]; {
		case m.Params[i].Type == parse.Buffer:
			out = wire.AppendBytes(out, arg.Bytes)
		case byName(i):
			v, err := valueOf(m, i, arg.Name)
			if err != nil {
				return dst, err
			}
			out = wire.AppendInt(out, v)
		default:
			out = wire.AppendInt(out, arg.Int)
		}
	}
	if len(out)-len(dst) > wire.MaxContent {
		return dst, tooLong(m.Name, len(out)-len(dst))
	}
	return out, nil
}

// refuse returns why m cannot be used with n values.
func (m *bound) refuse(n int) error {
	if m.err != nil {
		return m.err
	}
	return wrongCount(m.msg, n)
}

func wrongCount(m *parse.Message, n int) error {
	return fmt.Errorf("%s has %d parameters, not %d", printable.String(m.Name), len(m.Params), n)
}

func tooLong(name string, n int) error {
	return fmt.Errorf("%s is too long, at %d bytes: %w", printable.String(name), n, wire.ErrTooLong)
}
