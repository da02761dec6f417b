package flow

import (
	"go/token"
	"go/types"
)

// A library is one call of code that is not read, such as the standard library's.
// It is assumed to do all that the types allow with what it is given: return it, store
// it through a pointer, call it, or keep it in one of its objects for a later call.
// It can also make values of its own, which are foreign.
type library struct {
	*Run
	habits
	by     caller
	pos    token.Pos
	fn     *types.Func // if known
	slots  map[slotKey]*slot
	store  *storage
	opened map[opening]*node

	sentinel bool  // its result is an error that is made only once
	wraps    *node // the error that its result wraps, if known
}

// habits says what a library does. Code of which nothing is known has the first two.
type habits struct {
	writes  bool // it stores through the pointers that it is given
	returns bool // it gives back what it is given
	// contains means that it only holds values, and looks at no more than their declared types.
	contains bool
	// prints means that it calls only the methods of a value that describe it.
	prints bool
}

// A slot is where the values of one type pass between the program and a library.
type slot struct {
	in     *node // from the program
	out    *node // to the program
	memory address
}

type slotKey struct {
	typ types.Type
	// isKey keeps apart the parameters named key, as a store does not return keys for values.
	isKey bool
}

func (r *Run) newLibrary(by caller, pos token.Pos, h habits) *library {
	return &library{Run: r, habits: h, by: by, pos: pos}
}

func (l *library) slot(k slotKey) *slot {
	return lazily(&l.slots, slotKey{l.one(k.typ), k.isKey}, func(*slot) {})
}

func keyFor(v *types.Var) slotKey { return slotKey{v.Type(), v.Name() == "key"} }

// give hands the library values that it declares to have the type t.
func (l *library) give(n *node, t types.Type) { l.giveAs(n, slotKey{typ: t}) }

// take returns the values of type t that the library can hand to the program.
func (l *library) take(t types.Type) *node { return l.takeAs(slotKey{typ: t}) }

func (l *library) giveAs(n *node, k slotKey) {
	if !isScalar(k.typ) {
		n.flowTo(l.given(k))
	}
}

// given returns the node for all that the program hands the library in a slot.
func (l *library) given(k slotKey) *node {
	s := l.slot(k)
	if s.in == nil {
		s.in = l.newNode()
		s.in.each(func(v value) { l.receive(v, k.typ) })
		if l.looksForMethodsOf(k.typ) {
			l.callMethods(s.in, k.typ, func(m *types.Func) bool { return encodes(m) && l.mayCall(m, noMethods) })
		}
		if l.returns && isStorable(k.typ) && (!l.prints || isString(k.typ)) {
			l.passBack(s.in, l.storage().shelf(k), k.typ)
		}
	}
	return s.in
}

func (l *library) takeAs(k slotKey) *node {
	if isScalar(k.typ) {
		return l.single(unknown)
	}
	s := l.slot(k)
	if s.out != nil {
		return s.out
	}
	s.out = l.newNode()
	switch {
	case l == l.outside && l.offerInstances(k.typ, s.out):
	case l.contains && isUnconstrained(k.typ):
		s.out.add(zero{}) // generic code can make no other value of the type
	case isString(k.typ):
		s.out.add(l.runTimeText(l.pos))
	case isError(k.typ):
		s.out.add(unknown)
	default:
		s.out.add(foreign{from: l, typ: l.one(k.typ)})
	}
	if l.returns {
		l.wrappedErrors(k.typ).flowTo(s.out)
		l.passBack(l.given(k), s.out, k.typ)
		if isStorable(k.typ) {
			l.storage().shelf(k).flowTo(s.out)
		}
	}
	return s.out
}

// passBack moves what a library was given towards what it gives. A string that it
// declares as one is text to work on, and so is only guessed to come back unchanged.
func (l *library) passBack(from, to *node, t types.Type) {
	switch {
	case isString(t):
		l.guess(from, to)
	case IsGeneric(t):
		from.flowTo(to)
	default:
		from.each(func(v value) {
			if _, ok := v.(foreign); !ok { // the library's own foreign value stands for it
				to.add(v)
			}
		})
	}
}

