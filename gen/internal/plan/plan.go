// Package plan decides every name and type of an SDK. The result is plain data,
// which package emit prints.
package plan

import (
	"slices"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// An SDK is everything that is generated. Each list is sorted by the names in
// the dictionaries, and variants of a message by source.
type SDK struct {
	Package      string
	Doc          string // the user's words on the package
	Messages     []*Message
	Enumerations []*Enumeration
	Objects      []*Object
	ValueSets    []*ValueSet
	Constants    []*Constant
}

// A Message is one format of a command, a response or an output line.
type Message struct {
	Type string // the Go name of its struct
	Kind parse.Kind
	Name string // in the dictionary
	Doc  string

	// These are the fields of its codec.Declaration.
	Format, Enums, Types, Claims string

	// Conduct is how the firmware treats a command. Declared is the part of it that
	// the runtime has to be told, because it does not know the command.
	Conduct, Declared Conduct

	Fields  []*Field
	OID     *Field     // what a subscriber may filter by, or nil
	ActsAt  *Field     // the instant that is also the command's ReqClock, or nil
	Creates *Creation  // nil unless the command creates an object
	Queries []*Query   // several if the sources answer it differently
	Rivals  []*Message // the variants of this message, itself included, if there are several
}

// Conduct is how the firmware treats a command.
type Conduct struct {
	InShutdown bool // it runs also while the MCU is shut down
	MoveQueue  bool // it takes a place in the move queue
}

// Method returns the name of the client's method that sends or subscribes to m.
func (m *Message) Method() string {
	if m.Kind == parse.Command {
		return sendPrefix + m.Type
	}
	return onPrefix + m.Type
}

// actsAt is the method by which the runtime learns a command's instant.
const actsAt = "ActsAt"

// ActsAtMethod returns the name of that method, which ends in an underscore if a field has its usual one.
func (m *Message) ActsAtMethod() string {
	if slices.ContainsFunc(m.Fields, func(f *Field) bool { return f.Name == actsAt }) {
		return actsAt + "_"
	}
	return actsAt
}

// FieldsOf returns those of m's fields that have a form.
func (m *Message) FieldsOf(form Form) []*Field {
	var fields []*Field
	for _, f := range m.Fields {
		if f.Form == form {
			fields = append(fields, f)
		}
	}
	return fields
}

// A Form is the way in which a field holds its parameter.
type Form uint8

// The forms.
const (
	Integer    Form = iota
	Bytes           // a buffer, as a []byte
	Enumerated      // a name in Field.Enum
	Flag            // a bool
	OID             // an object of Field.Object, or of any kind if that is nil
	Instant         // an mcu.Instant
	Span            // an mcu.Ticks
	Valued          // a value of Field.Values
	Scaled          // a float64, by Field.Scale
	Text            // a buffer, as a string
)

// A Field is a parameter of a message.
type Field struct {
	Name  string
	Local string // the variable that holds it while it is decoded
	Param string // in the dictionary
	Doc   string
	Unit  string // of the value as the program sees it; may be empty
	// Declared is the parameter as the format has it, such as "add=%hi", if Name does
	// not tell which that is.
	Declared string
	Type     parse.Type // on the wire, with any correction
	Int8     bool       // of that type, the firmware holds only a signed byte
	Form     Form
	// Timestamp marks an Instant that the MCU does not wait for.
	Timestamp bool

	Enum   *Enumeration
	Object *Object
	Values *ValueSet
	Scale  *Scale
}

// GoType returns the field's type as Go source.
func (f *Field) GoType() string {
	switch f.Form {
	case Enumerated:
		return f.Enum.Type
	case Flag:
		return "bool"
	case OID:
		if f.Object == nil {
			return "mcu.Object"
		}
		return f.Object.Type
	case Instant:
		return "mcu.Instant"
	case Span:
		return "mcu.Ticks"
	case Valued:
		return f.Values.Type
	case Scaled:
		return "float64"
	case Text:
		return "string"
	default:
		return f.HeldType()
	}
}

// HeldType returns the Go type that has just the numbers which the firmware holds.
func (f *Field) HeldType() string {
	if f.Int8 {
		return "int8"
	}
	return f.WireType()
}

// Range returns the least and the greatest number that the firmware holds.
func (f *Field) Range() (lo, hi int64) { return meaning.Param{Width: f.Type, Int8: f.Int8}.Range() }

// WireType returns the Go type of the field's parameter, whatever it means.
func (f *Field) WireType() string { return goTypes[f.Type] }

var goTypes = map[parse.Type]string{
	parse.Uint8: "uint8", parse.Uint16: "uint16", parse.Int16: "int16",
	parse.Uint32: "uint32", parse.Int32: "int32", parse.Buffer: "[]byte",
}

// A Scale is the variable that converts a scaled field.
type Scale struct {
	Var string
	codec.Scale
}

// A Creation is the method that adds a command to the configuration, and returns the
// object that its field OID names.
type Creation struct {
	Method string
	OID    *Field
}

// A Query is a method that sends a command and returns its response.
type Query struct {
	Method           string
	Response         *Message
	Repeatable, Late bool
	Reply            catalog.Size // what bounds the response's buffer
}

// An Object is the type of one kind of object.
type Object struct {
	Type     string
	Kind     string // such as "digital_out"
	Doc      string
	Creators []*Message
}

// A ValueSet is an integer type with constants: named values, or a set of bits.
type ValueSet struct {
	Type   string
	Doc    string
	Base   string // its underlying Go type
	Bits   bool
	Values []*Value
}

// A Value is a constant of a value set.
type Value struct {
	Const  string
	Name   string // what String returns
	Doc    string
	Number int64
}

// An Enumeration is a named string type.
type Enumeration struct {
	Type    string
	Name    string // in the dictionary
	Doc     string
	Members []*Member
	Partial bool // the firmware has names that are not among Members
}

// A Member is a constant of an enumeration's type.
type Member struct {
	Const string
	Name  string // in the dictionary, and so the constant's value
}

// A Constant is a method that reads one of the firmware's constants.
type Constant struct {
	Method string
	Name   string // in the dictionary
	Doc    string
	GoType string // "int64", "float64" or "string"
}
