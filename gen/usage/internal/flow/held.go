package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"
)

// allocate evaluates the instruction that makes a variable.
func (f *frame) allocate(instr *ssa.Alloc) {
	a := address{f.newNode(), f.newNode()}
	a.write.flowTo(a.read)
	f.node(instr).add(a)
	if t := elemType(instr.Type()); instr.Heap && hasHiddenField(t) {
		nodeFor(&f.graph, &f.made, f.one(t)).add(a)
	}
}

// addressOf returns the memory through which other code sees a place.
func (f *frame) addressOf(p *place) address {
	if p.parent != nil {
		return f.addressOf(p.parent).part(p.key())
	}
	return f.node(p.root).values[0].(address)
}

// publish lets other code see the places whose addresses escape at a point.
func (f *frame) publish(at point) {
	for _, p := range f.escaping[at] {
		f.holds(p.before(at)).flowTo(f.addressOf(p).read)
	}
}

func (f *frame) store(at point, instr *ssa.Store) {
	stored := f.operand(instr.Val, at.block)
	if p := f.places[instr.Addr]; p == nil {
		f.operand(instr.Addr, at.block).eachAddress(func(a address) { stored.flowTo(a.write) })
	} else if f.published[at] {
		stored.flowTo(f.addressOf(p).read)
	}
}

func (f *frame) load(at point, instr *ssa.UnOp) {
	loaded := f.node(instr)
	if p := f.places[instr.X]; p != nil && at.block != f.fn.Recover {
		f.holds(p.before(at)).flowTo(loaded)
		if len(p.escapes) > 0 {
			f.addressOf(p).write.flowTo(loaded)
		}
		return
	}
	f.operand(instr.X, at.block).eachAddress(func(a address) { a.read.flowTo(loaded) })
}

// holds returns what the function's own stores can have left in a place.
func (f *frame) holds(m moment) *node {
	p := m.place
	if p.settled && m.block != p.home {
		m = p.atEnd(p.home)
	}
	if n := f.held[m]; n != nil {
		return n
	}
	if !p.storedInside {
		for _, s := range slices.Backward(p.stores[m.block][:m.stores]) {
			if p.within(s.place) {
				return f.stored(s, p)
			}
		}
	}
	n := nodeFor(&f.graph, &f.held, m)
	if p.storedInside {
		n.add(record{n})
		for i := range p.width() {
			f.holds(moment{p.child(i), m.block, m.stores}).flowTo(n.part(p.child(i).key()))
		}
		return n
	}
	for _, pred := range m.block.Preds {
		e := edge{pred, m.block}
		f.taken(e).once(func() { f.holdsAlong(e, p).flowTo(n) })
	}
	return n
}

// stored returns what a store puts in p, which is its place or a part of that.
func (f *frame) stored(s store, p *place) *node {
	switch {
	case s.value == nil:
		return f.single(zero{})
	case p == s.place:
		return f.operand(s.value, s.block)
	}
	return f.stored(s, p.parent).part(p.key())
}

// holdsAlong is holds for an edge, whose condition may have tested the place.
func (f *frame) holdsAlong(e edge, p *place) *node {
	n := f.holds(p.atEnd(e.from))
	for _, instr := range slices.Backward(e.from.Instrs) {
		if _, ok := instr.(*ssa.Store); ok {
			break
		}
		if load, ok := instr.(ssa.Value); ok && f.loadedBy(load) == p {
			n = f.narrowAlong(e, load, n)
		}
	}
	return n
}

// global returns the address of a package's variable.
func (r *Run) global(g *ssa.Global) address {
	a, ok := r.globals[g]
	if ok {
		return a
	}
	a = r.newMemory()
	r.globals[g] = a
	if initialiser := g.Pkg.Func("init"); r.reads(initialiser) {
		zeroUnset(a, r.initialised(initialiser, g))
	} else {
		r.libraryVariable(g).flowTo(a.write)
	}
	return a
}

// initialised returns g as a place that knows which of its parts the declaration sets.
func (s *survey) initialised(initialiser *ssa.Function, g *ssa.Global) *place {
	return lazily(&s.declared, initialiser, func(vs *variables) {
		vs.places = map[ssa.Value]*place{}
		for _, member := range g.Pkg.Members {
			if g, ok := member.(*ssa.Global); ok {
				vs.declare(g, point{})
			}
		}
		for _, at := range pointsOf(initialiser.DomPreorder()) {
			vs.findPlace(at)
		}
	}).places[g]
}

// zeroUnset puts zero in the parts of a package's variable that its declaration leaves out.
func zeroUnset(a address, p *place) {
	switch {
	case p != nil && p.storedWhole:
	case p != nil && p.storedInside:
		for i := range p.width() {
			zeroUnset(a.part(p.child(i).key()), p.child(i))
		}
	default:
		a.write.add(zero{})
	}
}
