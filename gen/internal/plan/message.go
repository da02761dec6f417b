package plan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A variant is a planned message, with what decides whether a later source needs
// another.
type variant struct {
	*Message
	declaration *codec.Declaration
	plainName   string // before any label or suffix
}

// addMessage returns the first variant that fits m, which is new if none did.
func (b *builder) addMessage(m *parse.Message, label string) *Message {
	key := messageKey{m.Kind, m.Name}
	earlier := b.variants[key]
	for _, v := range earlier {
		if differences, err := v.declaration.Compare(m); err == nil && len(differences) == 0 {
			return v.Message
		}
	}

	v := &variant{Message: &Message{Kind: m.Kind, Name: m.Name, Format: m.Format}}
	if !b.opts.NoFields {
		b.addFields(v.Message, m)
	}
	v.declaration = &codec.Declaration{Kind: v.Kind, Format: v.Format, Enums: v.Enums, Types: v.Types}
	if s := (subject{kind: m.Kind.String(), name: m.Name}); len(earlier) == 0 {
		v.plainName = b.claim(b.topLevel, s, goname.Claim{Want: typeName(m), Spelling: s.String(), Result: &v.Type})
	} else {
		want := goname.Join(earlier[0].plainName, label)
		b.topLevel.Claim(goname.Claim{Want: want, Spelling: s.kind + " variant " + m.Format, Result: &v.Type})
	}
	b.variants[key] = append(earlier, v)
	b.sdk.Messages = append(b.sdk.Messages, v.Message)
	linkRivals(b.variants[key])
	return v.Message
}

func linkRivals(variants []*variant) {
	if len(variants) < 2 {
		return
	}
	var rivals []*Message
	for _, v := range variants {
		rivals = append(rivals, v.Message)
	}
	for _, v := range variants {
		v.Rivals = rivals
	}
}

func typeName(m *parse.Message) string {
	if m.Kind == parse.Output {
		return "Output" + goname.Part(strings.Join(m.Literals, " "))
	}
	return goname.Exported(m.Name)
}

func (b *builder) addFields(planned *Message, m *parse.Message) {
	scope := goname.NewScope(messageMethods...)
	var enums, types []string
	for i, name := range paramNames(m) {
		p, s := m.Params[i], subject{m.Kind.String(), m.Name, name}
		f := &Field{Declared: name + "=" + p.Type.String(), Type: codec.ActualType(m, i)}
		b.claim(scope, s, goname.Claim{Want: goname.Exported(name), Spelling: "parameter " + name, Result: &f.Name})

		if corrected, ok := b.correctedType(s, p); ok {
			f.Type = corrected
		} else if p.Enum != nil {
			f.Enum = b.enumerations[p.Enum.Name].Enumeration
		}
		switch {
		case f.Enum != nil:
			enums = append(enums, p.Name+"="+p.Enum.Name)
		case f.Type != p.Type:
			types = append(types, p.Name+"="+f.Type.String())
		}
		if m.Kind == parse.Response && p.Name == "oid" && f.Enum == nil && f.Type != parse.Buffer {
			planned.OID = f
		}
		planned.Fields = append(planned.Fields, f)
	}
	scope.Settle()
	planned.Enums, planned.Types = strings.Join(enums, " "), strings.Join(types, " ")
}

// outputLabel finds the name that an output line's text gives to the value after it.
var outputLabel = lazyre.New(`\b([A-Za-z_]\w*) ?= ?$`)

// paramNames returns a distinct name for each of m's parameters. In an output line
// that is the word before "=", or else "arg" and the position.
func paramNames(m *parse.Message) []string {
	names, count := make([]string, len(m.Params)), map[string]int{}
	for i, p := range m.Params {
		names[i] = p.Name
		if m.Kind == parse.Output {
			if match := outputLabel().FindStringSubmatch(m.Literals[i]); match != nil && !positional().MatchString(match[1]) {
				names[i] = match[1]
			}
		}
		count[names[i]]++
	}
	for i, name := range names {
		if name == "" || count[name] > 1 {
			names[i] = "arg" + strconv.Itoa(i)
		}
	}
	return names
}

// positional matches a label that could be taken for another value's position.
var positional = lazyre.New(`^(?i:arg)_?\d+$`)

var integerTypes = []parse.Type{parse.Uint8, parse.Uint16, parse.Int16, parse.Uint32, parse.Int32}

// correctedType returns the type that the user gave to a parameter.
func (b *builder) correctedType(s subject, p parse.Param) (parse.Type, bool) {
	key, name := b.types.lookup(s)
	i := slices.IndexFunc(integerTypes, func(t parse.Type) bool { return goTypes[t] == name })
	switch {
	case key == "":
	case p.Name == "":
		b.fail("types", key, "is in an output line, whose types cannot be corrected")
	case p.Type == parse.Buffer:
		b.fail("types", key, "is a buffer; only the type of an integer can be corrected")
	case i < 0:
		b.fail("types", key, "cannot be %q: want uint8, uint16, int16, uint32 or int32", name)
	default:
		return integerTypes[i], true
	}
	return 0, false
}
