package read

import (
	"cmp"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/yamlread"
)

// mostObjects is how many oids allocate_oids can give.
const mostObjects = 255

// A part is a struct that has handlers: the firmware's, a module's, or an object's.
type part struct {
	*decl
	source plan.Source
	object *plan.Object // or nil
}

// partOf returns the firmware's part of a type, or nil.
func (r *reader) partOf(t types.Type) *part {
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return r.partByType[named.Obj()]
	}
	return nil
}

// declOfType returns the declaration of a named type. Any other has no marks.
func (r *reader) declOfType(t types.Type) *decl {
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return r.declOf(named.Obj())
	}
	return &decl{}
}

// pointee returns what a pointer points to, or nil for another type.
func pointee(t types.Type) types.Type {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		return pointer.Elem()
	}
	return nil
}

// structOf returns the struct that a directive marks. After a fault it is empty.
func (r *reader) structOf(d *decl, m *mark) *types.Struct {
	named, _ := d.obj.Type().(*types.Named)
	fields, ok := d.obj.Type().Underlying().(*types.Struct)
	if !ok || named == nil || named.TypeParams() != nil {
		r.failf(d.obj.Pos(), "%v marks a struct type with no type parameters, which %s is not", m, d.obj.Name())
		return types.NewStruct(nil, nil)
	}
	return fields
}

// goType returns how generated code names a type.
func goType(obj types.Object) plan.Type {
	return plan.Type{Path: obj.Pkg().Path(), Package: obj.Pkg().Name(), Name: obj.Name()}
}

// needVisible refuses a name that the code generated in the root package cannot use. A package of
// modules is held to the same, as its firmware is elsewhere.
func (r *reader) needVisible(obj types.Object) {
	if !obj.Exported() && (obj.Pkg() != r.Root.Types || r.plan.Type == "") {
		r.failf(obj.Pos(), "%s must be exported: the code that uses it is generated in the firmware's package", obj.Name())
	}
}

// addState adds the firmware's struct or a module, and then the modules among its fields.
func (r *reader) addState(d *decl, m *mark, path []string) {
	r.addPart(&part{decl: d, source: plan.Source{Holder: plan.FromState, Fields: path}})
	for field := range r.structOf(d, m).Fields() {
		module := r.declOfType(field.Type())
		switch {
		case field.Embedded() && isInvalid(field.Type()):
			r.failUnknown(field)
		case field.Embedded() && r.declOfType(pointee(field.Type())).get(directive.Module) != nil:
			r.failf(field.Pos(), "embed the module %s itself: a pointer would be nil at boot", field.Name())
		case module.get(directive.Module) == nil:
		case r.partByType[module.obj] != nil:
			r.failf(field.Pos(), "the firmware has the module %s twice; keep one", module.obj.Name())
		default:
			r.needVisible(field)
			first := len(r.parts)
			r.addState(module, module.get(directive.Module), append(slices.Clone(path), field.Name()))
			r.setCapacity(r.declOf(field).get(directive.Capacity), r.parts[first:])
		}
	}
	for _, object := range r.index(d.obj.Pkg().Path()).marked(directive.Object) {
		if r.owner(object, object.get(directive.Object)) == d {
			r.addObject(object)
		}
	}
}

func (r *reader) addPart(p *part) {
	r.parts, r.partByType[p.obj] = append(r.parts, p), p
}

// owner returns the module or firmware that brings an object or a constant: the one that
// module= names, or else the firmware or the only module of its package. It is nil if there is none such.
func (r *reader) owner(d *decl, m *mark) *decl {
	x := r.index(d.obj.Pkg().Path())
	modules := x.marked(directive.Module)
	if name, ok := m.Options["module"]; ok {
		return r.lookUp(m, "module", name, modules)
	}
	if firmware := x.marked(directive.Firmware); len(firmware) > 0 {
		return firmware[0]
	}
	if len(modules) == 1 {
		return modules[0]
	}
	if len(modules) == 0 {
		r.failf(m.pos, "no firmware would have %s; move it to the firmware's package, or give its own a //kgen:module for the firmware to embed", d.obj.Name())
	} else {
		r.failf(m.pos, "say which module of its package brings %s, with module=", d.obj.Name())
	}
	return nil
}

