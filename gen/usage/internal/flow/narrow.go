package flow

import (
	"go/token"

	"golang.org/x/tools/go/ssa"
)

// A test is an edge that is taken only if a value has some property.
type test struct {
	edge
	claim
}

// owns reports whether only the test leads to a block.
func (t test) owns(b *ssa.BasicBlock) bool { return len(t.to.Preds) == 1 && t.to.Dominates(b) }

// A claim is that a property holds of a value, or that it does not.
type claim struct {
	property property
	holds    bool
	spelling string // for isSpelled and isOfType
}

type property uint8

const (
	isTrue      property = iota
	isNil                // as in err == nil
	isSupported          // as in Has(message)
	isSpelled            // as in pin == "none"
	isOfType             // as in errors.As(err, &target)
)

// A narrowing is the values of a node of which a claim can be true.
type narrowing struct {
	of *node
	claim
}

// findTests returns, for each value, the edges that test it.
func (s *survey) findTests(fn *ssa.Function) map[ssa.Value][]test {
	tests := map[ssa.Value][]test{}
	for _, b := range fn.Blocks {
		branch, ok := b.Instrs[len(b.Instrs)-1].(*ssa.If)
		if !ok || b.Succs[0] == b.Succs[1] {
			continue
		}
		add := func(v ssa.Value, c claim) {
			tests[v] = append(tests[v], test{edge{b, b.Succs[0]}, c})
			c.holds = !c.holds
			tests[v] = append(tests[v], test{edge{b, b.Succs[1]}, c})
		}
		add(branch.Cond, claim{property: isTrue, holds: true})
		if err, typ := sought(branch.Cond); err != nil {
			add(err, claim{isOfType, true, typ})
		}
		switch condition := branch.Cond.(type) {
		case *ssa.BinOp:
			if v, c, ok := s.comparison(condition); ok {
				add(v, c)
			}
		case *ssa.Call:
			if callee := condition.Call.StaticCallee(); callee != nil && !s.reads(callee) && s.IsHas(Callee(&condition.Call)) {
				add(condition.Call.Args[len(condition.Call.Args)-1], claim{property: isSupported, holds: true})
			}
		}
	}
	return tests
}

// comparison returns what a condition claims of a value that it compares with nil or a constant string.
func (s *survey) comparison(condition *ssa.BinOp) (ssa.Value, claim, bool) {
	v, other := condition.X, condition.Y
	if _, ok := v.(*ssa.Const); ok {
		v, other = other, v
	}
	c, ok := other.(*ssa.Const)
	if !ok || condition.Op != token.EQL && condition.Op != token.NEQ {
		return nil, claim{}, false
	}
	if t, ok := s.constant(c).(text); ok {
		return v, claim{isSpelled, condition.Op == token.EQL, t.s}, true
	}
	return v, claim{property: isNil, holds: condition.Op == token.EQL}, c.IsNil()
}

// narrowIn leaves out of n, the values of v, those that cannot get to a block.
func (f *frame) narrowIn(b *ssa.BasicBlock, v ssa.Value, n *node) *node {
	for _, t := range f.tests[v] {
		if t.owns(b) {
			n = f.narrow(n, t.claim)
		}
	}
	return n
}

// narrowAlong leaves out of n, the values of v, those that cannot take an edge.
func (f *frame) narrowAlong(e edge, v ssa.Value, n *node) *node {
	for _, t := range f.tests[v] {
		if t.edge == e {
			n = f.narrow(n, t.claim)
		}
	}
	return n
}

func (f *frame) narrow(n *node, c claim) *node {
	return lazily(&f.narrowed, narrowing{n, c}, func(kept *node) {
		kept.graph = n.graph
		n.each(func(v value) {
			if v, ok := f.given(c, v); ok {
				kept.add(v)
			}
		})
	})
}

// given returns what v is if the claim is true of it, and whether that is possible.
func (r *Run) given(c claim, v value) (value, bool) {
	switch c.property {
	case isTrue:
		return truth(c.holds), canBe(v, c.holds)
	case isSupported:
		return v, canBe(r.fits(v), c.holds)
	case isOfType:
		r, isRefusal := v.(refusal)
		return v, !isRefusal || (r.typ == c.spelling) == c.holds
	case isSpelled:
		t, isConstant := asText(v)
		return v, !isConstant || (t.s == c.spelling) == c.holds
	default:
		possible := canBe(nilness(v), c.holds)
		if c.holds {
			return zero{}, possible
		}
		if f, ok := v.(foreign); ok {
			f.notNil = true
			return f, possible
		}
		return v, possible
	}
}

// nilness returns the value of v == nil.
func nilness(v value) value {
	if f, ok := v.(foreign); ok && !f.notNil {
		return unknown
	}
	return truth(v == zero{})
}
