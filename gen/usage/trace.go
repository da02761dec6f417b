package usage

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

func (f *flow) noteEdits(s *ast.AssignStmt) {
	for _, target := range s.Lhs {
		v := f.variableAt(target)
		mentions := func(e ast.Expr) bool {
			return slices.ContainsFunc(slices.Collect(ast.Preorder(e)), func(n ast.Node) bool {
				id, ok := n.(*ast.Ident)
				return ok && f.variableAt(id) == v
			})
		}
		if v != nil && (s.Tok == token.ADD_ASSIGN || slices.ContainsFunc(s.Rhs, mentions)) {
			f.variable(v).edited = true
		}
	}
}

// arguments returns what the call whose function is named at c gives to a parameter,
// one by one if that is variadic. It is nil if c is not called.
func (f *flow) arguments(c inspector.Cursor, param *types.Var) (args []inspector.Cursor, spread bool) {
	if kind, _ := c.ParentEdge(); kind == edge.SelectorExpr_Sel {
		if selector, _ := c.Parent().Node().(*ast.SelectorExpr); f.Types[selector.X].IsType() {
			return nil, false // a method expression takes its receiver first
		}
		c = c.Parent()
	}
	call, ok := c.Parent().Node().(*ast.CallExpr)
	if !ok || call.Fun != c.Node() {
		return nil, false
	}
	sig := f.variable(param).owner.Signature()
	first := slices.Index(slices.Collect(sig.Params().Variables()), param)
	spread = sig.Variadic() && first == sig.Params().Len()-1 && !call.Ellipsis.IsValid()
	for i := first; i < len(call.Args) && (i == first || spread); i++ {
		args = append(args, c.Parent().ChildAt(edge.CallExpr_Args, i))
	}
	return args, spread
}

// A trace follows a string back to the constants that it can be, through variables,
// fields, parameters and the elements of literals.
type trace struct {
	*flow
	seen  map[*types.Var]bool
	found []inspector.Cursor
}

func (f *flow) spellings(c inspector.Cursor) []inspector.Cursor {
	t := trace{flow: f, seen: map[*types.Var]bool{}}
	t.visit(c, false)
	return t.found
}

// visit looks at the expression at c or, with inside set, at its elements.
func (t *trace) visit(c inspector.Cursor, inside bool) {
	if _, ok := constantString(t.Info, exprAt(c)); ok {
		if !inside {
			t.found = append(t.found, c)
		}
		return
	}
	switch e := c.Node().(type) {
	case *ast.ParenExpr:
		t.visit(c.ChildAt(edge.ParenExpr_X, -1), inside)
	case *ast.KeyValueExpr:
		t.visit(c.ChildAt(edge.KeyValueExpr_Value, -1), inside)
	case *ast.IndexExpr:
		t.visit(c.ChildAt(edge.IndexExpr_X, -1), true)
	case *ast.CallExpr:
		if t.Types[e.Fun].IsType() {
			t.visit(c.ChildAt(edge.CallExpr_Args, 0), inside)
		}
	case *ast.CompositeLit:
		for i := range e.Elts {
			t.visit(c.ChildAt(edge.CompositeLit_Elts, i), false)
		}
	case *ast.Ident, *ast.SelectorExpr:
		t.visitVariable(t.variableAt(exprAt(c)), inside)
	}
}

func (t *trace) visitVariable(obj *types.Var, inside bool) {
	v := t.variable(obj)
	// To append to a list changes none of its names.
	if t.seen[obj] || v.edited && !inside {
		return
	}
	t.seen[obj] = true
	for _, write := range v.writes {
		t.visit(write, inside)
	}
	if v.ranged.Valid() {
		t.visit(v.ranged, true)
	}
	if v.owner == nil {
		return
	}
	for _, reference := range t.function(v.owner).references {
		args, spread := t.arguments(reference, obj)
		for _, arg := range args {
			t.visit(arg, inside && !spread)
		}
	}
}
