// Package meaning says what messages mean: their words, the types of their
// parameters, and how they behave. It holds the catalog of Klipper's messages, and
// reads a vendor's entries in the same schema from kgen.yaml.
//
//	vendor, err := meaning.Parse("kgen.yaml", text)
//	resolver, err := meaning.NewResolver(vendor, dict)
//	step := resolver.Message(dict, dict.Lookup(parse.Command, "queue_step"))
//
// A vendor's entries lie over the catalog's, and those over Klipper's naming habits.
// An entry applies only to a message that has all the parameters it names. A message
// may have a list of entries, for its several formats. All that apply are laid over
// one another in order.
//
// The catalog is the YAML in data, by family, and the formats in formats.txt. Its words
// may change freely. To retype a parameter breaks the programs that use it, and needs an
// upgrade step in the changelog. After a change, run go generate ./...
package meaning

import (
	"maps"
	"math"
	"slices"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
)

// A Message is the meaning of one format of a message.
type Message struct {
	Doc string // whole sentences that follow the message's name, such as "Starts drying."; may be empty

	Creates    string        // the kind of object that the command makes under its parameter oid
	ActsAt     string        // the Instant parameter that is also the command's ReqClock
	Query      catalog.Query // its Response is empty if the command is no query in this dictionary
	Reply      catalog.Size  // what bounds the buffer of that response
	InShutdown bool          // the command runs while the MCU is shut down
	MoveQueue  bool          // the command takes a place in the MCU's move queue

	Params []Param // one for each of the format's, in its order
}

// A Param is the meaning of one parameter.
type Param struct {
	Name string
	Doc  string // whole sentences; may be empty
	Unit string // of the value as the program sees it, such as "°C"; may be empty

	Type   Type
	Object string  // of an Object: its kind, or "" if that is unclear
	Set    *Names  // of Values and Flags; parameters that share a set have the same pointer
	Scale  float64 // of Scaled: what one count on the wire is worth, in Unit
	// Timestamp marks an Instant that the MCU does not wait for.
	Timestamp bool

	// Width is the integer type that the firmware really reads or writes. It is the
	// declared type unless that is known to be wrong.
	Width parse.Type
	// Int8 marks a Width of int16 of which the firmware holds only a signed byte. A dictionary has no such type.
	Int8   bool
	Claims catalog.Claim
}

// Range returns the least and the greatest number that the firmware holds.
func (p Param) Range() (lo, hi int64) {
	if p.Int8 {
		return math.MinInt8, math.MaxInt8
	}
	return p.Width.Range()
}

// A Type says what a parameter's value stands for.
type Type uint8

// The types. A parameter that one of the firmware's enumerations covers is always Plain.
const (
	Plain        Type = iota // as declared: a number, bytes, or a name in the firmware's enumeration
	Bool                     // zero or not
	Object                   // an oid
	Instant                  // a reading of the MCU's clock; see [Message.ActsAt]
	Span                     // a number of clock ticks
	SpanOrNumber             // a span for some objects, and a plain number for others
	Values                   // one of a set of named values, or any other number
	Flags                    // a set of named bits
	Scaled                   // a real number, sent as a multiple of [Param.Scale]
	Text                     // a buffer that holds text
)

// String returns the type's word in the schema.
func (t Type) String() string {
	return [...]string{
		Plain: "plain", Bool: "bool", Object: "object", Instant: "instant", Span: "span",
		SpanOrNumber: "span_or_number", Values: "values", Flags: "flags", Scaled: "scaled", Text: "text",
	}[t]
}

// Names is a set of named values or bits.
type Names struct {
	// Name is that of a shared set, such as "Pull". It is empty for a set that is
	// written out under one parameter.
	Name   string
	Doc    string
	Flags  bool    // the values are masks, which combine
	Values []Value // in the file's order; several may have one number

	line int // of a shared set
}

// A Value is one name of a set.
type Value struct {
	Name  string // such as "Down"
	Value int64
	Doc   string
}

// Entries holds what one or more files say. A nil *Entries says nothing.
type Entries struct {
	path     string
	messages map[string][]*Entry
	named    map[string]*Names

	objects, constants, enumerations map[string]words
}

// words is a doc, with the line that gives it.
type words struct {
	doc  string
	line int
}

// An Entry is one statement about a message, as it was written.
type Entry struct {
	Name string
	Kind parse.Kind // 0 if it holds for a command and a response alike

	// Message holds what the entry says. Its Params are those that it names, in the
	// file's order, and their zero fields say nothing.
	Message

	line int
	// params has, for each of Params, what the file says of it that a Param has no field for.
	params []paramSource
	// These say whether the entry has the key at all, so that a written false can
	// overrule an earlier entry.
	saysInShutdown, saysMoveQueue bool
}

type paramSource struct {
	line  int
	typed bool   // the entry gives a Type, which may be Plain
	acts  bool   // an Instant at which the command acts
	named string // the shared set that it refers to
}

// Needs returns the parameters that a message must have for the entry to apply.
func (e *Entry) Needs() []string {
	var names []string
	for _, p := range e.Params {
		names = append(names, p.Name)
	}
	for _, name := range []string{e.Reply.Param, e.createdOID()} {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (e *Entry) createdOID() string {
	if e.Creates == "" {
		return ""
	}
	return "oid"
}

// AppliesTo reports whether m has the entry's name, kind and parameters.
func (e *Entry) AppliesTo(m *parse.Message) bool {
	return e.Name == m.Name && (e.Kind == 0 || e.Kind == m.Kind) &&
		!slices.ContainsFunc(e.Needs(), func(name string) bool { return indexOf(m, name) < 0 })
}

// All returns the entries, by name and then in the order in which they apply.
func (s *Entries) All() []*Entry {
	if s == nil {
		return nil
	}
	var all []*Entry
	for _, name := range slices.Sorted(maps.Keys(s.messages)) {
		all = append(all, s.messages[name]...)
	}
	return all
}
