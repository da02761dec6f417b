package usage

import (
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"

	"github.com/kgen-project/kgen/parse"
)

// A site is a place in the program that needs something of the firmware.
type site struct {
	at inspector.Cursor
	// why explains a use that is not plain from the line, as "it answers get_config".
	why string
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
	firmwareConstant
}

// findUses visits a file that kgen did not write. To name a message's type, or to
// fill one in, is not a use: the firmware is not involved until it is encoded,
// decoded or subscribed to, or is put where the analysis loses sight of it.
func (p *Program) findUses(file inspector.Cursor) {
	for c := range file.Preorder() {
		switch n := c.Node().(type) {
		case *ast.Ident:
			p.identifier(c, n)
		case *ast.CallExpr:
			if read := constantRead(p.flow.Info, n); read != nil {
				p.constants = append(p.constants, constantUse{site{at: c}, *read})
			}
		case *ast.TypeAssertExpr:
			p.assertion(c, n)
		case *ast.RangeStmt:
			key, value := rangeTypes(p.flow.TypeOf(n.X))
			p.conversion(c.ChildAt(edge.RangeStmt_X, -1), key, p.flow.TypeOf(n.Key))
			p.conversion(c.ChildAt(edge.RangeStmt_X, -1), value, p.flow.TypeOf(n.Value))
		}
		if tv := p.flow.Types[exprAt(c)]; tv.IsValue() && tv.Type != nil {
			p.value(c, tv.Type)
		}
	}
}

func (p *Program) identifier(c inspector.Cursor, id *ast.Ident) {
	obj := p.flow.Uses[id]
	if obj == nil {
		return
	}
	p.usesSDK = p.usesSDK || p.catalog.objects[obj]
	switch obj := obj.(type) {
	case *types.Func:
		for _, op := range p.catalog.operationsFor(obj) {
			p.useOperation(site{at: c}, op)
		}
		if declaredIn(obj, "reflect") && findsMethods(obj.Name()) {
			p.reflection.lookups = append(p.reflection.lookups, c)
		}
	case *types.Var:
		p.fieldMention(c, obj)
	}
	if instance, ok := p.flow.Instances[id]; ok {
		p.instantiation(c, obj, instance)
	}
}

func (p *Program) useOperation(s site, op *operation) {
	if op.constant != nil {
		p.constants = append(p.constants, constantUse{s, *op.constant})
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
		p.messages = append(p.messages, use)
	}
}

func (p *Program) value(c inspector.Cursor, t types.Type) {
	if results, ok := t.(*types.Tuple); ok {
		for i := range results.Len() {
			p.conversion(c, results.At(i).Type(), p.flow.destination(c, i))
		}
		return
	}
	p.conversion(c, t, p.flow.destination(c, 0))
	if enum := p.catalog.enumerations[typeName(t)]; enum != nil {
		p.enumerationValue(c, enum)
	}
}

// conversion looks at a value that becomes an interface, and so can go anywhere.
func (p *Program) conversion(c inspector.Cursor, from, to types.Type) {
	if from == nil || to == nil || !types.IsInterface(to) {
		return
	}
	var callee types.Object
	if kind, _ := c.ParentEdge(); kind == edge.CallExpr_Args {
		call, _ := c.Parent().Node().(*ast.CallExpr)
		if has, ok := p.hasCall(call); ok && has.message == c.Node() {
			return
		}
		callee = typeutil.Callee(p.flow.Info, call)
	}
	if declaredIn(callee, "fmt", "log", "log/slog", "testing") {
		return
	}
	_, literal := ast.Unparen(exprAt(c)).(*ast.CompositeLit)
	if m := p.catalog.messageOf(from); m != nil && (literal || escapes(m, to)) {
		p.messages = append(p.messages, messageUse{site: site{at: c}, message: m})
	} else if !types.IsInterface(from) {
		p.hide(c, from)
	}
	if p.holdsClient(from) && !declaredIn(callee, "context") {
		p.reflection.boxed = append(p.reflection.boxed, boxing{c, methodsOf(to).NumMethods() == 0})
	}
}

// escapes reports whether a message that is held as the interface to may meet the
// firmware. A response has met it already, by a use that is counted, unless the
// interface can encode, decode or require it.
func escapes(m *message, to types.Type) bool {
	return m.decl.Kind == parse.Command || canBind(to)
}

// canBind reports whether an interface has a method that holds a message against a firmware.
func canBind(t types.Type) bool {
	return slices.ContainsFunc(slices.Collect(methodsOf(t).Methods()), func(fn *types.Func) bool {
		return fn.Name() == "Declaration" || fn.Name() == "Append" || fn.Name() == "Decode"
	})
}

func methodsOf(t types.Type) *types.Interface {
	if methods, ok := t.Underlying().(*types.Interface); ok {
		return methods
	}
	return types.NewInterfaceType(nil, nil)
}

// instantiation treats a type argument as a conversion to its constraint.
func (p *Program) instantiation(c inspector.Cursor, generic types.Object, instance types.Instance) {
	if declaredIn(generic, "slices", "maps", "iter", "sync", "sync/atomic") { // they give back the same type
		return
	}
	if declaredIn(generic, "reflect") && generic.Name() == "TypeAssert" && canBind(instance.TypeArgs.At(0)) {
		p.hidden.asserted = append(p.hidden.asserted, methodsOf(instance.TypeArgs.At(0)))
	}
	params := typeParams(generic)
	for i := range min(params.Len(), instance.TypeArgs.Len()) {
		arg, constraint := instance.TypeArgs.At(i), params.At(i).Constraint()
		if m := p.catalog.messageOf(arg); m != nil && escapes(m, constraint) {
			p.messages = append(p.messages, messageUse{site: site{at: c}, message: m})
		} else if m != nil {
			p.hide(c, arg)
		} else if p.holdsClient(arg) {
			p.reflection.boxed = append(p.reflection.boxed, boxing{c, false})
		}
	}
}

// assertion counts x.(T), and the cases of a type switch: one whose message does not
// fit would silently never match.
func (p *Program) assertion(c inspector.Cursor, n *ast.TypeAssertExpr) {
	expect := func(typ inspector.Cursor) {
		t := p.flow.TypeOf(exprAt(typ))
		if t == nil {
			return
		}
		if m := p.catalog.messageOf(t); m != nil && escapes(m, p.flow.TypeOf(n.X)) {
			p.messages = append(p.messages, messageUse{site: site{at: typ}, message: m, style: expected})
		} else if canBind(t) && !canBind(p.flow.TypeOf(n.X)) {
			p.hidden.asserted = append(p.hidden.asserted, methodsOf(t))
		}
	}
	if n.Type != nil {
		expect(c.ChildAt(edge.TypeAssertExpr_Type, -1))
		return
	}
	for clause := range c.Parent().Parent().ChildAt(edge.TypeSwitchStmt_Body, -1).Children() {
		for child := range clause.Children() {
			if kind, _ := child.ParentEdge(); kind == edge.CaseClause_List {
				expect(child)
			}
		}
	}
}
