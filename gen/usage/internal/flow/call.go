package flow

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A caller is a call instruction in a frame. The program's own callers have neither.
type caller struct {
	frame *frame
	instr ssa.CallInstruction
}

// A call is the evaluation of a call, by the program or by a library.
type call struct {
	*Run
	caller
	// byLibrary means that the caller's instruction calls a library, which makes this call.
	byLibrary bool

	args    []*node // without the receiver of an interface's method
	results []*node
	returns *node // signals that the callee can return
	// receivers has the node for the receiver of each method that is called on an interface.
	receivers map[*ssa.Function]*node
}

func (r *Run) newCall(by caller, args, results []*node) *call {
	return &call{Run: r, caller: by, args: args, results: results, returns: r.newNode()}
}

// result returns the node for a result, which may be one that nothing uses.
func (c *call) result(i int) *node {
	if i < len(c.results) {
		return c.results[i]
	}
	return c.newNode()
}

func (f *frame) call(instr ssa.CallInstruction) *call {
	common := instr.Common()
	c := f.newCall(caller{f, instr}, nil, nil)
	for _, arg := range common.Args {
		c.args = append(c.args, f.operand(arg, instr.Block()))
	}
	if v := instr.Value(); v != nil {
		c.results = []*node{f.node(v)}
		if tuple, ok := v.Type().(*types.Tuple); ok {
			c.results = make([]*node, tuple.Len())
			for i := range c.results {
				c.results[i] = f.node(v).part(field(i))
			}
		}
	}
	if builtin, ok := common.Value.(*ssa.Builtin); ok {
		c.builtin(builtin)
		return c
	}

	// A call of nil panics, but the code after it is not unreachable on that account.
	callees, target := f.newNode(), c.function
	if common.IsInvoke() {
		target = c.dispatcher(common.Method, common.Value.Type())
	}
	f.operand(common.Value, instr.Block()).each(func(v value) {
		if v != (zero{}) {
			callees.signal()
			target(v)
		}
	})
	if len(callees.values) == 0 {
		f.waits = append(f.waits, wait{callees, func() { target(unknown) }})
	}
	return c
}

// Callee returns the function or the interface's method that a call names, or nil.
func Callee(call *ssa.CallCommon) *types.Func {
	if fn := call.StaticCallee(); fn != nil {
		obj, _ := fn.Object().(*types.Func)
		return obj
	}
	return call.Method
}

// function calls a function value.
func (c *call) function(v value) {
	if known, ok := v.(closure); ok {
		c.static(known, c.args)
		return
	}
	made, _ := v.(foreign) // or else unknown
	c.foreignFunction(made)
}

// dispatcher returns a function that calls a method of the interface value that it gets.
func (c *call) dispatcher(method *types.Func, t types.Type) func(value) {
	var others *node // the receivers whose methods are not known
	return func(v value) {
		if b, ok := v.(box); ok && c.method(b, method) {
			return
		}
		if others == nil {
			others = c.newNode()
			c.library(method, abstractSignature(method, t), slices.Insert(slices.Clone(c.args), 0, others))
			if method.Pkg() != nil && c.readsPackage(method.Pkg()) {
				c.recall(others, method, t)
			}
		}
		others.add(v)
	}
}

// abstractSignature returns the signature of a method with the interface t as its receiver.
func abstractSignature(method *types.Func, t types.Type) *types.Signature {
	sig := method.Signature()
	return types.NewSignatureType(types.NewParam(0, nil, "", t), nil, nil, sig.Params(), sig.Results(), sig.Variadic())
}

// recall covers a library that keeps a value of the program in a variable of its own,
// and gives it back as the interface t.
func (c *call) recall(receivers *node, method *types.Func, t types.Type) {
	methods, _ := t.Underlying().(*types.Interface)
	fromLibrary := c.newNode()
	receivers.each(func(v value) {
		if f, ok := v.(foreign); ok && f.from != c.outside {
			fromLibrary.signal()
		}
	})
	fromLibrary.once(func() {
		c.handed.each(func(v value) {
			if b, ok := v.(box); ok && types.Implements(b.typ, methods) {
				c.method(b, method)
			}
		})
	})
}

// method calls a method of what is in a box, and reports whether it found one.
func (c *call) method(b box, method *types.Func) bool {
	selection := c.SSA.MethodSets.MethodSet(b.typ).Lookup(method.Pkg(), method.Name())
	if selection == nil {
		return false
	}
	fn := c.SSA.MethodValue(selection)
	if fn == nil {
		return false
	}
	if obj := selection.Obj().(*types.Func); c.Generated(obj) && obj.Name() != "String" {
		b.fate.hand(obj)
	}
	b.content.flowTo(lazily(&c.receivers, fn, func(receiver *node) {
		receiver.graph = &c.graph
		c.static(closure{fn: fn}, slices.Insert(slices.Clone(c.args), 0, receiver))
	}))
	return true
}

