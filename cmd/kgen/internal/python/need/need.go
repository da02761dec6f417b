// Package need checks what Klipper's own host asks of a firmware against that firmware's dictionary.
//
//	findings := need.Need{Form: need.Format, Text: "reset_step_clock oid=%c clock=%u"}.Check(dict)
//
// The host is stricter than an SDK: it compares formats as text, so any change of type is breaking.
package need

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A Form is a way in which the host names a message.
type Form uint8

// The forms.
const (
	Format  Form = iota + 1 // "set_fan oid=%c speed=%c", which must be the firmware's very text
	Command                 // "set_fan speed=3 oid=1", which must give each parameter, in any order
	Name                    // "fan_state", which must only exist
)

// Unknown stands in a [Command] for a value, or a part of one, that cannot be checked.
const Unknown = "?"

// A Need is one message that the host asks for.
type Need struct {
	Form Form
	Text string
	// Response is whether the host expects to receive the message. The host finds either kind by its name
	// alone, so this only decides what to call one that is absent.
	Response bool
}

// Message returns the name of the message.
func (n Need) Message() string {
	name, _, _ := strings.Cut(strings.TrimSpace(n.Text), " ")
	return name
}

// Kind returns the kind of message that the host takes it for.
func (n Need) Kind() parse.Kind {
	if n.Response {
		return parse.Response
	}
	return parse.Command
}

// Check returns why the firmware does not meet the need. The findings are breaking, and have no position.
func (n Need) Check(firmware *parse.Dictionary) []compat.Finding {
	theirs := firmware.Lookup(parse.Response, n.Message())
	if theirs == nil {
		theirs = firmware.Lookup(parse.Command, n.Message())
	}
	switch {
	case theirs == nil:
		return compat.Mismatch(&codec.MismatchError{Kind: n.Kind(), Name: n.Message(), SDK: n.Text})
	case n.Form == Format:
		return n.checkFormat(firmware, theirs)
	case n.Form == Command:
		return n.checkCommand(theirs)
	}
	return nil
}

func (n Need) mismatch(theirs *parse.Message, differences []codec.Difference) []compat.Finding {
	return compat.Mismatch(&codec.MismatchError{
		Kind: theirs.Kind, Name: theirs.Name, SDK: n.Text, Firmware: theirs.Format, Differences: differences,
	})
}

func (n Need) checkFormat(firmware *parse.Dictionary, theirs *parse.Message) []compat.Finding {
	// The model has tidied the spaces of the firmware's format, and the host has not.
	if n.Text == theirs.Format || bytes.Contains(firmware.JSON, []byte(`"`+n.Text+`":`)) {
		return nil
	}
	ours, err := parse.Format(theirs.Kind, n.Text)
	if err != nil {
		return n.refusal(theirs, "the host's format is malformed: "+err.Error())
	}
	differences := namesDiffer(ours, theirs, codec.ParamRetyped)
	theirVerbs := assignments(theirs.Format)
	for _, p := range ours.Params {
		if was, now := assignments(n.Text)[p.Name], theirVerbs[p.Name]; now != "" && was != now {
			text := fmt.Sprintf("parameter %s changed from %s to %s", p.Name, was, now)
			differences = append(differences, codec.Difference{Change: codec.ParamRetyped, Param: p.Name, Text: text})
		}
	}
	if len(differences) == 0 {
		return n.refusal(theirs, "the spaces in the formats differ, and the host compares them as text")
	}
	return n.mismatch(theirs, differences)
}

func (n Need) checkCommand(theirs *parse.Message) []compat.Finding {
	// A command has no types, so each parameter takes that of the firmware's in its place.
	format := theirs.Name
	var names []compat.Finding
	for i, word := range strings.Fields(n.Text)[1:] {
		param, value, ok := strings.Cut(word, "=")
		if !ok {
			return n.refusal(theirs, fmt.Sprintf("%q is not of the form name=value", word))
		}
		typ := parse.Uint32
		if i < len(theirs.Params) {
			typ = theirs.Params[i].Type
		}
		format += " " + param + "=" + typ.String()
		if at := theirs.Index(param); at >= 0 && !strings.Contains(value, Unknown) {
			names = append(names, checkValue(theirs.Params[at], value)...)
		}
	}
	ours, err := parse.Format(theirs.Kind, format)
	if err != nil {
		return n.refusal(theirs, "the host's command is malformed: "+err.Error())
	}
	return append(n.mismatch(theirs, namesDiffer(ours, theirs, codec.ParamRetyped, codec.ParamsReordered)), names...)
}

func (n Need) refusal(theirs *parse.Message, why string) []compat.Finding {
	return []compat.Finding{{
		Rule: compat.HostRefuses, Severity: compat.Breaking, Kind: theirs.Kind.String(), Name: theirs.Name,
		Text: why, Old: n.Text, New: theirs.Format,
	}}
}

func checkValue(p parse.Param, value string) []compat.Finding {
	if p.Enum != nil {
		return CheckName(p.Enum, value)
	}
	if isName := strings.IndexFunc(value, unicode.IsLetter) == 0; !isName || p.Type == parse.Buffer {
		return nil
	}
	return nameRefused(p.Name, value, "; it takes only numbers there")
}

// CheckName returns a finding unless the enumeration has the name, such as a pin or a bus.
func CheckName(enum *parse.Enumeration, name string) []compat.Finding {
	if _, ok := enum.Value(name); ok {
		return nil
	}
	return nameRefused(enum.Name, name, otherNames(enum, name))
}

func nameRefused(enum, name, hint string) []compat.Finding {
	return []compat.Finding{{
		Rule: compat.EnumNameRemoved, Severity: compat.Breaking, Kind: compat.KindEnumeration, Name: enum,
		Text: fmt.Sprintf("the firmware has no %q%s", name, hint), Names: []string{name},
	}}
}

// otherNames lists a short enumeration, as of buses, and searches a long one, as of pins.
func otherNames(enum *parse.Enumeration, name string) string {
	const short = 12
	names := slices.Collect(enum.Names())
	if len(names) > 0 && len(names) <= short {
		return "; it has " + strings.Join(names, ", ")
	}
	// A pin that is nearly right is another pin, so only a slip of letter case is worth a hint.
	return suggest.Hint(slices.DeleteFunc(names, func(other string) bool { return !strings.EqualFold(other, name) }))
}

// namesDiffer applies the SDKs' rule, and leaves out some kinds of change.
func namesDiffer(ours, theirs *parse.Message, except ...codec.Change) []codec.Difference {
	differences, _ := codec.Declare(ours).Compare(theirs) // a parsed message declares well
	return slices.DeleteFunc(differences, func(d codec.Difference) bool { return slices.Contains(except, d.Change) })
}

// assignments returns what follows each "name=" in a format.
func assignments(format string) map[string]string {
	values := map[string]string{}
	for word := range strings.FieldsSeq(format) {
		if name, value, ok := strings.Cut(word, "="); ok {
			values[name] = value
		}
	}
	return values
}
