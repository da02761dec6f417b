// Package describe says what a firmware is and offers, for people and as JSON.
package describe

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
)

// A Description is the JSON of "kgen describe". Lists are never null.
type Description struct {
	Version       string            `json:"version"`
	App           string            `json:"application"`
	BuildVersions string            `json:"build_versions"`
	License       string            `json:"license"`
	MCU           string            `json:"mcu"`
	ClockFreq     float64           `json:"clock_freq"` // in Hz; 0 if unknown
	Constants     map[string]string `json:"constants"`
	Messages      []Message         `json:"messages"`
	Enumerations  []Enumeration     `json:"enumerations"`
	ConstantDocs  map[string]string `json:"constant_docs,omitempty"`
	ObjectDocs    map[string]string `json:"object_docs,omitempty"` // of the kinds that the messages name

	// detailed means that the text has all the catalog's words, and not only a sentence on each message.
	detailed bool
}

// A Message is a command, a response or an output line, with its names in an SDK.
type Message struct {
	Kind     string  `json:"kind"`
	ID       int32   `json:"id"`
	Name     string  `json:"name"`
	Format   string  `json:"format"`
	Params   []Param `json:"params"`
	GoType   string  `json:"go_type"`
	GoMethod string  `json:"go_method"`
	GoQuery  string  `json:"go_query,omitempty"`

	// What the catalog or a vendor's file says.
	Doc        string `json:"doc,omitempty"`
	Response   string `json:"response,omitempty"`
	Creates    string `json:"creates,omitempty"`
	ActsAt     string `json:"acts_at,omitempty"`
	InShutdown bool   `json:"in_shutdown,omitempty"`
	MoveQueue  bool   `json:"move_queue,omitempty"`
}

// A Param is a parameter of a message.
type Param struct {
	Name        string `json:"name"`
	Type        string `json:"type"`
	Enumeration string `json:"enumeration,omitempty"`

	// What the catalog or a vendor's file says, or the parameter's name suggests.
	Doc     string  `json:"doc,omitempty"`
	Meaning string  `json:"meaning,omitempty"`
	Object  string  `json:"object,omitempty"`
	Unit    string  `json:"unit,omitempty"`
	Scale   float64 `json:"scale,omitempty"`
	Values  []Value `json:"values,omitempty"`

	// guessed means that nothing is known but what the name suggests.
	guessed bool
}

// A Value is a number or a mask that the catalog has a name for.
type Value struct {
	Name  string `json:"name"`
	Value int64  `json:"value"`
	Doc   string `json:"doc,omitempty"`
}

// An Enumeration has its names in the order of their values.
type Enumeration struct {
	Name   string  `json:"name"`
	Ranges []Range `json:"ranges"`
	Doc    string  `json:"doc,omitempty"`
}

// A Range is one name, or names whose trailing number counts up with the value.
type Range struct {
	First string `json:"first"`
	Last  string `json:"last"`
	Value uint32 `json:"value"` // of the first
	Count int    `json:"count"`
}

// New describes the parts of a firmware that pass the filter.
func New(firmware *meanings.Firmware, filter Filter) *Description {
	dict := firmware.Dictionary
	d := &Description{
		Version: dict.Version, App: dict.App, BuildVersions: dict.BuildVersions, License: dict.License,
		Constants: map[string]string{}, Messages: []Message{}, Enumerations: []Enumeration{},
		ConstantDocs: map[string]string{}, ObjectDocs: map[string]string{}, detailed: len(filter) > 0,
	}
	d.MCU, _ = dict.Text("MCU")
	d.ClockFreq, _ = dict.Float("CLOCK_FREQ")
	for _, c := range dict.Constants {
		if filter.passes(c.Name) {
			d.Constants[c.Name] = c.Value
			if doc := firmware.Constant(c.Name); doc != "" {
				d.ConstantDocs[c.Name] = doc
			}
		}
	}
	goNames := firmware.GoNames()
	for _, m := range dict.Messages {
		if names := goNames[m]; filter.passes(m.Name) || filter.passes(names.Type) || filter.equals(names.Method) {
			message := NewMessage(firmware, m)
			message.GoType, message.GoMethod, message.GoQuery = names.Type, names.Method, names.Query
			d.Messages = append(d.Messages, message)
			for _, p := range message.Params {
				if doc := firmware.Object(p.Object); doc != "" {
					d.ObjectDocs[p.Object] = doc
				}
			}
		}
	}
	for _, e := range dict.Enumerations {
		if filter.passes(e.Name) {
			d.Enumerations = append(d.Enumerations, Enumeration{e.Name, ranges(e, nil), firmware.Enumeration(e.Name)})
		} else if some := ranges(e, filter); len(some) > 0 {
			d.Enumerations = append(d.Enumerations, Enumeration{e.Name, some, firmware.Enumeration(e.Name)})
		}
	}
	return d
}

