package codec

import (
	"errors"
	"slices"

	"github.com/kgen-project/kgen/parse"
)

// Untyped is any message of a dictionary, with no generated type. Its integers
// carry all 32 bits, whatever width is declared.
//
// Decoding sets both Name and Int for an enumerated parameter. Encoding uses Name,
// or Int if Name is empty.
type Untyped struct {
	Message *parse.Message
	Args    []Arg // one for each of Message.Params
}

var errNoMessage = errors.New("the Untyped has no Message")

// Arg returns the value of the parameter with this name, and whether there is one.
func (u Untyped) Arg(param string) (Arg, bool) {
	if u.Message != nil {
		if i := u.Message.Index(param); i >= 0 && i < len(u.Args) {
			return u.Args[i], true
		}
	}
	return Arg{}, false
}

// Clone returns a copy of u that shares no memory with it or with what it was
// decoded from.
func (u Untyped) Clone() Untyped {
	u.Args = slices.Clone(u.Args)
	for i := range u.Args {
		u.Args[i].Bytes = slices.Clone(u.Args[i].Bytes)
	}
	return u
}

// Declaration returns the format of u.Message.
func (u Untyped) Declaration() *Declaration {
	if u.Message == nil {
		return &Declaration{transient: true}
	}
	return Declare(u.Message)
}

// Append appends the encoded message. A message from another dictionary than b's
// must fit it, and its names are looked up again.
func (u Untyped) Append(dst []byte, b *Binding) ([]byte, error) {
	m, args := u.Message, u.Args
	switch {
	case m == nil:
		return dst, errNoMessage
	case len(args) != len(m.Params):
		return dst, wrongCount(m, len(args))
	case b == nil || b.dict == nil || b.dict.ByID(m.ID) != m:
		firmware, err := b.Resolve(Declare(m))
		if err != nil {
			return dst, err
		}
		args = slices.Clone(args)
		for i := range args {
			if p := &m.Params[i]; p.Enum != nil && args[i].Name == "" {
				args[i].Name = nameOf(p, args[i].Int)
			}
		}
		m = firmware
	}
	return appendMessage(dst, m, args, func(i int) bool {
		// In old firmware one text has several ids: keep the one that was decoded.
		return args[i].Name != "" && args[i].Name != nameOf(&m.Params[i], args[i].Int)
	})
}

// Decode reads whichever message is at the start of src, and returns its length.
// It reuses the memory of u.Args, and buffers are slices of src.
func (u *Untyped) Decode(src []byte, b *Binding) (int, error) {
	m, at, err := b.consumeID(src)
	if err != nil {
		return 0, err
	}
	u.Message, u.Args = m, slices.Grow(u.Args[:0], len(m.Params))[:len(m.Params)]
	end, err := consumeArgs(src, at, m, u.Args)
	if err != nil {
		u.Message, u.Args = nil, u.Args[:0]
		return 0, err
	}
	for i := range m.Params {
		if p := &m.Params[i]; p.Enum != nil {
			u.Args[i].Name = nameOf(p, u.Args[i].Int)
		}
	}
	return end, nil
}
