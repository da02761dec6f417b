package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// reachable reports whether the code at c can run. What Has returns never changes
// on a connection, so a closure is as reachable as the place where it is written.
func (g guard) reachable(c inspector.Cursor) bool {
	for inner := range c.Enclosing() {
		if !g.entered(inner) {
			return false
		}
	}
	return true
}

// entered reports whether c can run once its parent does.
func (g guard) entered(c inspector.Cursor) bool {
	kind, i := c.ParentEdge()
	switch parent := c.Parent().Node().(type) {
	case *ast.IfStmt:
		return kind != edge.IfStmt_Body && kind != edge.IfStmt_Else || g.can(parent.Cond, kind == edge.IfStmt_Body)
	case *ast.ForStmt:
		return kind != edge.ForStmt_Body && kind != edge.ForStmt_Post || g.can(parent.Cond, true)
	case *ast.BinaryExpr:
		return kind != edge.BinaryExpr_Y || parent.Op != token.LAND && parent.Op != token.LOR || g.can(parent.X, parent.Op == token.LAND)
	case *ast.BlockStmt:
		if s, ok := c.Parent().Parent().Node().(*ast.SwitchStmt); ok {
			return g.casesFail(s, i) || g.taken(s, i)
		}
		return g.arrives(parent.List, i)
	case *ast.CaseClause:
		if kind != edge.CaseClause_Body {
			return true
		}
		_, clause := c.Parent().ParentEdge()
		s, ok := c.Parent().Parent().Parent().Node().(*ast.SwitchStmt)
		return (!ok || g.taken(s, clause)) && g.arrives(parent.Body, i)
	case *ast.CommClause:
		return kind != edge.CommClause_Body || g.arrives(parent.Body, i)
	case *ast.FuncDecl:
		fn, ok := g.flow.Defs[parent.Name].(*types.Func)
		return !ok || g.called(fn)
	}
	return true
}

// called reports whether a function can run. One that nothing refers to is taken to.
func (g guard) called(fn *types.Func) bool {
	f := g.flow.function(fn)
	if f.public || len(f.references) == 0 || fn.Signature().Recv() != nil && g.flow.dispatched[fn.Name()] {
		return true
	}
	return g.once(question{subject: fn, call: true}, func() bool {
		return slices.ContainsFunc(f.references, func(c inspector.Cursor) bool { return g.inCaller(fn, c).reachable(c) })
	})
}

// inCaller returns the guard for a reference to fn: a client that is one of fn's
// parameters is there the argument.
func (g guard) inCaller(fn *types.Func, reference inspector.Cursor) guard {
	if param := g.flow.variableAt(g.origin(g.board)); g.flow.variable(param).owner == fn {
		if args, _ := g.flow.arguments(reference, param); len(args) == 1 {
			g.board = exprAt(args[0])
		}
	}
	return g
}

func clauseOf(s *ast.SwitchStmt, i int) *ast.CaseClause {
	clause, _ := s.Body.List[i].(*ast.CaseClause)
	return clause
}

// canMatch reports whether a case can match, or with value false, can fail to.
func (g guard) canMatch(s *ast.SwitchStmt, e ast.Expr, value bool) bool {
	if s.Tag == nil {
		return g.can(e, value)
	}
	return g.canEqual(s.Tag, e, value)
}

// casesFail reports whether the first n clauses can all fail to match.
func (g guard) casesFail(s *ast.SwitchStmt, n int) bool {
	for i := range n {
		if slices.ContainsFunc(clauseOf(s, i).List, func(e ast.Expr) bool { return !g.canMatch(s, e, false) }) {
			return false
		}
	}
	return true
}

// taken reports whether the body of clause i can run.
func (g guard) taken(s *ast.SwitchStmt, i int) bool {
	if i > 0 && branches(clauseOf(s, i-1), token.FALLTHROUGH) && g.taken(s, i-1) {
		return true
	}
	cases := clauseOf(s, i).List
	if cases == nil {
		return g.casesFail(s, len(s.Body.List))
	}
	return g.casesFail(s, i) && slices.ContainsFunc(cases, func(e ast.Expr) bool { return g.canMatch(s, e, true) })
}

// branches reports whether there is a branch statement of this kind anywhere in n.
func branches(n ast.Node, kind token.Token) bool {
	for inner := range ast.Preorder(n) {
		if branch, ok := inner.(*ast.BranchStmt); ok && branch.Tok == kind {
			return true
		}
	}
	return false
}

// arrives reports whether a block that starts can get to statement n, or to its end.
func (g guard) arrives(block []ast.Stmt, n int) bool {
	for i := min(n, len(block)-1); i >= 0; i-- {
		if i < n && !g.completes(block[i]) {
			return false
		}
		if label, ok := block[i].(*ast.LabeledStmt); ok && g.flow.jumpedTo[g.flow.Defs[label.Label]] {
			break
		}
	}
	return true
}

// completes reports whether the statement after s can run once s starts.
func (g guard) completes(s ast.Stmt) bool {
	switch s := s.(type) {
	case *ast.ReturnStmt, *ast.BranchStmt:
		return false
	case *ast.ExprStmt:
		call, ok := ast.Unparen(s.X).(*ast.CallExpr)
		return !ok || !neverReturns(typeutil.Callee(g.flow.Info, call))
	case *ast.BlockStmt:
		return g.arrives(s.List, len(s.List))
	case *ast.IfStmt:
		return g.can(s.Cond, true) && g.completes(s.Body) || g.can(s.Cond, false) && g.completes(s.Else)
	case *ast.SwitchStmt:
		hasDefault := false
		for i := range s.Body.List {
			clause := clauseOf(s, i)
			hasDefault = hasDefault || clause.List == nil
			if g.taken(s, i) && (branches(clause, token.BREAK) || g.arrives(clause.Body, len(clause.Body))) {
				return true
			}
		}
		return !hasDefault && g.casesFail(s, len(s.Body.List))
	}
	return true
}

func neverReturns(callee types.Object) bool {
	if callee == nil {
		return false
	}
	name := callee.Name()
	switch {
	case declaredIn(callee, "log"):
		return strings.HasPrefix(name, "Fatal") || strings.HasPrefix(name, "Panic")
	case declaredIn(callee, "testing"):
		return slices.Contains([]string{"Fatal", "Fatalf", "FailNow", "Skip", "Skipf", "SkipNow"}, name)
	case declaredIn(callee, "os", "runtime"):
		return name == "Exit" || name == "Goexit"
	}
	return callee == types.Universe.Lookup("panic")
}
