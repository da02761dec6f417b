package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
	"github.com/kgen-project/kgen/parse"
)

// A site is a place in the program that needs something of the firmware.
type site struct {
	pos token.Pos
	// why explains a use that is not plain from the line, as "it answers get_config".
	why string
	// The site is an instruction, a name, or in an SDK that is checked alone, neither.
	instr ssa.Instruction
	named *nameUse
	// origin is where the string comes from that the instruction is a use of, if any.
	origin token.Pos
	// through has, for a type argument, the conversions of it in the function's instance.
	through []ssa.Instruction
}

func (s site) because(why string) site {
	s.why = why
	return s
}

type messageUse struct {
	site
	message *message
	style   style
}

// A style says whether another variant of the message can serve a use.
type style uint8

const (
	exact     style = iota // no
	wholesale              // any can: the use is of all messages, as by Decode
	expected               // one that the program names can: the use is a type assertion
)

type constantUse struct {
	site
	flow.Constant
}

// A finder collects the uses of messages and constants.
type finder struct {
	*Program
	// Reflection can call a client's methods if the client becomes an interface, and something looks methods up.
	boxesClient bool
	lookups     []site
	hidden      hidden
}

// findUses visits all that can run. To name a message's type, or to fill one in, is not
// a use: the firmware is not involved until it is encoded, decoded or subscribed to,
// or becomes an interface.
func (p *Program) findUses() {
	f := &finder{Program: p}
	for block := range p.everything.Reached() {
		if !isWritten(block[0].Parent()) {
			continue
		}
		converts := expressions(block)
		for _, instr := range block {
			switch instr := instr.(type) {
			case *ssa.DebugRef:
				f.reference(instr)
			case ssa.CallInstruction:
				f.call(instr)
			case *ssa.TypeAssert:
				f.assertion(instr)
			case *ssa.MakeInterface, *ssa.ChangeInterface:
				f.conversion(instr, converts[instr])
			}
		}
	}
	for _, s := range f.lookups {
		if f.boxesClient {
			f.useLookup(s)
		}
	}
	f.useHidden()
}

// reference looks at an expression that names a function, or a method as a value.
func (f *finder) reference(ref *ssa.DebugRef) {
	name := nameIn(ref.Expr)
	fn, ok := f.source.info.Uses[name].(*types.Func)
	if !ok {
		return
	}
	s := site{pos: name.Pos(), instr: ref}
	f.function(s, fn)
	if instance, ok := ref.X.(*ssa.Function); ok && fn.Signature().Recv() == nil {
		f.instantiation(s, fn, instance)
	}
}

// call looks at the call of a method, to which no expression refers by itself.
func (f *finder) call(instr ssa.CallInstruction) {
	call, s := instr.Common(), site{pos: instr.Common().Pos(), instr: instr}
	fn := flow.Callee(call)
	if fn == nil || fn.Signature().Recv() == nil {
		return
	}
	if callee := call.StaticCallee(); callee == nil || callee.Signature.Recv() != nil {
		f.function(s, fn)
	}
	if shares := declaredIn(fn, mcuPath) && fn.Name() == "SharePins"; shares || flow.ReadsConstant(fn) {
		for _, name := range f.everything.Texts(instr, call.Args[len(call.Args)-1]) {
			if shares {
				f.shared[name.Value] = true
			} else if name.Known && !name.Guessed && name.Value != "" {
				f.constants = append(f.constants, constantUse{s, flow.Constant{Name: name.Value, Reader: fn.Name()}})
			}
		}
	}
}

func (f *finder) function(s site, fn *types.Func) {
	for _, op := range f.catalog.operationsFor(fn) {
		f.useOperation(s, op)
	}
	if declaredIn(fn, "reflect") && slices.Contains([]string{"Method", "MethodByName", "Methods"}, fn.Name()) {
		f.lookups = append(f.lookups, s)
	}
}

func (f *finder) useOperation(s site, op *operation) {
	if op.constant != nil {
		f.constants = append(f.constants, constantUse{s, *op.constant})
	}
	command := slices.IndexFunc(op.messages, func(m *message) bool { return m.decl.Kind == parse.Command })
	for i, m := range op.messages {
		use := messageUse{site: s, message: m}
		switch {
		case s.why != "":
			use.style = wholesale
		case receiver(op.fn) == nil:
			use.why = op.fn.Pkg().Name() + "." + op.fn.Name() + " can give any message"
			if op.fn.Name() == decodeFunc {
				use.style = wholesale
			}
		case command >= 0 && i != command:
			use.why = "it answers " + op.messages[command].decl.Name()
		}
		f.messages = append(f.messages, use)
	}
}

