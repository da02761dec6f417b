package usage

import (
	"go/ast"
	"go/constant"
	"go/types"
	"slices"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// typeName returns the name that declares t, or nil.
func typeName(t types.Type) *types.TypeName {
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return named.Obj()
	}
	return nil
}

func isNamed(t types.Type, path, name string) bool {
	obj := typeName(t)
	return obj != nil && obj.Name() == name && declaredIn(obj, path)
}

func declaredIn(obj types.Object, paths ...string) bool {
	return obj != nil && obj.Pkg() != nil && slices.Contains(paths, obj.Pkg().Path())
}

// receiver returns the named type whose method fn is, or nil.
func receiver(fn *types.Func) *types.TypeName {
	recv := fn.Signature().Recv()
	if recv == nil {
		return nil
	}
	return typeName(flow.Deref(recv.Type()))
}

// isAbstract reports whether fn is the method of an interface or a constraint.
func isAbstract(fn *types.Func) bool {
	recv := fn.Signature().Recv()
	return recv != nil && types.IsInterface(recv.Type())
}

func constantString(info *types.Info, e ast.Expr) (string, bool) {
	if v := info.Types[e].Value; v != nil && v.Kind() == constant.String {
		return constant.StringVal(v), true
	}
	return "", false
}

func methodsOf(t types.Type) *types.Interface {
	if methods, ok := t.Underlying().(*types.Interface); ok {
		return methods
	}
	return types.NewInterfaceType(nil, nil)
}

// partsOf returns t, and the types of all that a t holds or points to. With
// visibleOnly it leaves out the fields that reflection cannot take values from.
func partsOf(t types.Type, visibleOnly bool) (found []types.Type) {
	seen := map[types.Type]bool{}
	var visit func(types.Type)
	visit = func(t types.Type) {
		if seen[t] {
			return
		}
		found, seen[t] = append(found, t), true
		switch t := t.Underlying().(type) {
		case *types.Map:
			visit(t.Key())
			visit(t.Elem())
		case interface{ Elem() types.Type }:
			visit(t.Elem())
		case *types.Struct:
			for field := range t.Fields() {
				if !visibleOnly || field.Exported() || field.Embedded() {
					visit(field.Type())
				}
			}
		}
	}
	visit(t)
	return found
}

// holding returns a function that reports whether a type has a part that satisfies the given test.
func holding(is func(types.Type) bool, visibleOnly bool) func(types.Type) bool {
	answers := map[types.Type]bool{}
	return func(t types.Type) bool {
		if _, known := answers[t]; !known {
			answers[t] = slices.ContainsFunc(partsOf(t, visibleOnly), is)
		}
		return answers[t]
	}
}
