package flow

import (
	"go/types"
	"slices"
)

// This file has the methods that a library can call on the values that it is given.

var noMethods = types.NewInterfaceType(nil, nil)

// open lets the library look into an interface value, and call its methods.
func (l *library) open(b box, declared *types.Interface) {
	l.handed.add(b)
	if wrapped := l.wrappedErrors(b.typ); wrapped != l.nothing {
		b.content.flowTo(wrapped)
	}
	if l.prints {
		b.fate.Inspected = true
	} else {
		b.fate.hand(l.fn)
	}
	b.content.flowTo(l.contents(b.typ, declared))
}

// An opening is a type that a library finds in an interface.
type opening struct {
	typ      types.Type
	declared *types.Interface
}

// contents returns the node for all values of type t that the library finds in an interface.
func (l *library) contents(t types.Type, declared *types.Interface) *node {
	return lazily(&l.opened, opening{t, declared}, func(n *node) {
		n.graph = &l.graph
		if !l.contains {
			l.give(n, t)
		}
		l.callMethods(n, t, func(method *types.Func) bool { return l.mayCall(method, declared) })
	})
}

// callMethods calls some methods of the values of type t.
func (l *library) callMethods(receivers *node, t types.Type, chosen func(*types.Func) bool) {
	for selection := range l.SSA.MethodSets.MethodSet(t).Methods() {
		if method := selection.Obj().(*types.Func); chosen(method) && !l.Generated(method) {
			sig := selection.Type().(*types.Signature)
			c := l.callBack(slices.Collect(sig.Params().Variables()), sig.Results())
			c.method(box{t, receivers, new(Fate)}, method)
		}
	}
}

// mayCall reports whether the library can call a method of a value that it got as the interface declared.
func (l *library) mayCall(method *types.Func, declared *types.Interface) bool {
	for m := range declared.Methods() {
		if m.Id() == method.Id() {
			return l.isOwn(method)
		}
	}
	return l.isOwn(method) && method.Exported() && !l.contains && (!l.prints || describes[method.Name()])
}

// looksForMethodsOf reports whether t is, or points to, a type of the program's that the
// library can have met only by reflection.
func (l *library) looksForMethodsOf(t types.Type) bool {
	named, ok := Deref(t).(*types.Named)
	return ok && l.opened != nil && !l.contains && l != l.outside && !types.IsInterface(named) &&
		named.NumMethods() > 0 && l.readsPackage(named.Obj().Pkg())
}