// matters reports whether a conversion to an interface can involve the firmware in a
// run. It does if the value gets to code that is not read, other than Has and printing.
// In checked code it also does if the value gets nowhere, as all of that code counts.
func matters(run *flow.Run, conversion ssa.Instruction) bool {
	fate := run.Fate(conversion)
	return len(fate.Takers) > 0 || !fate.Inspected && run.Checks(conversion.Parent())
}

// conversion looks at a value that becomes an interface. The expression e may be nil.
func (f *finder) conversion(instr ssa.Instruction, e ast.Expr) {
	from, to := converted(instr).Type(), instr.(ssa.Value).Type()
	s := site{pos: instr.Parent().Pos(), instr: instr}
	if e != nil {
		s.pos = e.Pos()
	}
	if !matters(f.everything, instr) {
		return
	}
	_, literal := e.(*ast.CompositeLit)
	switch m := f.catalog.messageOf(from); {
	case m != nil && f.isTypeArgument(m, instr.Parent()):
	case m != nil && (literal || escapes(m, to)):
		f.messages = append(f.messages, messageUse{site: s, message: m})
	default:
		f.hide(s, from)
	}
	takers := f.everything.Fate(instr).Takers
	onlyInContext := len(takers) == 1 && takers[0] != nil && declaredIn(takers[0], "context")
	if f.showsClient(from) && !onlyInContext {
		f.handOver(s, to, takers)
	}
}

// isTypeArgument reports whether fn is an instance of a generic function for the
// message m, which is then counted where the function is named.
func (f *finder) isTypeArgument(m *message, fn *ssa.Function) bool {
	for fn.Parent() != nil {
		fn = fn.Parent()
	}
	return fn.Signature.Recv() == nil &&
		slices.ContainsFunc(fn.TypeArgs(), func(t types.Type) bool { return f.catalog.messageOf(t) == m })
}

// escapes reports whether a message that is held as the interface to may meet the
// firmware. A response has met it already, by a use that is counted, unless the
// interface can encode, decode or require it.
func escapes(m *message, to types.Type) bool {
	return m.decl.Kind == parse.Command || canBind(to)
}

// canBind reports whether an interface has a method that holds a message against a firmware.
func canBind(t types.Type) bool {
	return slices.ContainsFunc(slices.Collect(methodsOf(t).Methods()), bindsMessage)
}

func bindsMessage(method *types.Func) bool {
	return method.Name() == "Declaration" || method.Name() == "Append" || method.Name() == "Decode"
}

// instantiation treats a type argument as a conversion to its constraint.
func (f *finder) instantiation(s site, generic *types.Func, instance *ssa.Function) {
	args := instance.TypeArgs()
	if declaredIn(generic, "cmp", "slices", "maps", "iter", "sync", "sync/atomic") { // they give back the same type
		return
	}
	if declaredIn(generic, "reflect") && generic.Name() == "TypeAssert" && canBind(args[0]) {
		f.hidden.asserted = append(f.hidden.asserted, methodsOf(args[0]))
	}
	params := generic.Origin().Signature().TypeParams()
	for i, arg := range args[:min(params.Len(), len(args))] {
		if m := f.catalog.messageOf(arg); m != nil && escapes(m, params.At(i).Constraint()) {
			use := messageUse{site: s, message: m}
			if use.through = f.conversionsIn(instance, m); len(use.through) == 0 || anyMatters(f.everything, use.through) {
				f.messages = append(f.messages, use)
			}
		} else if m != nil {
			f.hide(s, arg)
		} else if f.showsClient(arg) {
			f.handOver(s, params.At(i).Constraint(), nil)
		}
	}
}

// conversionsIn returns where a function and its literals make an interface of a message.
func (f *finder) conversionsIn(fn *ssa.Function, m *message) []ssa.Instruction {
	return slices.DeleteFunc(flow.Code(fn), func(instr ssa.Instruction) bool {
		return converted(instr) == nil || f.catalog.messageOf(converted(instr).Type()) != m
	})
}

func anyMatters(run *flow.Run, conversions []ssa.Instruction) bool {
	return slices.ContainsFunc(conversions, func(c ssa.Instruction) bool { return run.Reaches(c) && matters(run, c) })
}

// assertion counts x.(T), and the cases of a type switch: one whose message does not
// fit would silently never match.
func (f *finder) assertion(instr *ssa.TypeAssert) {
	from, to := instr.X.Type(), instr.AssertedType
	if m := f.catalog.messageOf(to); m != nil && escapes(m, from) {
		f.messages = append(f.messages,
			messageUse{site: site{pos: instr.Pos(), instr: instr}, message: m, style: expected})
	} else if canBind(to) && !canBind(from) {
		f.hidden.asserted = append(f.hidden.asserted, methodsOf(to))
	}
}
