package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// A guard works out which code can run on one firmware. It knows what each call of
// Has returns there, and takes every other condition to go either way.
type guard struct {
	*checker
	board *types.Var // the client of the use in question, if that is known
	memo  map[question]bool
}

// A question asks whether a variable or a function can give a value, or whether a
// function can be called.
type question struct {
	subject     types.Object
	value, call bool
}

// guarded reports whether Has keeps the program away from c on this firmware.
func (k *checker) guarded(c inspector.Cursor) bool {
	g := guard{checker: k, memo: map[question]bool{}}
	if method, ok := c.Parent().Node().(*ast.SelectorExpr); ok && method.Sel == c.Node() {
		g.board = k.origin(method.X)
	}
	return !g.reachable(c)
}

// once answers a question once. One that depends on itself gets the safe answer, yes.
func (g guard) once(q question, answer func() bool) bool {
	if _, asked := g.memo[q]; !asked {
		g.memo[q] = true
		g.memo[q] = answer()
	}
	return g.memo[q]
}

// can reports whether a condition can have the value.
func (g guard) can(e ast.Expr, value bool) bool {
	switch e := ast.Unparen(e).(type) {
	case *ast.UnaryExpr:
		return e.Op != token.NOT || g.can(e.X, !value)
	case *ast.BinaryExpr:
		switch {
		case e.Op == token.EQL || e.Op == token.NEQ:
			return g.canEqual(e.X, e.Y, value == (e.Op == token.EQL))
		case e.Op == token.LAND && value || e.Op == token.LOR && !value:
			return g.can(e.X, value) && g.can(e.Y, value)
		case e.Op == token.LAND || e.Op == token.LOR:
			return g.can(e.X, value) || g.can(e.Y, value)
		}
	case *ast.CallExpr:
		return g.canReturn(e, value)
	case *ast.Ident, *ast.SelectorExpr:
		if v := g.flow.variableAt(e); v != nil {
			return g.once(question{subject: v, value: value}, func() bool { return g.canHold(g.flow.variable(v), value) })
		}
	}
	return true
}

// canEqual reports whether x == y can have the value.
func (g guard) canEqual(x, y ast.Expr, value bool) bool {
	if b, ok := constantBool(g.flow.Info, y); ok {
		return g.can(x, b == value)
	}
	if b, ok := constantBool(g.flow.Info, x); ok {
		return g.can(y, b == value)
	}
	return true
}

func (g guard) canHold(v *variable, value bool) bool {
	setOnce := len(v.writes) == 1 && unconditional(v.writes[0])
	if v.opaque || v.zeroed && !value && !setOnce {
		return true
	}
	return g.canGive(v.writes, value)
}

func unconditional(c inspector.Cursor) bool {
	for range c.Enclosing((*ast.IfStmt)(nil), (*ast.CaseClause)(nil), (*ast.CommClause)(nil),
		(*ast.ForStmt)(nil), (*ast.RangeStmt)(nil), (*ast.FuncLit)(nil)) {
		return false
	}
	return true
}

// canGive reports whether one of the expressions can have the value. The answer is
// no only on account of Has: a flag that the code merely never sets may be set by
// a configuration file.
func (g guard) canGive(sources []inspector.Cursor, value bool) bool {
	ruledOut := false
	for _, c := range sources {
		if b, ok := constantBool(g.flow.Info, exprAt(c)); ok && b != value {
			continue
		}
		if g.can(exprAt(c), value) && g.reachable(c) {
			return true
		}
		ruledOut = true
	}
	return !ruledOut
}

func (g guard) canReturn(call *ast.CallExpr, value bool) bool {
	if has := g.hasCall(call); has != nil {
		m := g.catalog.messageOf(g.flow.TypeOf(call.Args[0]))
		return m == nil || g.otherBoard(has.X) || value == (g.fit(m) != nil)
	}
	fn := typeutil.StaticCallee(g.flow.Info, call)
	if fn == nil || !g.flow.function(fn).decl.Valid() {
		return true
	}
	if results := fn.Signature().Results(); results.Len() != 1 || results.At(0).Name() != "" {
		return true
	}
	return g.once(question{subject: fn, value: value}, func() bool {
		decl := g.flow.function(fn).decl
		var results []inspector.Cursor
		for ret := range decl.Preorder((*ast.ReturnStmt)(nil)) {
			if enclosingFunc(ret) == decl {
				results = slices.AppendSeq(results, ret.Children())
			}
		}
		return g.canGive(results, value)
	})
}

// hasCall returns the method that is called, if that is a client's Has.
func (p *Program) hasCall(call *ast.CallExpr) *ast.SelectorExpr {
	method, ok := p.flow.follow(call.Fun).(*ast.SelectorExpr)
	if !ok || method.Sel.Name != "Has" || len(call.Args) != 1 {
		return nil
	}
	fn, ok := p.flow.Uses[method.Sel].(*types.Func)
	if !ok || fn.Signature().Params().Len() != 1 || !isNamed(fn.Signature().Params().At(0).Type(), codecPath, "Message") {
		return nil
	}
	if p.catalog.objects[fn] || isAbstract(fn) || declaredIn(fn, mcuPath) {
		return method
	}
	return nil
}

// origin returns the variable that a client comes from, or nil.
func (p *Program) origin(e ast.Expr) *types.Var {
	const longestChain = 16 // ends a cycle
	for range longestChain {
		e = p.flow.follow(e)
		call, ok := e.(*ast.CallExpr)
		if !ok {
			break
		}
		method, ok := call.Fun.(*ast.SelectorExpr)
		if !ok || method.Sel.Name != "With" {
			break
		}
		e = method.X
	}
	return p.flow.variableAt(e)
}

// otherBoard reports whether a client is evidently not the one of the use: they are
// two variables of one function or package, or two fields, of the same type.
func (g guard) otherBoard(client ast.Expr) bool {
	a, b := g.board, g.origin(client)
	if a == nil || b == nil || a == b || !types.Identical(a.Type(), b.Type()) || a.IsField() != b.IsField() {
		return false
	}
	if a.IsField() {
		return true
	}
	global := func(v *types.Var) bool { return v.Kind() == types.PackageVar }
	if global(a) || global(b) {
		return global(a) && global(b)
	}
	return a.Parent().Contains(b.Pos()) || b.Parent().Contains(a.Pos()) || a.Parent() == b.Parent()
}
