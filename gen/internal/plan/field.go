package plan

import (
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

var forms = map[meaning.Type]Form{
	meaning.Bool: Flag, meaning.Object: OID, meaning.Instant: Instant, meaning.Span: Span, meaning.SpanOrNumber: Span,
	meaning.Values: Valued, meaning.Flags: Valued, meaning.Scaled: Scaled, meaning.Text: Text,
}

// A reading is what a message means.
type reading struct {
	meaning.Message                 // with the user's entries
	klipper         meaning.Message // by the catalog alone
}

func (b *builder) addFields(planned *Message, m *parse.Message, r reading) {
	scope := goname.NewScope(messageMethods...)
	var enums, types, claims []string
	for i, name := range meaning.ParamNames(m) {
		p, s := m.Params[i], subject{kind: m.Kind.String(), name: m.Name, part: name}
		f := b.field(planned, s, p, r.Params[i], r.klipper.Params[i])
		claim := goname.Claim{Want: goname.Exported(name), Spelling: "parameter " + name, Result: &f.Name}
		if claim.Want == actsAt { // only the user may give a field the name of that method
			claim.Want = goname.WithSuffix(actsAt, claim.Spelling)
		}
		b.claim(scope, s, claim)
		switch {
		case f.Form == Enumerated:
			enums = append(enums, p.Name+"="+p.Enum.Name)
		case f.Type != p.Type:
			types = append(types, p.Name+"="+f.Type.String())
		}
		if claim := r.Params[i].Claims; claim != r.klipper.Params[i].Claims {
			claims = append(claims, p.Name+"="+string(claim))
		}
		planned.assignRole(f, r)
		planned.Fields = append(planned.Fields, f)
	}
	scope.Settle()
	for i, f := range planned.Fields {
		if f.Name != goname.Exported(f.Param) {
			f.Declared = f.Param + "=" + m.Params[i].Type.String()
		}
	}
	planned.Enums, planned.Types = strings.Join(enums, " "), strings.Join(types, " ")
	planned.Claims = strings.Join(claims, " ")
}

// assignRole notes a field that m's methods treat specially.
func (m *Message) assignRole(f *Field, r reading) {
	switch {
	case f.Param == r.ActsAt && f.Form == Instant:
		m.ActsAt = f
	case f.Param != "oid":
	case m.Kind == parse.Response && (f.Form == Integer || f.Form == OID):
		m.OID = f
	case r.Creates != "" && f.Form == OID:
		m.Creates = &Creation{OID: f}
		f.Object.Creators = append(f.Object.Creators, m)
	}
}

// field decides how a parameter is held. The user's type comes first, then the
// firmware's enumeration, and then what the parameter means.
func (b *builder) field(owner *Message, s subject, p parse.Param, means, byCatalog meaning.Param) *Field {
	f := &Field{Param: s.part, Unit: means.Unit, Type: means.Width, Int8: means.Int8, Form: forms[means.Type]}
	corrected, isCorrected := b.correctedType(s, p, retypes(means, byCatalog))
	switch {
	case isCorrected:
		f.Type, f.Int8, f.Form = corrected, false, Integer
	case p.Enum != nil:
		f.Form, f.Enum = Enumerated, b.enumerations[p.Enum.Name].Enumeration
	case f.Form == OID:
		f.Type, f.Object = parse.Uint8, b.object(means.Object)
	case f.Form == Instant:
		f.Timestamp = means.Timestamp
	case f.Form == Valued:
		f.Values = b.valueSet(means.Set, owner, f)
	case f.Form == Scaled:
		f.Scale = newScale(means.Scale, f)
	case f.Form == Integer && f.Type == parse.Buffer:
		f.Form = Bytes
	}
	f.Doc = fieldDoc(f, means)
	return f
}

// retypes reports whether the user's entries give a parameter another Go type than the catalog does.
func retypes(user, catalog meaning.Param) bool {
	return user.Type != catalog.Type || user.Width != catalog.Width || user.Int8 ||
		user.Scale != catalog.Scale || user.Set != catalog.Set
}

// newScale writes a step as the fraction that its decimal digits mean, where a
// float64 holds both parts exactly: 2345 steps of 0.01 are then 23.45 to the last bit.
func newScale(step float64, f *Field) *Scale {
	s := codec.Scale{Num: step, Den: 1}
	s.Min, s.Max = f.Range()
	if fraction, ok := new(big.Rat).SetString(strconv.FormatFloat(step, 'g', -1, 64)); ok {
		num, numAccuracy := fraction.Num().Float64()
		den, denAccuracy := fraction.Denom().Float64()
		if numAccuracy == big.Exact && denAccuracy == big.Exact {
			s.Num, s.Den = num, den
		}
	}
	return &Scale{Scale: s}
}

var integerTypes = []parse.Type{parse.Uint8, parse.Uint16, parse.Int16, parse.Uint32, parse.Int32}

// correctedType returns the type that the user gave to a parameter, who may also
// have annotated it.
func (b *builder) correctedType(s subject, p parse.Param, annotated bool) (parse.Type, bool) {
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
	case annotated:
		b.fail("types", key, `also has a type under "messages"; give it "width: %s" there instead`, name)
	default:
		return integerTypes[i], true
	}
	return 0, false
}
