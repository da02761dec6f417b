package parse

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Kind says who sends a message.
type Kind uint8

// The kinds of message.
const (
	Command  Kind = iota + 1 // from the host
	Response                 // from the MCU
	Output                   // a free-form line from the MCU
)

// String returns "command", "response" or "output".
func (k Kind) String() string {
	if k < Command || k > Output {
		return "kind " + strconv.Itoa(int(k))
	}
	return [...]string{Command: "command", Response: "response", Output: "output"}[k]
}

// Type is a parameter's declared type. It never changes how an integer is encoded.
type Type uint8

// The types of parameter.
const (
	Uint8  Type = iota + 1 // %c
	Uint16                 // %hu
	Int16                  // %hi
	Uint32                 // %u
	Int32                  // %i
	Buffer                 // %s, %*s and %.*s: bytes, not text
)

var verbs = []struct {
	verb string
	typ  Type
}{
	{"%c", Uint8}, {"%hu", Uint16}, {"%hi", Int16}, {"%u", Uint32}, {"%i", Int32},
	{"%*s", Buffer}, {"%s", Buffer}, {"%.*s", Buffer},
}

// String returns the type as a format spells it, such as "%hu".
func (t Type) String() string {
	for _, v := range verbs {
		if v.typ == t {
			return v.verb
		}
	}
	return "type " + strconv.Itoa(int(t))
}

// Range returns the least and greatest value of an integer type.
func (t Type) Range() (lo, hi int64) {
	switch t {
	case Uint8:
		return 0, math.MaxUint8
	case Uint16:
		return 0, math.MaxUint16
	case Int16:
		return math.MinInt16, math.MaxInt16
	case Uint32:
		return 0, math.MaxUint32
	case Int32:
		return math.MinInt32, math.MaxInt32
	default:
		return 0, 0
	}
}

// Value reads 32 bits from the wire as a number with this type's signedness. It
// does not truncate them to the type's width.
func (t Type) Value(bits uint32) int64 {
	if t == Int16 || t == Int32 {
		return int64(int32(bits))
	}
	return int64(bits)
}

// cutType reads the type at the start of s.
func cutType(s string) (t Type, rest string, ok bool) {
	for _, v := range verbs {
		if rest, ok := strings.CutPrefix(s, v.verb); ok {
			return v.typ, rest, true
		}
	}
	return 0, s, false
}

// A Message is a command, a response or an output line.
type Message struct {
	Kind   Kind
	ID     int32  // differs between builds, and may be negative
	Name   string // of an output line: its format
	Format string // such as "queue_step oid=%c interval=%u count=%hu add=%hi"
	Params []Param

	// Literals is the text around an output line's parameters, so there is one
	// more of them. It is nil for other kinds.
	Literals []string
}

// A Param is a parameter of a message.
type Param struct {
	Name string // empty in an output line
	Type Type
	Enum *Enumeration // the enumeration that names its values, or nil
}

// Index returns the position of the parameter with this name, or -1.
func (m *Message) Index(param string) int {
	return slices.IndexFunc(m.Params, func(p Param) bool { return p.Name == param })
}

// Format reads one format, apart from any dictionary: the message has no id and
// no enumerations.
func Format(kind Kind, format string) (*Message, error) {
	m := &Message{Kind: kind}
	var err error
	switch {
	case len(format) > maxFormat:
		return nil, fmt.Errorf("%v %.40q...: format is %w of %d bytes", kind, format, ErrLimit, maxFormat)
	case kind == Output:
		err = m.readOutput(format)
	case kind == Command || kind == Response:
		err = m.readNamed(format)
	default:
		err = errors.New("unknown kind of message")
	}
	if err != nil {
		return nil, fmt.Errorf("%v %q: %w", kind, format, err)
	}
	return m, nil
}

const knownTypes = "%c, %hu, %hi, %u, %i, %s, %*s or %.*s"

func (m *Message) readNamed(format string) error {
	words := strings.Fields(format)
	if len(words) == 0 || strings.Contains(words[0], "=%") {
		return errors.New("the message has no name")
	}
	m.Name, m.Format = words[0], strings.Join(words, " ")
	if strings.ContainsFunc(m.Format, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return errors.New("a name holds a character that is not printable")
	}
	for _, word := range words[1:] {
		name, verb, ok := strings.Cut(word, "=")
		if !ok || name == "" {
			return fmt.Errorf("%q is not of the form name=%%type", word)
		}
		typ, rest, ok := cutType(verb)
		if !ok || rest != "" {
			return fmt.Errorf("parameter %s has the unknown type %q; want %s", name, verb, knownTypes)
		}
		if m.Index(name) >= 0 {
			return fmt.Errorf("parameter %s is repeated", name)
		}
		m.Params = append(m.Params, Param{Name: name, Type: typ})
	}
	return nil
}

func (m *Message) readOutput(format string) error {
	m.Name, m.Format = format, format
	literal := ""
	for rest := format; ; {
		i := strings.IndexByte(rest, '%')
		if i < 0 {
			m.Literals = append(m.Literals, literal+rest)
			return nil
		}
		literal += rest[:i]
		if after, ok := strings.CutPrefix(rest[i:], "%%"); ok {
			literal, rest = literal+"%", after
			continue
		}
		typ, after, ok := cutType(rest[i:])
		if !ok {
			return fmt.Errorf("unknown type at %.6q; want %s", rest[i:], knownTypes)
		}
		m.Params = append(m.Params, Param{Type: typ})
		m.Literals = append(m.Literals, literal)
		literal, rest = "", after
	}
}
