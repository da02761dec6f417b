package flow

import (
	"cmp"
	"go/token"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// Reached returns the instructions that can run, block by block.
func (r *Run) Reached() iter.Seq[[]ssa.Instruction] {
	return func(yield func([]ssa.Instruction) bool) {
		for _, fn := range r.functions {
			for _, b := range fn.Blocks {
				if n := r.progress[b]; n > 0 && !yield(b.Instrs[:n]) {
					return
				}
			}
		}
	}
}

// Reaches reports whether an instruction can run.
func (r *Run) Reaches(instr ssa.Instruction) bool { return among(instr, r.progress[instr.Block()]) }

// among reports whether an instruction is one of the first n of its block.
func among(instr ssa.Instruction, n int) bool {
	all := instr.Block().Instrs
	return n == len(all) || slices.Contains(all[:n], instr)
}

// framesAt returns the frames in which an instruction can run.
func (r *Run) framesAt(instr ssa.Instruction) []*frame {
	return slices.DeleteFunc(slices.Clone(r.frames[instr.Parent()]), func(f *frame) bool {
		return !among(instr, f.done[instr.Block().Index])
	})
}

// Entrances returns the calls by which some code, which is given by its positions, leads to an instruction
// elsewhere. With an origin, only those count that can bring the string from there along. If something else
// leads there too, as to a package's init, one of the calls is nil.
func (r *Run) Entrances(instr ssa.Instruction, origin token.Pos, from func(token.Pos) bool) []ssa.CallInstruction {
	frames := r.framesAt(instr)
	if with := slices.DeleteFunc(slices.Clone(frames), func(f *frame) bool { return !f.hasText(origin) }); len(with) > 0 {
		frames = with
	}
	return entrances(frames, func(by caller) bool { return by.instr != nil && from(by.instr.Pos()) })
}

func (f *frame) hasText(origin token.Pos) bool {
	for _, n := range f.nodes {
		if origin.IsValid() && slices.ContainsFunc(textsIn(n), func(t Text) bool { return t.Pos == origin }) {
			return true
		}
	}
	return false
}

func entrances(left []*frame, enters func(caller) bool) (calls []ssa.CallInstruction) {
	for seen := map[*frame]bool{}; len(left) > 0; left = left[1:] {
		for _, by := range left[0].callers {
			switch {
			case by.frame == nil || enters(by):
				calls = append(calls, by.instr)
			case !seen[by.frame]:
				left, seen[by.frame] = append(left, by.frame), true
			}
		}
	}
	return calls
}

// A Fate is what becomes of the interface values that an instruction makes.
type Fate struct {
	// Inspected means that one is passed to Has, or printed.
	Inspected bool
	// Takers are the other functions that get one and are not read. Nil stands for a
	// function that is not known, or for the program's callers.
	Takers []*types.Func

	shares []*Fate // of the values that stand for these in a crowd
}

func (f *Fate) hand(to *types.Func) {
	if !slices.Contains(f.Takers, to) {
		f.Takers = append(f.Takers, to)
	}
}

func (r *Run) fate(conversion ssa.Instruction) *Fate {
	return lazily(&r.fates, conversion, func(*Fate) {})
}

// Fate returns what becomes of a conversion to an interface.
func (r *Run) Fate(conversion ssa.Instruction) (all Fate) {
	left, seen := []*Fate{r.fate(conversion)}, map[*Fate]bool{}
	for ; len(left) > 0; left = left[1:] {
		if f := left[0]; !seen[f] {
			seen[f], left = true, append(left, f.shares...)
			all.Inspected = all.Inspected || f.Inspected
			for _, fn := range f.Takers {
				all.hand(fn)
			}
		}
	}
	return all
}

// A Text is a string that a value can be.
type Text struct {
	// Known is false for a string that is only known at run time.
	Known bool
	Value string
	// Pos is where a known string is spelled, or where another comes from, if anywhere.
	Pos token.Pos
	// Guessed means that a library was given the string, and may have made anything of it.
	Guessed bool
}

// Texts returns the strings that v, an instruction's operand, can be or list.
func (r *Run) Texts(instr ssa.Instruction, v ssa.Value) []Text {
	if elemType(v.Type()) != nil {
		return textsIn(elementsOf(r.gather(instr, v)))
	}
	return textsIn(r.gather(instr, v))
}

func (r *Run) gather(instr ssa.Instruction, v ssa.Value) *node {
	all := r.newExactNode()
	for _, f := range r.framesAt(instr) {
		f.operand(v, instr.Block()).flowTo(all)
	}
	return all
}

func textsIn(n *node) (texts []Text) {
	n.graph.settle()
	for _, v := range n.values {
		switch v := v.(type) {
		case text:
			texts = append(texts, Text{Known: true, Value: v.s, Pos: v.at, Guessed: v.guessed})
		case foreign:
			texts = append(texts, Text{Pos: cmp.Or(v.from, new(library)).pos})
		}
	}
	return texts
}

// Fields calls found with the strings of each field that is in v, an instruction's
// operand, or that v leads to. It follows only the types of which wanted is true.
func (r *Run) Fields(instr ssa.Instruction, v ssa.Value, wanted func(types.Type) bool, found func(*types.Var, []Text)) {
	type visit struct {
		value value
		typ   types.Type
	}
	seen := map[visit]bool{}
	var follow func(*node, types.Type)
	follow = func(n *node, t types.Type) {
		if !wanted(t) {
			return
		}
		r.settle()
		fresh := r.newExactNode()
		for _, v := range n.values {
			if k := (visit{v, r.one(t)}); !seen[k] {
				seen[k] = true
				fresh.add(v)
			}
		}
		if len(fresh.values) == 0 {
			return
		}
		inner := r.newExactNode()
		switch shape := core(t).(type) {
		case *types.Struct:
			for i := range shape.NumFields() {
				if f := shape.Field(i); isString(f.Type()) {
					found(f, textsIn(fresh.part(field(i))))
				} else {
					follow(fresh.part(field(i)), f.Type())
				}
			}
			return
		case *types.Array:
			inner = fresh.part(elements)
		case *types.Pointer:
			fresh.eachAddress(func(a address) { a.read.flowTo(inner) })
		default:
			loadElements(fresh, inner)
		}
		if elem := elemType(t); elem != nil {
			follow(inner, elem)
		}
	}
	follow(r.gather(instr, v), v.Type())
}
