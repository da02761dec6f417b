package flow

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// part returns a field or the elements of a foreign struct or array.
func (f foreign) part(g *graph, k key) *node {
	if t := partType(f.typ, k); t != nil && f.from != nil {
		return f.from.take(t)
	}
	return g.single(foreign{from: f.from})
}

// memory returns what a foreign pointer, slice, map or channel refers to.
func (f foreign) memory(g *graph) address {
	if f.from == nil || elemType(f.typ) == nil {
		a := g.newMemory()
		a.write.add(foreign{from: f.from})
		return a
	}
	l, s := f.from, f.from.slot(slotKey{typ: f.typ})
	if s.memory.read != nil {
		return s.memory
	}
	s.memory = l.newMemory()
	connect := func(a address, t types.Type) {
		l.take(t).flowTo(a.write)
		l.give(a.read, t)
	}
	switch shape := core(f.typ).(type) {
	case *types.Pointer:
		connect(s.memory, shape.Elem())
	case *types.Map:
		s.memory = l.newMap(unknown)
		connect(s.memory.part(mapKeys), shape.Key())
		connect(s.memory.entries(), shape.Elem())
	default:
		connect(s.memory.part(elements), elemType(f.typ))
	}
	return s.memory
}

// assertForeign adds to result the values of v.(t), for an interface value that is not known.
func (r *Run) assertForeign(v value, t types.Type, result *node) {
	r.wrappedErrors(t).flowTo(result)
	switch f, ok := v.(foreign); {
	case !ok || f.from == nil:
		result.add(unknown)
	case types.IsInterface(t):
		result.add(f)
	default:
		f.from.take(t).flowTo(result)
	}
}

// wrappedErrors returns the errors of a type that libraries were given. Any error that
// a library makes may wrap them.
func (r *Run) wrappedErrors(t types.Type) *node {
	if types.IsInterface(t) || !types.Implements(t, errorType.Underlying().(*types.Interface)) {
		return r.nothing
	}
	return nodeFor(&r.graph, &r.wrapped, r.one(t))
}

// foreignFunction calls a function that a library has made.
func (c *call) foreignFunction(f foreign) {
	c.returns.signal()
	if sig, ok := core(f.typ).(*types.Signature); ok && f.from != nil && sig.Results().Len() >= len(c.results) {
		f.from.call(sig, c.args, c.results)
		return
	}
	if !c.byLibrary && !c.instr.Common().IsInvoke() {
		if sig, ok := core(c.instr.Common().Value.Type()).(*types.Signature); ok && sig.Recv() == nil {
			c.library(nil, sig, c.args)
		}
	}
	for _, result := range c.results {
		result.add(unknown)
	}
}

// libraryVariable returns the values of a variable that a library declares.
func (r *Run) libraryVariable(g *ssa.Global) *node {
	l, t := r.newLibrary(caller{}, token.NoPos, habits{writes: true, returns: true}), elemType(g.Type())
	if isError(t) { // such as io.EOF
		l.sentinel = true
		return r.single(foreign{from: l, notNil: true})
	}
	l.give(r.globals[g].read, t)
	return l.take(t)
}