// static calls a function that is known.
func (c *call) static(target closure, args []*node) {
	if !c.reads(target.fn) {
		obj, _ := target.fn.Object().(*types.Func)
		c.library(obj, target.fn.Signature, args)
		return
	}
	c.noteDevice(target.fn)
	callee := c.frameFor(c.caller, target.fn)
	for i, param := range target.fn.Params[:min(len(target.fn.Params), len(args))] {
		args[i].flowTo(callee.node(param))
	}
	if target.captured != nil {
		for i, v := range target.fn.FreeVars {
			(*target.captured)[i].flowTo(callee.node(v))
		}
	}
	for i, result := range c.results {
		callee.results.part(field(i)).flowTo(result)
	}
	callee.returns.flowTo(c.returns)
	if c.frame.active(target.fn) != nil {
		c.returns.signal() // endless recursion is no guard
	}
	if c.frame != nil {
		c.panicsOf(target.fn).flowTo(c.panicsOf(c.frame.fn))
	}
	c.mayRecover(callee.recovers, callee.caught)
}

func (r *Run) panicsOf(fn *ssa.Function) *node { return nodeFor(&r.graph, &r.panics, fn) }

// mayRecover connects the callee's signal that it can call recover, and what that returns.
func (c *call) mayRecover(signal, caught *node) {
	if c.frame == nil {
		return
	}
	fn := c.frame.fn
	if _, deferred := c.instr.(*ssa.Defer); deferred {
		// The body of a loop over a function defers on behalf of the function around it.
		for isLoopBody(fn) {
			fn = fn.Parent()
		}
		signal.flowTo(nodeFor(&c.graph, &c.recovery, fn))
		c.panicsOf(fn).flowTo(caught)
	} else if fn.Synthetic != "" { // recover sees through wrappers
		signal.flowTo(c.frame.recovers)
		c.frame.caught.flowTo(caught)
	}
}

func isLoopBody(fn *ssa.Function) bool {
	_, ok := fn.Syntax().(*ast.RangeStmt)
	return ok
}

// A callContext says which calls share a frame: those of one caller, those of one
// instruction in any frame, or with neither, all of them.
type callContext struct {
	caller
	fn *ssa.Function
}

// Each caller gets its own frame, so that a helper gives each the answer for its own
// arguments. These limits keep the work in proportion to the program. Beyond them
// callers share frames, which makes results less exact, and no less safe.
const (
	mostFrames       = 48     // of one function
	mostInstructions = 50_000 // in all frames but each function's first
	// smallFunction is the most instructions of one that gets a frame for each call instruction even
	// then. Methods such as String are excepted, as one call of an interface can lead to hundreds.
	smallFunction = 60
)

func (r *Run) frameFor(by caller, fn *ssa.Function) *frame {
	f := r.contexts[callContext{by, fn}]
	if f != nil {
		return f
	}
	if f = by.frame.active(fn); f == nil {
		shared := callContext{by, fn}
		if len(r.frames[fn]) >= mostFrames || r.spent >= mostInstructions {
			shared.frame = nil
			if r.layoutOf(fn).size > smallFunction || by.dispatchesTo(fn) && len(fn.Params) == 1 {
				shared.instr = nil
			}
		}
		inUse := r.inDevice(fn) && (by.frame != nil && by.frame.inUse || fn.Signature.Recv() != nil && elemType(fn.Signature.Recv().Type()) != nil)
		if inUse {
			shared = callContext{fn: fn}
		}
		if f = r.contexts[shared]; f == nil {
			f = r.newFrame(fn)
			f.inUse = inUse
			r.contexts[shared] = f
		}
	}
	r.contexts[callContext{by, fn}] = f
	f.callers = append(f.callers, by)
	return f
}

// dispatchesTo reports whether fn is a method that the call finds through an interface.
func (by caller) dispatchesTo(fn *ssa.Function) bool {
	return fn.Signature.Recv() != nil && by.instr != nil && by.instr.Common().StaticCallee() != fn
}

// active returns the frame of fn that led to f, or nil. A recursive call shares it.
func (f *frame) active(fn *ssa.Function) *frame {
	for f != nil && f.fn != fn {
		f = f.callers[0].frame
	}
	return f
}
