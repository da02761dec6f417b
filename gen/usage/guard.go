package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// A guard works out which code can run on one firmware. It knows what each call of
// Has returns there, and takes every other condition to go either way.
type guard struct {
	*checker
	board ast.Expr // the client of the use in question, if that is known
	memo  map[question]bool
}

// A question asks whether a variable or a function can give a value, or whether a
// function can be called.
type question struct {
	subject     types.Object
	board       ast.Expr
	value, call bool
}

// guarded reports whether Has keeps the program away from c on this firmware.
func (k *checker) guarded(c inspector.Cursor) bool {
	return !guard{checker: k, board: clientAt(c), memo: map[question]bool{}}.reachable(c)
}

// once answers a question once. One that depends on itself gets the safe answer, yes.
func (g guard) once(q question, answer func() bool) bool {
	q.board = g.board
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

// truth returns the value of an expression that has only one. A pointer, interface
// or function counts as true if it is not nil, so an error can carry what Has said.
func (g guard) truth(e ast.Expr) (value, known bool) {
	if g.flow.Types[e].IsNil() {
		return false, true
	}
	if call, ok := g.flow.follow(e).(*ast.CallExpr); ok && !g.flow.variable(g.flow.variableAt(e)).zeroed {
		fn := typeutil.Callee(g.flow.Info, call)
		made := declaredIn(fn, "errors") && fn.Name() == "New" || declaredIn(fn, "fmt") && fn.Name() == "Errorf"
		return made, made
	}
	return constantBool(g.flow.Info, e)
}

// canEqual reports whether x == y can have the value.
func (g guard) canEqual(x, y ast.Expr, value bool) bool {
	for _, sides := range [][2]ast.Expr{{x, y}, {y, x}} {
		if b, ok := constantBool(g.flow.Info, sides[1]); ok {
			return g.can(sides[0], b == value)
		}
		switch g.flow.TypeOf(sides[0]).Underlying().(type) {
		case *types.Pointer, *types.Interface, *types.Signature:
			if g.flow.Types[sides[1]].IsNil() {
				return g.can(sides[0], !value)
			}
		}
	}
	return true
}

func (g guard) canHold(v *variable, value bool) bool {
	if v.opaque || v.zeroed && !value && (len(v.writes) != 1 || !g.initialises(v.writes[0])) {
		return true
	}
	return g.canGive(v.writes, value)
}

// initialises reports whether a write leaves no zero value behind: it is in a literal,
// or in the function that makes what it writes to.
func (g guard) initialises(write inspector.Cursor) bool {
	kind, i := write.ParentEdge()
	if kind != edge.AssignStmt_Rhs {
		return true
	}
	target := exprAt(write.Parent().ChildAt(edge.AssignStmt_Lhs, i))
	if field, ok := target.(*ast.SelectorExpr); ok {
		target = field.X
	}
	v := g.flow.variableAt(target)
	return v != nil && v.Kind() == types.LocalVar && unconditional(write)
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
		if b, ok := g.truth(exprAt(c)); ok && b != value {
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
	if has, ok := g.hasCall(call); ok {
		m := g.catalog.messageOf(g.flow.TypeOf(has.message))
		return m == nil || g.distinct(g.board, has.client) || value == (g.fit(m) != nil)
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
