package read

import (
	"cmp"
	"go/ast"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/yamlread"
	"github.com/kgen-project/kgen/parse"
)

// The enumerations that every firmware has. Their entries are in the plan's boards and reasons.
var (
	pins          = &plan.Enumeration{Name: plan.Pins}
	staticStrings = &plan.Enumeration{Name: parse.StaticStrings}
)

var basicForms = map[types.BasicKind]plan.Form{
	types.Bool: plan.Bool, types.Uint8: plan.Uint8, types.Int8: plan.Int8, types.Uint16: plan.Uint16,
	types.Int16: plan.Int16, types.Uint32: plan.Uint32, types.Int32: plan.Int32,
}

// formOf returns how a type is sent, going by its underlying type, or 0 if it cannot be.
func formOf(t types.Type) plan.Form {
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return basicForms[t.Kind()]
	case *types.Slice:
		if types.Identical(t.Elem(), types.Typ[types.Uint8]) {
			return plan.Bytes
		}
	}
	return 0
}

// param plans a handler's parameter or a response's field. Its directive may be nil.
func (r *reader) param(kind parse.Kind, v *types.Var, m *mark, doc string) *plan.Param {
	p := &plan.Param{GoName: v.Name(), Form: formOf(v.Type()), Doc: words(doc, v.Name())}
	r.paramPos[p] = v.Pos()
	named, object := r.declOfType(v.Type()), r.declOfType(pointee(v.Type()))
	switch {
	case isInvalid(v.Type()):
		r.failUnknown(v)
	case object.get(directive.Object) != nil && kind == parse.Command:
		if p.Form = plan.ObjectPointer; r.partByType[object.obj] == nil {
			r.failf(v.Pos(), "the firmware has no %s; embed the module that brings it", object.obj.Name())
		} else {
			p.Object = r.partByType[object.obj].object
		}
	case isCore(v) && kind == parse.Response && v.Type() == types.Typ[types.String]:
		p.Form = plan.String
	case object.get(directive.Module) != nil:
		r.failf(v.Pos(), "the firmware has no %s to pass here; embed that module", object.obj.Name())
	case p.Form == 0:
		r.failf(v.Pos(), "%s has the type %s, which cannot be sent; %s", cmp.Or(v.Name(), "a parameter"), r.spell(v.Type()), sendable(v.Type()))
	case named.obj != nil && named.obj.Type().(*types.Named).TypeParams().Len() > 0:
		r.failf(v.Pos(), "%s has a generic type, which cannot be sent; declare a type of its own for it", v.Name())
	case named.obj != nil:
		r.takeMeaning(p, kind, named)
	}
	p.Form = cmp.Or(p.Form, plan.Uint32) // after a fault
	p.Verb = p.Form.Verb()
	if p.Form == plan.Bool {
		p.Word = "bool"
	}
	if snake(v.Name()) == "" {
		r.failf(v.Pos(), "a %s needs a name, which the host knows it by", r.spell(v.Type()))
		p.GoName, p.Name = "_", "_"+strconv.Itoa(int(v.Pos()))
		return p
	}
	p.Name = r.name(m, withSuffix(snake(v.Name()), suffixOf(p)), v.Pos())
	if m != nil {
		r.applyOptions(p, kind, m)
	}
	return p
}

// sendable says what to use in place of a type that cannot be sent.
func sendable(t types.Type) string {
	basic, _ := t.Underlying().(*types.Basic)
	_, isArray := t.Underlying().(*types.Array)
	switch {
	case isArray:
		return "for bytes, use a []byte"
	case basic == nil:
		return "use bool, an integer of 8, 16 or 32 bits, or []byte"
	case basic.Info()&types.IsString != 0:
		return "use a []byte, which //kgen:text makes a string in the SDK"
	case basic.Info()&types.IsFloat != 0:
		return "use an integer type with a scale, as in //kgen:unit °C scale=0.01"
	default:
		return "use an integer of 8, 16 or 32 bits, such as int32"
	}
}

// suffixOf returns the word by which a host knows what a parameter's number stands for, or "".
func suffixOf(p *plan.Param) string {
	switch {
	case p.Enumeration != nil:
		return p.Enumeration.Name
	case p.Form == plan.ObjectPointer:
		return "oid"
	default:
		return ""
	}
}

func withSuffix(name, suffix string) string {
	if suffix == "" || strings.HasSuffix("_"+name, "_"+suffix) {
		return name
	}
	return name + "_" + suffix
}

