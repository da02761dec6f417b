package usage

import (
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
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
	if p, ok := types.Unalias(recv.Type()).(*types.Pointer); ok {
		return typeName(p.Elem())
	}
	return typeName(recv.Type())
}

// isAbstract reports whether fn is the method of an interface or a constraint.
func isAbstract(fn *types.Func) bool {
	recv := fn.Signature().Recv()
	return recv != nil && types.IsInterface(recv.Type())
}

// mentionsTypeParam reports whether a type parameter is part of how t is written.
func mentionsTypeParam(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		return true
	case *types.Signature:
		return mentionsTypeParam(t.Params()) || mentionsTypeParam(t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			if mentionsTypeParam(v.Type()) {
				return true
			}
		}
	case interface{ Elem() types.Type }:
		return mentionsTypeParam(t.Elem())
	}
	return false
}

// typeParams returns those of a generic function or type.
func typeParams(obj types.Object) *types.TypeParamList {
	if generic, ok := obj.Type().(interface{ TypeParams() *types.TypeParamList }); ok {
		return generic.TypeParams()
	}
	return nil
}

func constantString(info *types.Info, e ast.Expr) (string, bool) {
	if v := info.Types[e].Value; v != nil && v.Kind() == constant.String {
		return constant.StringVal(v), true
	}
	return "", false
}

func constantBool(info *types.Info, e ast.Expr) (value, ok bool) {
	if v := info.Types[e].Value; v != nil && v.Kind() == constant.Bool {
		return constant.BoolVal(v), true
	}
	return false, false
}

// core returns t's underlying type or, for a type parameter such as S ~[]E, that of
// its constraint.
func core(t types.Type) types.Type {
	methods, ok := t.Underlying().(*types.Interface)
	if !ok {
		return t.Underlying()
	}
	for embedded := range methods.EmbeddedTypes() {
		if union, ok := embedded.(*types.Union); ok {
			embedded = union.Term(0).Type()
		}
		if found := core(embedded); !types.IsInterface(found) {
			return found
		}
	}
	return methods
}

func elementType(t types.Type) types.Type {
	if container, ok := core(t).(interface{ Elem() types.Type }); ok {
		return container.Elem()
	}
	return nil
}

func keyType(t types.Type) types.Type {
	if m, ok := core(t).(*types.Map); ok {
		return m.Key()
	}
	return nil
}

// rangeTypes returns what ranging over a t gives; nil for an index, or for nothing.
func rangeTypes(t types.Type) (key, value types.Type) {
	switch t := core(t).(type) {
	case *types.Pointer:
		return rangeTypes(t.Elem())
	case *types.Chan:
		return t.Elem(), nil
	case *types.Signature:
		var yielded [2]types.Type
		if yield, ok := core(t.Params().At(0).Type()).(*types.Signature); ok {
			for i := range yield.Params().Len() {
				yielded[i] = yield.Params().At(i).Type()
			}
		}
		return yielded[0], yielded[1]
	}
	return keyType(t), elementType(t)
}

// visibleIn returns t, and the types of all that reflection can take out of a t.
func visibleIn(t types.Type) (found []types.Type) {
	seen := map[types.Type]bool{nil: true}
	var visit func(types.Type)
	visit = func(t types.Type) {
		if seen[t] {
			return
		}
		found, seen[t] = append(found, t), true
		visit(keyType(t))
		visit(elementType(t))
		if fields, ok := t.Underlying().(*types.Struct); ok {
			for field := range fields.Fields() {
				if field.Exported() || field.Embedded() {
					visit(field.Type())
				}
			}
		}
	}
	visit(t)
	return found
}
