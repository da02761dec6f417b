package flow

import (
	"go/types"
	"slices"
)

// core returns t's underlying type or, for a type parameter such as S ~[]E, that of
// its constraint.
func core(t types.Type) types.Type {
	if t == nil {
		return nil
	}
	methods, ok := t.Underlying().(*types.Interface)
	if !ok {
		return t.Underlying()
	}
	for embedded := range methods.EmbeddedTypes() {
		if union, ok := embedded.(*types.Union); ok {
			if union.Len() > 1 {
				continue
			}
			embedded = union.Term(0).Type()
		}
		if found := core(embedded); !types.IsInterface(found) {
			return found
		}
	}
	return methods
}

// elemType returns what a pointer, slice, array, map or channel holds, or else nil.
func elemType(t types.Type) types.Type {
	if container, ok := core(t).(interface{ Elem() types.Type }); ok {
		return container.Elem()
	}
	return nil
}

// Deref returns what t points to, or t if it is no pointer.
func Deref(t types.Type) types.Type {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	return types.Unalias(t)
}

// partType returns the type of a part of a struct or an array, or nil if t has no such part.
func partType(t types.Type, k key) types.Type {
	switch t := core(t).(type) {
	case *types.Array:
		return t.Elem()
	case *types.Struct:
		if k.index >= 0 && k.index < t.NumFields() {
			return t.Field(k.index).Type()
		}
	}
	return nil
}

func isBasic(t types.Type, info types.BasicInfo) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&info != 0
}

func isScalar(t types.Type) bool { return isBasic(t, types.IsBoolean|types.IsNumeric) }
func isString(t types.Type) bool { return isBasic(t, types.IsString) }

func isTypeParam(t types.Type) bool {
	_, ok := types.Unalias(t).(*types.TypeParam)
	return ok
}

// isUnconstrained reports whether t is a type parameter that says nothing of a value's shape.
func isUnconstrained(t types.Type) bool { return isTypeParam(t) && types.IsInterface(core(t)) }

var errorType = types.Universe.Lookup("error").Type()

func isError(t types.Type) bool { return types.Identical(t, errorType) }

// hasHiddenField reports whether t is a struct with a field that other packages cannot set.
func hasHiddenField(t types.Type) bool {
	fields, ok := t.Underlying().(*types.Struct)
	return ok && slices.ContainsFunc(slices.Collect(fields.Fields()), func(f *types.Var) bool { return !f.Exported() })
}

// IsGeneric reports whether a type parameter is part of how t is written.
func IsGeneric(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.TypeParam:
		return true
	case *types.Named:
		return slices.ContainsFunc(slices.Collect(t.TypeArgs().Types()), IsGeneric)
	case *types.Signature:
		return IsGeneric(t.Params()) || IsGeneric(t.Results())
	case *types.Tuple:
		return slices.ContainsFunc(slices.Collect(t.Variables()),
			func(v *types.Var) bool { return IsGeneric(v.Type()) })
	case *types.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(v *types.Var) bool { return IsGeneric(v.Type()) })
	case *types.Map:
		return IsGeneric(t.Key()) || IsGeneric(t.Elem())
	case interface{ Elem() types.Type }:
		return IsGeneric(t.Elem())
	}
	return false
}

// parameters returns a function's receiver, if it has one, and its parameters.
func parameters(sig *types.Signature) []*types.Var {
	params := slices.Collect(sig.Params().Variables())
	if sig.Recv() != nil {
		return slices.Insert(params, 0, sig.Recv())
	}
	return params
}
