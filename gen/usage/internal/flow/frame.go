package flow

import (
	"go/constant"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// A frame is a function as it is analysed for some of its callers.
type frame struct {
	*Run
	*layout
	fn      *ssa.Function
	callers []caller

	nodes   map[ssa.Value]*node
	results *node // a tuple, even if there is only one
	// These signal that the function can return, and that it can call recover.
	returns, recovers *node
	caught            *node // what recover can return in it
	// inUse marks the frame of a method of a device that has been made already. Such a device asks nothing
	// more of the firmware, so all callers share the frame.
	inUse bool

	entered  []bool // by the index of a block
	done     []int  // how many of each block's instructions have been evaluated
	edges    map[edge]*node
	narrowed map[narrowing]*node
	held     map[moment]*node
}

// An edge is a way from one block to the next.
type edge struct{ from, to *ssa.BasicBlock }

// A layout is what is known of a function before any value is.
type layout struct {
	size  int // in instructions
	tests map[ssa.Value][]test
	variables
}

func (s *survey) layoutOf(fn *ssa.Function) *layout {
	return lazily(&s.layouts, fn, func(l *layout) {
		l.tests = s.findTests(fn)
		l.variables = findVariables(fn, l.tests)
		for _, at := range pointsOf(fn.Blocks) {
			if _, ok := at.instruction().(*ssa.DebugRef); !ok {
				l.size++
			}
		}
	})
}

func (r *Run) newFrame(fn *ssa.Function) *frame {
	f := &frame{
		Run: r, layout: r.layoutOf(fn), fn: fn,
		results: r.newNode(), returns: r.newNode(), recovers: r.newNode(), caught: r.newNode(),
		entered: make([]bool, len(fn.Blocks)), done: make([]int, len(fn.Blocks)),
	}
	if r.frames[fn] == nil {
		r.functions = append(r.functions, fn)
	} else {
		r.spent += f.size
	}
	r.frames[fn] = append(r.frames[fn], f)
	f.enterBlock(fn.Blocks[0])
	if fn.Recover != nil {
		nodeFor(&r.graph, &r.recovery, fn).once(func() { f.enterBlock(fn.Recover) })
	}
	return f
}

func (f *frame) enterBlock(b *ssa.BasicBlock) {
	if !f.entered[b.Index] {
		f.entered[b.Index] = true
		f.later(func() { f.resume(b) })
	}
}

// resume evaluates a block's instructions, up to a call that is not yet known to return.
func (f *frame) resume(b *ssa.BasicBlock) {
	for f.done[b.Index] < len(b.Instrs) {
		at := point{b, f.done[b.Index]}
		f.done[b.Index]++
		f.publish(at)
		if returns := f.evaluate(at); returns != nil && len(returns.values) == 0 {
			returns.once(func() { f.later(func() { f.resume(b) }) })
			break
		}
	}
	f.progress[b] = max(f.progress[b], f.done[b.Index])
}

// branch takes each way that the condition allows.
func (f *frame) branch(instr *ssa.If) {
	b := instr.Block()
	follow := func(v value) {
		for i, outcome := range []bool{true, false} {
			if canBe(v, outcome) {
				f.take(edge{b, b.Succs[i]})
			}
		}
	}
	condition := f.operand(instr.Cond, b)
	condition.each(follow)
	f.waits = append(f.waits, wait{condition, func() { follow(unknown) }})
	for _, next := range b.Succs {
		if f.assumedBlocks[next] {
			f.take(edge{b, next})
		}
	}
}

// canBe reports whether a boolean can have the outcome.
func canBe(v value, outcome bool) bool {
	switch v := v.(type) {
	case truth:
		return bool(v) == outcome
	case zero:
		return !outcome
	}
	return true
}

// taken returns the signal that an edge can be taken.
func (f *frame) taken(e edge) *node { return nodeFor(&f.graph, &f.edges, e) }

func (f *frame) takes(e edge) bool { return len(f.taken(e).values) > 0 }

func (f *frame) take(e edge) {
	if f.takes(e) {
		return
	}
	f.taken(e).signal()
	for _, instr := range e.to.Instrs {
		phi, ok := instr.(*ssa.Phi)
		if !ok {
			break
		}
		for i, pred := range e.to.Preds {
			if pred == e.from {
				f.narrowAlong(e, phi.Edges[i], f.operand(phi.Edges[i], pred)).flowTo(f.node(phi))
			}
		}
	}
	f.enterBlock(e.to)
}

// node returns the node of a parameter, a captured variable or an instruction's result.
func (f *frame) node(v ssa.Value) *node { return nodeFor(&f.graph, &f.nodes, v) }

// operand returns the values that v can have where a block uses it.
func (f *frame) operand(v ssa.Value, in *ssa.BasicBlock) *node {
	switch v := v.(type) {
	case *ssa.Const:
		return f.single(f.constant(v))
	case *ssa.Function:
		return f.single(closure{fn: v})
	case *ssa.Global:
		return f.single(f.global(v))
	}
	return f.narrowIn(in, v, f.node(v))
}

func (s *survey) constant(c *ssa.Const) value {
	switch {
	case c.Value == nil:
		return zero{}
	case c.Value.Kind() == constant.Bool:
		return truth(constant.BoolVal(c.Value))
	case c.Value.Kind() == constant.String:
		return s.Strings.text(constant.StringVal(c.Value))
	case isBasic(c.Type(), types.IsInteger):
		if n, exact := constant.Int64Val(constant.ToInt(c.Value)); exact {
			return number(n)
		}
	}
	return unknown
}