// takeMeaning gives a parameter what its named type says.
func (r *reader) takeMeaning(p *plan.Param, kind parse.Kind, named *decl) {
	if p.Type = goType(named.obj); kind == parse.Command {
		r.needVisible(named.obj)
	}
	if named = r.origin(named); !isCore(named.obj) {
		means := r.meaningOf(named)
		p.Enumeration, p.Set, p.Unit, p.Scale, p.Word = means.Enumeration, means.Set, means.Unit, means.Scale, means.Word
		return
	}
	switch named.obj.Name() {
	case "Pin":
		p.Enumeration = pins
	case "Ticks":
		p.Word = "span"
	case "Instant":
		if p.Word = "timestamp"; kind == parse.Command {
			p.Word = "instant"
		}
	}
}

// origin returns the declaration that says what a type's values mean: its own, or else that of the
// nearest type that it is based on, as Celsius is in "type Target Celsius".
func (r *reader) origin(d *decl) *decl {
	spec, ok := d.node.(*ast.TypeSpec)
	if !ok || isCore(d.obj) || r.roleOf(d) != nil {
		return d
	}
	if base := r.declOfType(r.Info.TypeOf(spec.Type)); base.obj != nil {
		return r.origin(base)
	}
	return d
}

// typeWords gives the forms that suit each word of type=.
var typeWords = map[string][]plan.Form{
	"instant": {plan.Uint32}, "deadline": {plan.Uint32}, "timestamp": {plan.Uint32},
	"span":  {plan.Uint8, plan.Uint16, plan.Uint32},
	"bool":  {plan.Bool, plan.Uint8, plan.Uint16, plan.Uint32},
	"text":  {plan.Bytes},
	"plain": {plan.Bool, plan.Uint8, plan.Int8, plan.Uint16, plan.Int16, plan.Uint32, plan.Int32, plan.Bytes},
}

var claims = []string{string(catalog.ClaimsPin), string(catalog.ClaimsBusPin), string(catalog.ClaimsBus), string(catalog.ClaimsNone)}

// applyOptions lays a //kgen:param over what the parameter's type says.
func (r *reader) applyOptions(p *plan.Param, kind parse.Kind, m *mark) {
	p.Doc = cmp.Or(strings.Join(m.Words, " "), p.Doc)
	p.Unit = cmp.Or(m.Options["unit"], p.Unit)
	if verb, ok := m.Options["format"]; ok {
		declared, err := parse.Format(parse.Command, "m p="+verb)
		if err != nil || len(declared.Params) != 1 || (declared.Params[0].Type == parse.Buffer) != (p.Form.Width() == parse.Buffer) {
			r.failf(m.pos, "%v: format is %%c, %%hu, %%hi, %%u or %%i for a number, and %%s, %%*s or %%.*s for bytes; got %.40q", m, verb)
		} else {
			p.Verb = strings.TrimSpace(verb)
		}
	}
	if p.Claims = m.Options["claims"]; p.Claims != "" {
		if !slices.Contains(claims, p.Claims) {
			r.failf(m.pos, "%v: claims=%.40s is unknown%s", m, p.Claims, yamlread.Choices(p.Claims, "choices", claims))
		} else if kind != parse.Command || p.Form == plan.Bytes {
			r.failf(m.pos, "%v: only a command's integer can claim a pin or a bus", m)
		}
	}
	if !m.Has("type") && !m.Has("scale") {
		return
	}
	word := cmp.Or(m.Options["type"], "plain")
	switch forms, known := typeWords[word]; {
	case !known:
		r.failf(m.pos, "%v: type=%.40s is unknown%s", m, word, yamlread.Choices(word, "choices", sortedKeys(typeWords)))
	case m.Has("type") && m.Has("scale"):
		r.failf(m.pos, "%v: type and scale each say what the number means; keep one", m)
	case !slices.Contains(forms, p.Form) || p.Enumeration != nil || m.Has("scale") && !isInteger(p.Form):
		r.failf(m.pos, "%v: that meaning does not suit the Go type of %s", m, p.GoName)
	case m.Has("scale"):
		p.Word, p.Set, p.Scale = "", nil, r.scale(m)
	default:
		p.Word, p.Set, p.Scale = word, nil, 0
	}
}

func isInteger(form plan.Form) bool { return form >= plan.Uint8 && form <= plan.Int32 }

// scale returns a directive's scale=, or 0 if it has none.
func (r *reader) scale(m *mark) float64 {
	const least, most = 1e-100, 1e100 // as in kgen.yaml
	text, ok := m.Options["scale"]
	scale, err := strconv.ParseFloat(text, 64)
	if ok && (err != nil || !(scale >= least && scale <= most)) {
		r.failf(m.pos, "%v: scale is what one count is worth, a number above zero such as 0.01; got %.40q", m, text)
	}
	return scale
}
