// Package plan decides every name and type of an SDK. The result is plain data,
// which package emit prints.
package plan

import "github.com/kgen-project/kgen/parse"

// An SDK is everything that is generated. Each list is sorted by the names in
// the dictionaries, and variants of a message by source.
type SDK struct {
	Package      string
	Messages     []*Message
	Enumerations []*Enumeration
	Constants    []*Constant
}

// A Message is one format of a command, a response or an output line.
type Message struct {
	Type string // the Go name of its struct
	Kind parse.Kind
	Name string // in the dictionary

	// Format, Enums and Types are the fields of its codec.Declaration.
	Format, Enums, Types string

	Fields  []*Field
	OID     *Field     // what a subscriber may filter by, or nil
	Queries []*Query   // several if the sources answer it differently
	Rivals  []*Message // the variants of this message, itself included, if there are several
}

// Method returns the name of the client's method that sends or subscribes to m.
func (m *Message) Method() string {
	if m.Kind == parse.Command {
		return sendPrefix + m.Type
	}
	return onPrefix + m.Type
}

// A Field is a parameter of a message.
type Field struct {
	Name     string
	Declared string       // as the format has it, such as "oid=%c"
	Type     parse.Type   // with any correction
	Enum     *Enumeration // if set, the field has this type instead
}

// GoType returns the field's type as Go source.
func (f *Field) GoType() string {
	if f.Enum != nil {
		return f.Enum.Type
	}
	return goTypes[f.Type]
}

var goTypes = map[parse.Type]string{
	parse.Uint8: "uint8", parse.Uint16: "uint16", parse.Int16: "int16",
	parse.Uint32: "uint32", parse.Int32: "int32", parse.Buffer: "[]byte",
}

// A Query is a method that sends a command and returns its response.
type Query struct {
	Method           string
	Response         *Message
	Repeatable, Late bool
}

// An Enumeration is a named string type.
type Enumeration struct {
	Type    string
	Name    string // in the dictionary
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
	GoType string // "int64", "float64" or "string"
}
