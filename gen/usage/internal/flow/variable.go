package flow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// Memory in general holds everything that is ever stored in it. That would make every
// field possibly zero, since Go zeroes a struct before it fills it. So the function
// that makes a variable follows its own stores in their order. The rest of the program
// sees what the variable holds when its address escapes, and what is stored after that.

// A variable is memory that one instruction allocates, or a package's variable.
type variable struct {
	root   ssa.Value
	home   *ssa.BasicBlock // where it is allocated
	stores map[*ssa.BasicBlock][]store
	// escapes are the points at which other code gets its address.
	escapes []point
	// settled means that it holds the same at all points after the end of its home.
	settled bool
}

// A place is a variable, or a field or a certain element of a place.
type place struct {
	*variable
	typ      types.Type
	parent   *place
	index    int // in the parent
	children map[int]*place
	// These say whether the function stores in the place as a whole, and in a part of it.
	storedWhole, storedInside bool
}

// A point is the position of an instruction.
type point struct {
	block *ssa.BasicBlock
	index int
}

func (p point) instruction() ssa.Instruction { return p.block.Instrs[p.index] }

// pointsOf returns the points of all instructions in some blocks.
func pointsOf(blocks []*ssa.BasicBlock) (points []point) {
	for _, b := range blocks {
		for i := range b.Instrs {
			points = append(points, point{b, i})
		}
	}
	return points
}

// Code returns the instructions of a function and of the literals in it.
func Code(fn *ssa.Function) (code []ssa.Instruction) {
	for _, b := range fn.Blocks {
		code = append(code, b.Instrs...)
	}
	for _, literal := range fn.AnonFuncs {
		code = append(code, Code(literal)...)
	}
	return code
}

// A store puts a value in a place. The store that allocates a variable has no value.
type store struct {
	point
	place *place
	value ssa.Value
}

// variables is how a function uses the variables that it makes.
type variables struct {
	places    map[ssa.Value]*place // by their addresses
	escaping  map[point][]*place
	published map[point]bool // the stores that can follow an escape
}

// longestArray is the most elements that are told apart in an array.
const longestArray = 256

func (p *place) child(i int) *place {
	return lazily(&p.children, i, func(c *place) { *c = place{variable: p.variable, typ: partType(p.typ, field(i)), parent: p, index: i} })
}

// key returns the part of its parent that p is.
func (p *place) key() key {
	if _, ok := core(p.parent.typ).(*types.Array); ok {
		return elements
	}
	return field(p.index)
}

// width returns how many children p can have.
func (p *place) width() int {
	switch t := core(p.typ).(type) {
	case *types.Struct:
		return t.NumFields()
	case *types.Array:
		return int(t.Len())
	}
	return 0
}

func (p *place) within(outer *place) bool { return p != nil && (p == outer || p.parent.within(outer)) }

func findVariables(fn *ssa.Function, tests map[ssa.Value][]test) variables {
	vs := variables{places: map[ssa.Value]*place{}, escaping: map[point][]*place{}, published: map[point]bool{}}
	for _, at := range pointsOf(fn.DomPreorder()) {
		vs.findPlace(at)
	}
	for _, at := range pointsOf(fn.Blocks) {
		vs.findEscapes(at)
	}
	for v := range tests {
		if p := vs.loadedBy(v); p != nil {
			p.settled = false // a test narrows it
		}
	}
	for _, p := range vs.places {
		if p.parent == nil {
			vs.findPublished(p.variable)
		}
	}
	return vs
}

func (vs variables) declare(root ssa.Value, at point) {
	v := &variable{root: root, home: at.block, settled: true}
	p := &place{variable: v, typ: elemType(root.Type())}
	v.stores, vs.places[root] = map[*ssa.BasicBlock][]store{at.block: {{point: at, place: p}}}, p
}

func (vs variables) findPlace(at point) {
	switch instr := at.instruction().(type) {
	case *ssa.Alloc:
		vs.declare(instr, at)
	case *ssa.Store:
		if p := vs.places[instr.Addr]; p != nil {
			p.stores[at.block] = append(p.stores[at.block], store{at, p, instr.Val})
			p.settled = p.settled && at.block == p.home
			p.storedWhole = true
			for outer := p.parent; outer != nil; outer = outer.parent {
				outer.storedInside = true
			}
		}
	default:
		if outer, i, ok := selection(instr); ok && vs.places[outer] != nil {
			vs.places[instr.(ssa.Value)] = vs.places[outer].child(i)
		}
	}
}

// selection recognises the address of a field, or of a certain element of a short array.
func selection(instr ssa.Instruction) (outer ssa.Value, index int, ok bool) {
	switch instr := instr.(type) {
	case *ssa.FieldAddr:
		return instr.X, instr.Field, true
	case *ssa.IndexAddr:
		pointer, isPointer := instr.X.Type().Underlying().(*types.Pointer)
		if i, isConstant := instr.Index.(*ssa.Const); isConstant && isPointer {
			array, isArray := pointer.Elem().Underlying().(*types.Array)
			return instr.X, int(i.Int64()), isArray && array.Len() <= longestArray
		}
	}
	return nil, 0, false
}

// loadedBy returns the place that v is loaded from, or nil.
func (vs variables) loadedBy(v ssa.Value) *place {
	if load, ok := v.(*ssa.UnOp); ok && load.Op == token.MUL {
		return vs.places[load.X]
	}
	return nil
}

func (vs variables) findEscapes(at point) {
	escape := func(v ssa.Value, at point) {
		if p := vs.places[v]; p != nil {
			p.escapes, vs.escaping[at] = append(p.escapes, at), append(vs.escaping[at], p)
		}
	}
	switch instr := at.instruction().(type) {
	case *ssa.DebugRef:
	case *ssa.Store:
		escape(instr.Val, at)
	case *ssa.UnOp:
		// A panic can come at any point, so the code that recovers may see any value.
		if p := vs.places[instr.X]; p != nil && at.block == at.block.Parent().Recover {
			escape(instr.X, point{p.home, p.stores[p.home][0].index + 1})
		}
	case *ssa.Phi:
		for i, pred := range at.block.Preds {
			escape(instr.Edges[i], point{pred, len(pred.Instrs) - 1})
		}
	default:
		if _, _, ok := selection(instr); !ok {
			for _, operand := range instr.Operands(nil) {
				escape(*operand, at)
			}
		}
	}
}

// findPublished marks the stores that can follow an escape of the same allocation.
func (vs variables) findPublished(v *variable) {
	seen := map[*ssa.BasicBlock]bool{v.home: true}
	var follow func(point)
	follow = func(from point) {
		for _, s := range v.stores[from.block] {
			if s.index >= from.index {
				vs.published[s.point] = true
			}
		}
		for _, next := range from.block.Succs {
			if !seen[next] && len(v.stores) > 1 {
				seen[next] = true
				follow(point{next, 0})
			}
		}
	}
	for _, at := range v.escapes {
		follow(at)
	}
}

// A moment is a place after some of the stores that a block makes to its variable.
type moment struct {
	place  *place
	block  *ssa.BasicBlock
	stores int
}

// before returns the moment at which the instruction at a point starts.
func (p *place) before(at point) moment {
	n, _ := slices.BinarySearchFunc(p.stores[at.block], at.index,
		func(s store, index int) int { return s.index - index })
	return moment{p, at.block, n}
}

func (p *place) atEnd(b *ssa.BasicBlock) moment { return moment{p, b, len(p.stores[b])} }
