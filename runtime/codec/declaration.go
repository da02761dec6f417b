package codec

import (
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
)

// Generated code names one of these, so that it does not compile against a runtime that is
// too old for it.
const (
	SupportsSDK2 = true
	SupportsSDK3 = true // its Decode uses an [Index]
)

// The kinds of message, so that generated code need not import parse.
const (
	Command  = parse.Command
	Response = parse.Response
	Output   = parse.Output
)

// A Message is a value of a generated type, or an [Untyped]. Passing one as this
// interface allocates, so hot paths use the generated methods.
type Message interface {
	// Append appends the encoded message. On error it returns dst unchanged.
	Append(dst []byte, b *Binding) ([]byte, error)
	// Declaration returns the message's format.
	Declaration() *Declaration
	// String returns the message in the protocol's text form.
	String() string
}

// A Decoder is a pointer to a message of type T.
type Decoder[T Message] interface {
	*T
	// Decode reads the message at the start of src, and returns its length.
	// Buffers in the result are slices of src.
	Decode(src []byte, b *Binding) (int, error)
}

// A Declaration is what a host knows of a message at compile time. Generated code
// has one in a package variable for each message. It must not be changed or copied
// after its first use.
type Declaration struct {
	Kind   parse.Kind
	Format string // as the firmware declares it

	// Enums lists the parameters whose values the host gives by name, each with
	// its enumeration: "step_pin=pin dir_pin=pin".
	Enums string
	// Types lists the integers that the host holds in another type than Format
	// declares: "invert_step=%hi".
	Types string

	// InShutdown means that the firmware runs this command also while it is shut
	// down, and MoveQueue that the command takes a place in the move queue. The
	// runtime knows both of Klipper's own commands, so an SDK says them of a vendor's.
	InShutdown, MoveQueue bool
	// Claims lists the hardware that a vendor's command takes, for the checks of a
	// configuration: "cs=pin clk=bus_pin port=bus".
	Claims string

	// slot is this declaration's index in every Binding's table, from 1. It is 0
	// until the first use, and for good in a declaration made by Declare.
	slot      atomic.Int32
	transient bool
	shape     atomic.Pointer[shape]

	// recent saves looking in the table while a message is used with one binding. It holds
	// that binding's key, with the message's one-byte id in place of the low byte.
	recent atomic.Uint64
}

// idBits is the part of Declaration.recent that holds the id.
const idBits = 0xff

// A shape is a Declaration's strings, parsed.
type shape struct {
	name   string
	fields []field
	text   *parse.Message
	err    error
}

// A field is a parameter as the host holds it.
type field struct {
	name     string
	declared parse.Type
	typ      parse.Type // declared, unless that is corrected
	named    bool
}

// ActualType returns the type of m's parameter i: the declared one, unless that is
// known to be wrong.
func ActualType(m *parse.Message, i int) parse.Type {
	p := m.Params[i]
	// The catalog gets a copy, so that m, and the arguments that travel with it, stay off the heap.
	known := catalog.Lookup(catalog.Kind(m.Kind), m.Name, new(*m)).Param(p.Name)
	return parse.Type(known.Widen(catalog.Type(p.Type)))
}

// Declare returns the declaration that an SDK generated from m's dictionary has.
// A Binding does not cache it, so any number may be made.
func Declare(m *parse.Message) *Declaration {
	var enums, types []string
	for i, p := range m.Params {
		if p.Enum != nil {
			enums = append(enums, p.Name+"="+p.Enum.Name)
		} else if t := ActualType(m, i); t != p.Type {
			types = append(types, p.Name+"="+t.String())
		}
	}
	return &Declaration{
		Kind: m.Kind, Format: m.Format,
		Enums: strings.Join(enums, " "), Types: strings.Join(types, " "),
		transient: true,
	}
}

// Name returns the message's name; that of an output line is its format.
func (d *Declaration) Name() string { return d.parsed().name }

func (d *Declaration) parsed() *shape {
	s := d.shape.Load()
	if s == nil {
		s = &shape{name: d.Format}
		if err := s.read(d); err != nil {
			s.err = fmt.Errorf("invalid declaration: %w", err)
		}
		d.shape.Store(s)
	}
	return s
}

func (s *shape) read(d *Declaration) error {
	m, err := parse.Format(d.Kind, d.Format)
	if err != nil {
		return err
	}
	s.name, s.text = m.Name, m
	for _, p := range m.Params {
		s.fields = append(s.fields, field{name: p.Name, declared: p.Type, typ: p.Type})
	}
	integer := func(name string) (*field, error) {
		if i := m.Index(name); i >= 0 && m.Params[i].Type != parse.Buffer {
			return &s.fields[i], nil
		}
		return nil, fmt.Errorf("%q has no integer parameter %q", m.Name, name)
	}
	for word := range strings.FieldsSeq(d.Enums) {
		name, _, _ := strings.Cut(word, "=")
		f, err := integer(name)
		if err != nil {
			return err
		}
		f.named = true
	}
	corrections, err := parse.Format(Command, "types "+d.Types)
	if err != nil {
		return err
	}
	for _, p := range corrections.Params {
		f, err := integer(p.Name)
		if err != nil {
			return err
		}
		if p.Type == parse.Buffer {
			return fmt.Errorf("parameter %s of %q is an integer, and cannot be held as a buffer", p.Name, m.Name)
		}
		f.typ = p.Type
	}
	return nil
}
