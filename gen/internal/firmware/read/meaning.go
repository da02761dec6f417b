package read

import (
	"go/constant"
	"go/types"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
)

// roles are the directives that say what a type is, of which it may have one.
var roles = []string{
	directive.Firmware, directive.Module, directive.Object, directive.Response, directive.Output,
	directive.Enumeration, directive.Values, directive.Flags, directive.Unit, directive.Text,
}

// roleOf returns the directive that says what a type is, or nil.
func (r *reader) roleOf(d *decl) (role *mark) {
	for _, m := range d.marks {
		if !slices.Contains(roles, m.Name) {
			continue
		}
		if role != nil {
			r.failf(m.pos, "%s is marked %v already, and cannot be both; keep one", d.obj.Name(), role)
		} else if role = m; d.obj.(*types.TypeName).IsAlias() {
			r.failf(m.pos, "%v needs a type of its own, and %s is an alias; remove the =", m, d.obj.Name())
		}
	}
	return role
}

// meaningOf returns, as the fields of a parameter, what a type's directive says of its values.
func (r *reader) meaningOf(d *decl) *plan.Param {
	if known := r.meanings[d.obj]; known != nil {
		return known
	}
	means, m := &plan.Param{}, r.roleOf(d)
	r.meanings[d.obj] = means
	if m == nil || !slices.Contains(roles[slices.Index(roles, directive.Enumeration):], m.Name) {
		return means
	}
	switch form := formOf(d.obj.Type()); {
	case isInvalid(d.obj.Type()):
		r.failUnknown(d.obj)
	case m.Name == directive.Text && form == plan.Bytes:
		means.Word = "text"
	case m.Name == directive.Text:
		r.failf(m.pos, "%v marks a []byte type, which %s is not", m, d.obj.Name())
	case !isInteger(form):
		r.failf(m.pos, "%v marks an integer type of 8, 16 or 32 bits, which %s is not", m, d.obj.Name())
	case m.Name == directive.Unit:
		if means.Unit, means.Scale = strings.Join(m.Words, " "), r.scale(m); means.Unit == "" && !m.Has("scale") {
			r.failf(m.pos, "%v needs a unit or a scale, as in %[1]v °C scale=0.01", m)
		}
	case m.Name == directive.Enumeration:
		means.Enumeration = r.enumeration(d, m)
	default:
		means.Set = r.set(d, m)
	}
	return means
}

func (r *reader) enumeration(d *decl, m *mark) *plan.Enumeration {
	e := &plan.Enumeration{Name: r.name(m, snake(d.obj.Name()), d.obj.Pos()), Doc: words(d.doc, d.obj.Name())}
	if e.Name == pins.Name || e.Name == staticStrings.Name || e.Name == "oid" {
		r.failf(m.pos, "every firmware has its own use for the name %s; give the enumeration another, with name=", e.Name)
	}
	r.enumerations.claim(e.Name, d.obj.Pos())
	names := r.namespace("name")
	for _, v := range r.members(d, m) {
		entry := plan.Entry{Name: r.name(v.get(directive.Value), snake(v.short), v.obj.Pos()), Value: v.number}
		if names.claim(entry.Name, v.obj.Pos()); entry.Value < 0 {
			r.failf(v.obj.Pos(), "%s is negative, which no value of an enumeration can be; mark the type //kgen:values", v.obj.Name())
		}
		e.Entries = append(e.Entries, entry)
	}
	r.plan.Enumerations = append(r.plan.Enumerations, e)
	return e
}

func (r *reader) set(d *decl, m *mark) *meaning.Names {
	set := &meaning.Names{Name: r.name(m, d.obj.Name(), d.obj.Pos()), Doc: words(d.doc, d.obj.Name()), Flags: m.Name == directive.Flags}
	r.sets.claim(set.Name, d.obj.Pos())
	names := r.namespace("name")
	for _, v := range r.members(d, m) {
		value := meaning.Value{Name: r.name(v.get(directive.Value), v.short, v.obj.Pos()), Value: v.number, Doc: words(v.doc, v.obj.Name())}
		if set.Flags && value.Value < 0 {
			r.failf(v.obj.Pos(), "%s is negative, and a flag is a mask of bits; give %s an unsigned type", v.obj.Name(), d.obj.Name())
		}
		if names.claim(value.Name, v.obj.Pos()) && (!set.Flags || value.Value != 0) { // no bit stands for "none"
			set.Values = append(set.Values, value)
		}
	}
	if len(set.Values) == 0 && len(names.first) > 0 {
		r.failf(m.pos, "%s has no constant with a bit in it; declare its flags, as in 1 << iota", d.obj.Name())
	}
	return set
}

// A member is a constant that names one value of a type.
type member struct {
	*decl
	short  string // its name, without that of the type
	number int64
}

// members returns the constants of a type. If some are exported, it leaves out the others.
func (r *reader) members(d *decl, m *mark) (all []member) {
	for _, c := range r.index(d.obj.Pkg().Path()).decls {
		value, ok := c.obj.(*types.Const)
		if !ok || value.Name() == "_" || !types.Identical(value.Type(), d.obj.Type()) || c.get(directive.Constant) != nil {
			continue
		}
		number, exact := constant.Int64Val(value.Val())
		if !exact {
			r.failUnknown(value)
		}
		all = append(all, member{c, withoutPrefix(value.Name(), d.obj.Name()), number})
	}
	if slices.ContainsFunc(all, func(v member) bool { return v.obj.Exported() }) {
		all = slices.DeleteFunc(all, func(v member) bool { return !v.obj.Exported() && v.get(directive.Value) == nil })
	}
	if len(all) == 0 {
		r.failf(m.pos, "%s has no constants; declare its names in the same package, as in const First %[1]s = 1", d.obj.Name())
	}
	return all
}

// withoutPrefix returns a constant's name without that of its type, or its singular: Dry for
// ModeDry or Mode_Dry, and Door for FaultDoor of the type Faults.
func withoutPrefix(name, typ string) string {
	for _, prefix := range []string{typ, strings.TrimSuffix(typ, "s")} {
		if n := len(prefix); len(name) > n && strings.EqualFold(name[:n], prefix) {
			rest, parted := strings.CutPrefix(name[n:], "_")
			if first, _ := utf8.DecodeRuneInString(rest); unicode.IsUpper(first) || parted && unicode.IsLetter(first) {
				return rest
			}
		}
	}
	return name
}

// checkValueMarks refuses a //kgen:value on a constant that names no value.
func (r *reader) checkValueMarks(x *index) {
	for _, c := range x.marked(directive.Value) {
		of := r.declOfType(c.obj.Type())
		if of.get(directive.Enumeration) == nil && of.get(directive.Values) == nil && of.get(directive.Flags) == nil {
			r.failf(c.get(directive.Value).pos, "the type of %s is not marked //kgen:enumeration, //kgen:values or //kgen:flags", c.obj.Name())
		}
	}
}