// Empty reports whether there is no constant, message or enumeration.
func (d *Description) Empty() bool {
	return len(d.Constants)+len(d.Messages)+len(d.Enumerations) == 0
}

// NewMessage describes one of a firmware's messages, but for its Go names.
func NewMessage(firmware *meanings.Firmware, m *parse.Message) Message {
	means := firmware.Message(m)
	params := make([]Param, len(m.Params))
	for i, p := range m.Params {
		params[i] = newParam(means.Params[i])
		params[i].Name, params[i].Type = cmp.Or(p.Name, "arg"+strconv.Itoa(i)), p.Type.String()
		params[i].guessed = params[i].Doc == "" && !firmware.File.Describes(m)
		if p.Enum != nil {
			params[i].Enumeration = p.Enum.Name
		}
	}
	return Message{
		Kind: m.Kind.String(), ID: m.ID, Name: m.Name, Format: m.Format, Params: params,
		Doc: means.Doc, Response: means.Query.Response, Creates: means.Creates, ActsAt: means.ActsAt,
		InShutdown: means.InShutdown, MoveQueue: means.MoveQueue,
	}
}

func newParam(means meaning.Param) Param {
	p := Param{Doc: means.Doc, Object: means.Object, Unit: means.Unit, Scale: means.Scale}
	if means.Type != meaning.Plain {
		p.Meaning = means.Type.String()
	}
	if means.Set != nil {
		p.Doc = cmp.Or(p.Doc, means.Set.Doc)
		for _, v := range means.Set.Values {
			p.Values = append(p.Values, Value(v))
		}
	}
	return p
}

// Ranges returns all the names of an enumeration.
func Ranges(e *parse.Enumeration) []Range { return ranges(e, nil) }

// ranges joins the names that pass the filter, however the firmware declared them.
func ranges(e *parse.Enumeration, filter Filter) []Range {
	var singles []Range
	for name := range e.Names() {
		if value, ok := e.Value(name); ok && filter.passes(name) {
			singles = append(singles, Range{First: name, Last: name, Value: value, Count: 1})
		}
	}
	slices.SortStableFunc(singles, func(a, b Range) int { return cmp.Compare(a.Value, b.Value) })

	type link struct {
		name  string
		value uint32
	}
	joined := []Range{}
	continues := map[link]int{} // which range a name would be the next of; aliases interleave
	for _, single := range singles {
		i, ok := continues[link{single.First, single.Value}]
		if ok {
			delete(continues, link{single.First, single.Value})
			joined[i].Last = single.First
			joined[i].Count++
		} else {
			i, joined = len(joined), append(joined, single)
		}
		if next, ok := successor(single.First); ok && e.Name != parse.StaticStrings {
			continues[link{next, single.Value + 1}] = i
		}
	}
	return joined
}

// successor returns PA10 for PA9.
func successor(name string) (string, bool) {
	stem := len(name)
	for stem > 0 && '0' <= name[stem-1] && name[stem-1] <= '9' {
		stem--
	}
	n, err := strconv.ParseUint(name[stem:], 10, 32)
	return name[:stem] + strconv.FormatUint(n+1, 10), err == nil
}