// call passes the arguments of a function with this signature, and takes its results.
func (l *library) call(sig *types.Signature, args, results []*node) {
	for i, param := range parameters(sig) {
		if i < len(args) {
			l.giveAs(args[i], keyFor(param))
		}
	}
	for i, result := range results[:min(len(results), sig.Results().Len())] {
		l.take(sig.Results().At(i).Type()).flowTo(result)
	}
}

// callBack returns a call by the library of a function with these parameters and results.
func (l *library) callBack(params []*types.Var, results *types.Tuple) *call {
	c := l.newCall(l.by, nil, nil)
	c.byLibrary = true
	for _, param := range params {
		c.args = append(c.args, l.takeAs(keyFor(param)))
	}
	for result := range results.Variables() {
		c.results = append(c.results, l.given(slotKey{typ: result.Type()}))
	}
	return c
}

// receive does all that the library can with a value of type t.
func (l *library) receive(v value, t types.Type) {
	if r, ok := v.(refusal); ok {
		l.hear(r)
		return
	}
	if l.contains && isUnconstrained(t) {
		return
	}
	if f, ok := v.(foreign); ok {
		if f.from == l || f.from == nil {
			return
		}
		if isContext(f.typ) {
			l.inherit(f.from.storage())
			return
		}
		if f.typ != nil && l.isObject(f.typ) {
			l.share(f.from.storage())
			return
		}
	}
	one := l.single(v)
	switch shape := core(t).(type) {
	case *types.Pointer:
		one.eachAddress(func(a address) { l.expose(a, shape.Elem()) })
	case *types.Slice, *types.Chan:
		one.eachAddress(func(a address) { l.expose(a.part(elements), elemType(t)) })
	case *types.Map:
		one.eachAddress(func(a address) {
			a.part(firstKeys).write.add(unknown)
			l.expose(a.part(mapKeys), shape.Key())
			l.expose(a.entries(), shape.Elem())
		})
	case *types.Array:
		l.give(one.part(elements), shape.Elem())
	case *types.Struct:
		for i := range shape.NumFields() {
			if f := shape.Field(i); f.Exported() || f.Embedded() { // reflection can reach it
				l.give(one.part(field(i)), f.Type())
			}
		}
	case *types.Signature:
		if v != (zero{}) {
			l.callBack(parameters(shape), shape.Results()).function(v)
		}
	case *types.Interface:
		if b, ok := v.(box); ok {
			l.open(b, shape)
		}
	}
}

// expose lets the library read and write memory of type t.
func (l *library) expose(a address, t types.Type) {
	if pointer := types.NewPointer(t); l.looksForMethodsOf(pointer) {
		l.give(l.single(a), pointer)
	}
	switch shape := t.Underlying().(type) {
	case *types.Struct:
		if l.isObject(t) && hasHiddenField(t) {
			if !l.adopt(a) {
				return
			}
			a.read.each(func(v value) {
				if f, ok := v.(foreign); ok {
					l.receive(f, t)
				}
			})
		}
		for i := range shape.NumFields() {
			if f := shape.Field(i); f.Exported() || f.Embedded() && elemType(f.Type()) == nil {
				l.expose(a.part(field(i)), f.Type())
			} else if f.Embedded() {
				l.give(a.part(field(i)).read, f.Type())
			}
		}
	case *types.Array:
		l.expose(a.part(elements), shape.Elem())
	default:
		l.give(a.read, t)
		// Even a library that changes nothing else fills buffers.
		if l.writes || t.Underlying() == types.Typ[types.Byte] {
			l.take(t).flowTo(a.write)
		}
	}
}

// isOwn reports whether a method may lead to code that is read.
func (s *survey) isOwn(method *types.Func) bool {
	return method.Pkg() != nil && s.readsPackage(method.Pkg()) || types.IsInterface(method.Signature().Recv().Type())
}

func (s *survey) readsPackage(pkg *types.Package) bool {
	p := s.SSA.Package(pkg)
	return p != nil && s.reads(p.Func("init"))
}

// isObject reports whether a value of type t is a library's own, with state that the
// program cannot see. An error is not taken to be one.
func (s *survey) isObject(t types.Type) bool {
	switch t = Deref(t); t.Underlying().(type) {
	case *types.Interface:
		return !isError(t) && !isTypeParam(t)
	case *types.Struct:
		named, ok := t.(*types.Named)
		return ok && !s.readsPackage(named.Obj().Pkg())
	}
	return false
}