// lookUp returns the declaration that an option names, or nil after a fault.
func (r *reader) lookUp(m *mark, what, name string, among []*decl) *decl {
	var names []string
	for _, d := range among {
		if d.obj.Name() == name {
			return d
		}
		names = append(names, d.obj.Name())
	}
	r.failf(m.pos, "%v: this package has no %s %.80q%s", m, what, name, yamlread.Choices(name, what+"s", names))
	return nil
}

func (r *reader) addObject(d *decl) {
	m := d.get(directive.Object)
	r.structOf(d, m)
	r.needVisible(d.obj)
	object := &plan.Object{
		Kind: r.name(m, snake(d.obj.Name()), d.obj.Pos()), Type: goType(d.obj),
		Capacity: r.capacity(m, cmp.Or(m.Options["max"], "1")), Doc: words(d.doc, d.obj.Name()), Stock: isStock(d.obj),
	}
	r.kinds.claim(object.Kind, d.obj.Pos())
	r.plan.Objects = append(r.plan.Objects, object)
	r.addPart(&part{decl: d, source: plan.Source{Holder: plan.FromObject}, object: object})
}

func (r *reader) capacity(m *mark, text string) int {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > mostObjects {
		r.failf(m.pos, "%v: want a number of objects from 1 to %d, got %.40q", m, mostObjects, text)
	}
	return n
}

// setCapacity applies the directive of a module's field, which may be nil, to the parts that the module brought.
func (r *reader) setCapacity(m *mark, brought []*part) {
	if m == nil {
		return
	}
	for _, word := range m.Words {
		kind, number, named := strings.Cut(strings.TrimPrefix(word, "max="), "=")
		if !named {
			number = kind
		}
		var kinds []string
		for _, p := range brought {
			if p.object == nil {
				continue
			}
			if kinds = append(kinds, p.object.Kind); !named || kind == p.object.Kind {
				p.object.Capacity = r.capacity(m, number)
			}
		}
		if len(kinds) == 0 {
			r.failf(m.pos, "%v: the module has no objects; remove the directive", m)
		} else if named && !slices.Contains(kinds, kind) {
			r.failf(m.pos, "%v: the module has no object %.80q%s", m, kind, yamlread.Choices(kind, "objects", kinds))
		}
	}
}

// call returns how a part's method is called, and the parameters that follow the leading ones.
func (r *reader) call(p *part, method *types.Func) (plan.Call, []*types.Var) {
	r.needVisible(method)
	call := plan.Call{Object: p.object, Receiver: p.source, Method: method.Name()}
	rest := slices.Collect(method.Signature().Params().Variables())
	for ; len(rest) > 0; rest = rest[1:] {
		source, ok := r.leading(p, rest[0].Type())
		if !ok {
			break
		}
		call.Leading = append(call.Leading, source)
	}
	return call, rest
}

// leading returns where generated code finds a handler's argument of this type, if that is one which does not come
// from the wire.
func (r *reader) leading(p *part, t types.Type) (plan.Source, bool) {
	switch state := r.partOf(pointee(t)); {
	case r.isCoreType(pointee(t), "MCU"):
		return plan.Source{Holder: plan.FromMCU}, true
	case r.isCoreType(t, "OID") && p.object != nil:
		return plan.Source{Holder: plan.FromOID}, true
	case state != nil && state.source.Holder == plan.FromState:
		return state.source, true
	default:
		return plan.Source{}, false
	}
}

func (r *reader) isCoreType(t types.Type, name string) bool {
	obj := r.declOfType(t).obj
	return isCore(obj) && obj.Name() == name
}

func isCore(obj types.Object) bool {
	return obj != nil && obj.Pkg() != nil && obj.Pkg().Path() == plan.Core
}

// isStock reports whether a declaration is one of the core's or of kgen's own modules.
func isStock(obj types.Object) bool {
	return isCore(obj) || obj.Pkg().Path() == plan.Core+"/module"
}
