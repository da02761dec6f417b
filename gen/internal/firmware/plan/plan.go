// Package plan describes a firmware as plain data, in which every name, id and type is
// decided. Package read makes a plan from Go source, and packages emit and dictionary
// print it.
package plan

import (
	"hash/crc32"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

// Core is the import path of the firmware's runtime.
const Core = "github.com/kgen-project/kgen/runtime/firmware"

// Names that generated code and dictionaries always have.
const (
	Constructor = "NewFirmware"
	SendMethod  = "Send"
	Pins        = "pin"     // the enumeration
	Process     = "process" // the board that every firmware has
)

// A Firmware is all that one package declares.
type Firmware struct {
	Path, Package string   // the package's import path, and its name
	Constraint    string   // the build constraint of its declarations, if they have one
	Declared      []string // its top-level names, which generated code must not take or hide

	// Type is the name of the firmware's struct. It is empty for a package of modules, of
	// which the plan has only the responses.
	Type         string
	App, Version string
	Doc          string

	Objects      []*Object      // by slot
	Commands     []*Command     // by id
	Responses    []*Response    // by id, with the output lines
	Enumerations []*Enumeration // by name
	Constants    []Constant     // by name
	Reasons      []string       // the static strings, by id from FirstReason
	OtherReason  string         // the one of them that stands for any other error
	Hooks        []Hook         // in the order in which they run

	// Boards starts with that of the process and the simulator, which has no tag.
	Boards []*Board
}

// A Type names a Go type. The path of a predeclared one is empty.
type Type struct{ Path, Package, Name string }

// An Object is a kind of thing that a host creates under an oid.
type Object struct {
	Kind     string // such as "digital_out"
	Type     Type
	Capacity int
	Slot     int // the first of its places in the table of oids
	Doc      string
	Stock    bool // it is kgen's own, and the catalog has its words
}

// A Holder is where a method's receiver, or one of its arguments, comes from.
type Holder uint8

// The holders.
const (
	FromState  Holder = iota + 1 // the firmware's struct, or the field of it at Source.Fields
	FromBasics                   // the core's module, which has no state
	FromObject                   // the object that the oid names
	FromMCU
	FromOID
)

// A Source is a value that generated code has at hand.
type Source struct {
	Holder Holder
	Fields []string // the selectors that lead from the holder to the value
}

// A Call is a call of one of the firmware's methods.
type Call struct {
	Object   *Object // whose method it is, or nil
	Receiver Source
	Method   string
	Leading  []Source // the arguments that are not on the wire
}

// An Event is a moment at which hooks run. Its text is the name of their method.
type Event string

// The events.
const (
	Boot     Event = "OnBoot"
	Shutdown Event = "OnShutdown"
)

// A Hook is a method that runs at an event: once, or for each of its objects that exists.
type Hook struct {
	Event Event
	Call
	Fails bool // it returns an error
}

// A Message is what commands, responses and output lines have in common.
type Message struct {
	Kind   parse.Kind
	ID     int
	Name   string // of an output line: its format
	Doc    string
	Params []*Param // in the order of the wire, with the oid
	Stock  bool     // it is kgen's own, and the catalog says what it means
}

// Format returns the message as a dictionary has it.
func (m *Message) Format() string {
	if m.Kind == parse.Output {
		return m.Name
	}
	words := []string{m.Name}
	for _, p := range m.Params {
		words = append(words, p.Name+"="+p.Verb)
	}
	return strings.Join(words, " ")
}

// A Command is a message from the host, and its handler. If it is an object's, its first
// parameter is that object.
type Command struct {
	Message
	Call
	Creates bool      // it makes its object
	Result  *Response // that the handler returns, or nil
	Late    *Response // that answers it after its ack, or nil
	Fails   bool      // the handler returns an error

	Repeatable, InShutdown, MoveQueue bool
	ReplySize                         string // a number of bytes, a parameter, or ""
}

// A Response is a struct that the firmware sends: a response, or an output line.
type Response struct {
	Message
	Type Type
}

// HasOID reports whether the response starts with the oid of an object, which is no field of its struct.
func (r *Response) HasOID() bool { return len(r.Params) > 0 && r.Params[0].GoName == "" }

// Key returns the number by which code that was generated for a module asks a firmware
// for the response's id.
func (r *Response) Key() uint32 { return crc32.ChecksumIEEE([]byte(r.Format())) }

// A Form is how a value is held in Go.
type Form uint8

// The forms.
const (
	Bool Form = iota + 1
	Uint8
	Int8
	Uint16
	Int16
	Uint32
	Int32
	Bytes
	String        // only in the core's responses
	ObjectPointer // sent as the object's oid
)

// Verb returns the type that a format gives the form.
func (f Form) Verb() string {
	return [...]string{
		Bool: "%c", Uint8: "%c", Int8: "%c", Uint16: "%hu", Int16: "%hi", Uint32: "%u", Int32: "%i",
		Bytes: "%*s", String: "%*s", ObjectPointer: "%c",
	}[f]
}

// Width returns the narrowest of a dictionary's types that holds every value of the form.
func (f Form) Width() parse.Type {
	return [...]parse.Type{
		Bool: parse.Uint8, Uint8: parse.Uint8, Int8: parse.Int16, Uint16: parse.Uint16, Int16: parse.Int16,
		Uint32: parse.Uint32, Int32: parse.Int32, Bytes: parse.Buffer, String: parse.Buffer, ObjectPointer: parse.Uint8,
	}[f]
}

// A Param is a parameter of a handler, or a field of a response.
type Param struct {
	Name   string // on the wire
	Verb   string // such as "%hu"
	GoName string // empty for an object's own oid
	Type   Type   // zero unless it is a named type
	Form   Form

	Object      *Object      // that it names; nil in a response that several kinds send
	Enumeration *Enumeration // that has its values, or nil

	Doc    string
	Word   string // the type's word in kgen.yaml, such as "instant", or ""
	Unit   string
	Scale  float64        // or 0
	Set    *meaning.Names // its named values or flags, or nil
	Claims string
}

// An Enumeration is a set of names whose numbers a host learns when it connects.
type Enumeration struct {
	Name    string
	Doc     string
	Entries []Entry
}

// An Entry is one name of an enumeration, or a range of names whose trailing number counts up.
type Entry struct {
	Name  string
	Value int64
	Count int // of a range; otherwise 0
}

// Values returns the numbers that have names, each once and in order.
func (e *Enumeration) Values() []int64 {
	var values []int64
	for _, entry := range e.Entries {
		values = append(values, entry.Value)
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// A Constant is a named value in the dictionary.
type Constant struct {
	Name string
	JSON string // its value: a number, or a string in quotes
	Doc  string
}

// FirstReason is the id of the first static string, as in Klipper's firmware.
const FirstReason = 2

// A Board is what the dictionary of one chip adds.
type Board struct {
	Name      string
	Tag       string // the build tag that selects it
	Pins      []Entry
	Constants []Constant
}
