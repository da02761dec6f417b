package flow

import (
	"go/types"
	"regexp"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// A program can ask for a feature by trying it: it calls Bind or a device's New, and looks at the
// error. So the error of each such call includes a refusal, which the first run follows like any
// value. The program copes with a call if it tests for the refusal and goes on, and nowhere gives up.

// A refusal is the error by which a call turns a firmware down.
type refusal struct {
	call ssa.CallInstruction
	typ  string // the error's type; empty once a wrapping has hidden it
}

const (
	mismatchError    = "*" + module + "runtime/codec.MismatchError"
	unsupportedError = "*" + module + "runtime/device.UnsupportedError"
)

// Copes reports whether the program goes on where a call of Bind or of a device's New is refused.
func (s *survey) Copes(call ssa.CallInstruction) bool { return s.wentOn[call] && !s.gaveUp[call] }

// loggers matches the paths of the packages that write logs.
var loggers = regexp.MustCompile(`(^|/)([gks]?log|logr|logrus|zap|zerolog)(/|$)`)

// IsLogger reports whether a function belongs to a package that writes logs.
func IsLogger(fn *types.Func) bool {
	return fn != nil && fn.Pkg() != nil && loggers.MatchString(fn.Pkg().Path())
}

// hear notes that a library gets a refusal. One that does more than print it may fail the program by it.
func (l *library) hear(r refusal) {
	harmless := l.prints || IsLogger(l.fn) || l.fn != nil && (l.fn.Name() == "Error" || l.fn.Name() == "As")
	if l.firmware == nil && (!harmless || endsProgram(l.fn)) {
		l.gaveUp[r.call] = true
	}
}

// endsProgram reports whether a function's name says so, as that of a logger's Fatal does.
func endsProgram(fn *types.Func) bool {
	return fn != nil && hasPrefix(fn.Name(), "Fatal", "Panic", "Exit")
}

// sought returns the error that a condition examines with package errors, and the type that it looks for.
func sought(condition ssa.Value) (err ssa.Value, typ string) {
	if found, ok := condition.(*ssa.Extract); ok {
		condition = found.Tuple
	}
	call, ok := condition.(*ssa.Call)
	if !ok {
		return nil, ""
	}
	args := call.Call.Args
	switch qualifiedName(Callee(&call.Call)) {
	case "errors.Is":
		if load, ok := args[1].(*ssa.UnOp); ok && load.X.String() == "errors.ErrUnsupported" {
			return args[0], unsupportedError
		}
	case "errors.As":
		if target, ok := args[1].(*ssa.MakeInterface); ok {
			return args[0], types.TypeString(elemType(target.X.Type()), nil)
		}
	case "errors.AsType":
		return args[0], call.Call.Signature().Results().At(0).Type().String()
	}
	return nil, ""
}

func refusalsIn(n *node) (found []refusal) {
	n.graph.settle()
	for _, v := range n.values {
		if r, ok := v.(refusal); ok {
			found = append(found, r)
		}
	}
	return found
}

// A handler is the code that follows a test which a refusal passes.
type handler struct {
	*frame
	test
	refused refusal
	tested  ssa.Value
}

// judgeHandlers finds out what a frame does about the refusals that it tests for.
func (f *frame) judgeHandlers() {
	var handlers []handler
	for v, tests := range f.tests {
		for _, t := range tests {
			if isError(v.Type()) && f.takes(t.edge) {
				for _, r := range refusalsIn(f.narrow(f.operand(v, t.from), t.claim)) {
					handlers = append(handlers, handler{f, t, r, v})
				}
			}
		}
	}
	for _, h := range handlers {
		seen := map[*ssa.BasicBlock]bool{}
		for _, other := range handlers { // a further test has handlers of its own
			if other.refused == h.refused && other.from != h.from {
				seen[other.from] = h.owns(other.from)
			}
		}
		h.follow(h.to, seen)
	}
}

// follow walks through a handler, up to the first call or branch after it.
func (h handler) follow(b *ssa.BasicBlock, seen map[*ssa.BasicBlock]bool) {
	if seen[b] {
		return
	}
	seen[b] = true
	if b.Dominates(h.from) && h.property == isNil { // it tries again, whatever the error
		h.conclude(false)
	}
	for i, instr := range b.Instrs {
		switch instr := instr.(type) {
		case *ssa.Call:
			if ends := i+1 == h.done[b.Index] || endsProgram(Callee(&instr.Call)); ends || !h.owns(b) {
				h.conclude(!ends)
				return
			}
		case *ssa.Panic:
			h.conclude(false)
		case *ssa.Return:
			h.leave(instr)
		}
	}
	for _, next := range b.Succs {
		if !h.owns(b) && len(b.Succs) > 1 {
			h.conclude(true)
		} else if h.takes(edge{b, next}) {
			h.follow(next, seen)
		}
	}
}

// leave judges a return. One of the refusal itself leaves the matter to the caller.
func (h handler) leave(ret *ssa.Return) {
	var last ssa.Value
	if len(ret.Results) > 0 {
		last = ret.Results[len(ret.Results)-1]
	}
	if last == nil || !isError(last.Type()) {
		// To return early from main or from a library's callback, or with an exit code, is to give up.
		by := h.callers[0].instr
		topmost := by == nil || by.Common().StaticCallee() != nil && !h.reads(by.Common().StaticCallee())
		h.conclude(!h.owns(ret.Block()) || !topmost && (last == nil || last.Type() != types.Typ[types.Int]))
	} else if err := h.operand(last, ret.Block()); !h.among(err) {
		h.conclude(slices.ContainsFunc(err.values, func(v value) bool { return canBe(nilness(v), true) }))
	}
}

func (h handler) among(errs *node) bool { return slices.Contains(refusalsIn(errs), h.refused) }

// conclude records how a handler ends. A handler that goes on after any error, whatever its type, copes
// only with Bind, which fails in no other way, and with a function that passes on Bind's client.
func (h handler) conclude(goesOn bool) {
	_, besideValue := h.tested.(*ssa.Extract)
	ofBind := h.refused.typ == mismatchError && (besideValue || h.refused.call.Parent() == h.fn)
	returned := h.among(h.results.part(field(h.fn.Signature.Results().Len() - 1)))
	if !goesOn {
		h.gaveUp[h.refused.call] = true
	} else if !returned && (h.claim.holds && h.property == isOfType || ofBind && h.property == isNil) {
		h.wentOn[h.refused.call] = true
	}
}

// noteComparison counts "err == nil" for Bind's error as a question like Has, if its value is kept.
func (f *frame) noteComparison(instr *ssa.BinOp, v value) {
	r, ok := v.(refusal)
	if ok && r.typ == mismatchError && r.call.Parent() == f.fn && f.tests[instr] == nil {
		f.wentOn[r.call] = true
	}
}
