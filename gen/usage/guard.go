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
