package flow

import (
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// enterProgram starts what runs by itself. The program's own callers are like a
// library that is given its exported functions, but does not pass results back in.
func (r *Run) enterProgram() {
	r.outside = r.newLibrary(caller{}, token.NoPos, habits{writes: true})
	for _, g := range r.Shared {
		r.outside.expose(r.global(g), elemType(g.Type()))
	}
	for _, fn := range slices.Concat(r.Starts, r.assumedFunctions) {
		r.callFromOutside(fn)
	}
}

// callFromOutside calls a function with any arguments. A literal that captures
// variables can be called only where it is made.
func (r *Run) callFromOutside(fn *ssa.Function) {
	c := r.outside.callBack(parameters(fn.Signature), fn.Signature.Results())
	if len(fn.FreeVars) == 0 {
		c.static(closure{fn: fn}, c.args)
	} else {
		nodeFor(&r.graph, &r.closures, fn).each(c.function)
	}
}

// Call adds to a run a call of fn with any arguments.
func (r *Run) Call(fn *ssa.Function) {
	c := r.outside.callBack(parameters(fn.Signature), fn.Signature.Results())
	captured := slices.Repeat([]*node{r.single(unknown)}, len(fn.FreeVars))
	c.static(closure{fn, &captured}, c.args)
	r.finish()
}

// offerInstances adds to out the values that the program's callers can have of t, if
// that is one of its structs with a hidden field, or a pointer to one. Callers cannot
// set such a field, so they have only zero values and those that the program makes.
func (l *library) offerInstances(t types.Type, out *node) bool {
	pointer, isPointer := types.Unalias(t).(*types.Pointer)
	if t = Deref(t); !hasHiddenField(t) || l.isObject(t) || IsGeneric(t) {
		return false
	}
	if !isPointer {
		l.take(types.NewPointer(t)).eachAddress(func(a address) { a.read.flowTo(out) })
		return true
	}
	theirs := l.newMemory()
	l.given(slotKey{typ: t}).flowTo(theirs.write)
	if !l.NeedsConstructor(t) {
		theirs.write.add(zero{})
	}
	handed := l.given(slotKey{typ: pointer})
	handed.add(theirs)
	handed.add(zero{})
	handed.flowTo(out)
	nodeFor(&l.graph, &l.made, l.one(t)).flowTo(handed)
	return true
}

// assumeTheRestRuns finishes the first run. Checked code counts unless Has keeps the
// program from it, so all that is left unreached is assumed to run, in this and later
// runs. It assumes the least first, as a function that nothing mentions may lead to the rest.
func (r *Run) assumeTheRestRuns() {
	r.finish()
	r.assumeFunctions(r.unmentioned(r.Checked))
	r.finish()
	for !r.abandoned() &&
		(r.assumeBlocks() || r.assumeFunctions(r.unmentioned(r.unreached())) || r.assumeFunctions(r.unreached())) {
		r.finish()
	}
}

// unreached returns the checked functions that do not run. It leaves out the function literals inside them.
func (r *Run) unreached() (left []*ssa.Function) {
	reached := map[*ssa.Function]bool{}
	for _, fn := range r.functions {
		reached[fn], reached[fn.Origin()] = true, true
		if r.Checks(fn) {
			left = append(left, fn.AnonFuncs...)
		}
	}
	left = append(left, r.Checked...)
	return slices.DeleteFunc(left, func(fn *ssa.Function) bool { return reached[fn] || r.assumed[fn] })
}

// unmentioned returns the unreached functions that none of the others refers to.
func (r *Run) unmentioned(others []*ssa.Function) []*ssa.Function {
	mentioned, methods := map[*ssa.Function]bool{}, map[string]bool{}
	for _, fn := range others {
		for _, instr := range Code(fn) {
			if call, ok := instr.(ssa.CallInstruction); ok && call.Common().IsInvoke() {
				methods[call.Common().Method.Name()] = true
			}
			for _, operand := range instr.Operands(nil) {
				if other, ok := (*operand).(*ssa.Function); ok && other != fn {
					mentioned[other], mentioned[other.Origin()] = true, true
				}
			}
		}
	}
	return slices.DeleteFunc(r.unreached(), func(fn *ssa.Function) bool {
		return mentioned[fn] || fn.Signature.Recv() != nil && methods[fn.Name()]
	})
}

// assumeFunctions calls functions with any arguments, in this and later runs, and reports whether there are any.
func (r *Run) assumeFunctions(functions []*ssa.Function) bool {
	for _, fn := range functions {
		r.assumed[fn], r.assumedFunctions = true, append(r.assumedFunctions, fn)
		r.callFromOutside(fn)
	}
	return len(functions) > 0
}

// assumeBlocks takes the branches of checked code to blocks that never run.
func (r *Run) assumeBlocks() (found bool) {
	for _, fn := range r.functions {
		if !r.Checks(fn) {
			continue
		}
		for _, b := range fn.Blocks {
			for _, next := range b.Succs {
				if r.progress[b] < len(b.Instrs) || r.progress[next] > 0 {
					continue
				}
				found, r.assumedBlocks[next] = true, true
				for _, f := range r.frames[fn] {
					if f.done[b.Index] == len(b.Instrs) {
						f.take(edge{b, next})
					}
				}
			}
		}
	}
	return found
}
