package usage

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/types/typeutil"
)

// A hasQuery is a call that asks whether a client's firmware has a message.
type hasQuery struct{ client, message ast.Expr }

// hasCall recognises a call of a client's Has, or of a function that only returns one.
func (p *Program) hasCall(call *ast.CallExpr) (hasQuery, bool) {
	if has, ok := p.directHas(call); ok {
		return has, true
	}
	inner := p.soleResult(typeutil.StaticCallee(p.flow.Info, call))
	if inner == nil {
		return hasQuery{}, false
	}
	has, ok := p.directHas(inner)
	params := slices.Collect(typeutil.StaticCallee(p.flow.Info, call).Origin().Signature().Params().Variables())
	message := slices.Index(params, p.flow.variableAt(has.message))
	if !ok || message < 0 || len(params) != len(call.Args) {
		return hasQuery{}, false
	}
	has.message = call.Args[message]
	if client := slices.Index(params, p.flow.variableAt(has.client)); client >= 0 {
		has.client = call.Args[client]
	}
	return has, true
}

// soleResult returns the call that is all of fn's body, as in "return f(x)", or nil.
func (p *Program) soleResult(fn *types.Func) *ast.CallExpr {
	if fn == nil || !p.flow.function(fn).decl.Valid() {
		return nil
	}
	decl, _ := p.flow.function(fn).decl.Node().(*ast.FuncDecl)
	if decl.Body == nil || len(decl.Body.List) != 1 {
		return nil
	}
	ret, ok := decl.Body.List[0].(*ast.ReturnStmt)
	if !ok || len(ret.Results) != 1 {
		return nil
	}
	call, _ := ret.Results[0].(*ast.CallExpr)
	return call
}

func (p *Program) directHas(call *ast.CallExpr) (hasQuery, bool) {
	method, ok := p.flow.follow(call.Fun).(*ast.SelectorExpr)
	if !ok || method.Sel.Name != "Has" || len(call.Args) != 1 {
		return hasQuery{}, false
	}
	fn, ok := p.flow.Uses[method.Sel].(*types.Func)
	if !ok || fn.Signature().Params().Len() != 1 || !isNamed(fn.Signature().Params().At(0).Type(), codecPath, "Message") {
		return hasQuery{}, false
	}
	return hasQuery{method.X, call.Args[0]}, p.catalog.objects[fn] || isAbstract(fn) || declaredIn(fn, mcuPath)
}

// clientAt returns the receiver of the method that c names or is passed to, or nil.
func clientAt(c inspector.Cursor) ast.Expr {
	switch kind, _ := c.ParentEdge(); kind {
	case edge.SelectorExpr_Sel:
		method, _ := c.Parent().Node().(*ast.SelectorExpr)
		return method.X
	case edge.CallExpr_Args:
		call, _ := c.Parent().Node().(*ast.CallExpr)
		if method, ok := call.Fun.(*ast.SelectorExpr); ok {
			return method.X
		}
	default:
	}
	return nil
}

// source returns what a client was copied or derived from, one step back, or nil.
func (p *Program) source(e ast.Expr) ast.Expr {
	if call, ok := ast.Unparen(e).(*ast.CallExpr); ok {
		if method, ok := call.Fun.(*ast.SelectorExpr); ok && slices.Contains([]string{"With", "Conn", "Config"}, method.Sel.Name) {
			return method.X
		}
		return nil
	}
	v := p.flow.variable(p.flow.variableAt(e))
	if v.opaque || len(v.writes) != 1 {
		return nil
	}
	// Any other call makes a client, which its variable then stands for.
	value := ast.Unparen(exprAt(v.writes[0]))
	if _, made := value.(*ast.CallExpr); made && p.source(value) == nil {
		return nil
	}
	return value
}

// lineage returns e, and each expression that its client came through.
func (p *Program) lineage(e ast.Expr) (steps []ast.Expr) {
	for ; e != nil && len(steps) < longestChain; e = p.source(e) {
		steps = append(steps, ast.Unparen(e))
	}
	return steps
}

// origin returns the expression that a client first comes from, or nil.
func (p *Program) origin(e ast.Expr) ast.Expr {
	if steps := p.lineage(e); steps != nil {
		return steps[len(steps)-1]
	}
	return nil
}

// distinct reports whether two expressions are evidently two clients.
func (p *Program) distinct(a, b ast.Expr) bool {
	for _, x := range p.lineage(a) {
		for _, y := range p.lineage(b) {
			if p.distinctParts(x, y) {
				return true
			}
		}
	}
	return distinctVariables(p.flow.variableAt(p.origin(a)), p.flow.variableAt(p.origin(b)))
}

// distinctParts reports whether a and b are one field of two values, or two elements.
func (p *Program) distinctParts(a, b ast.Expr) bool {
	owners := func(x, y ast.Expr) bool {
		return p.distinctParts(x, y) || distinctVariables(p.flow.variableAt(p.origin(x)), p.flow.variableAt(p.origin(y)))
	}
	switch a := a.(type) {
	case *ast.SelectorExpr:
		b, ok := b.(*ast.SelectorExpr)
		return ok && p.flow.variableAt(a) == p.flow.variableAt(b) && owners(a.X, b.X)
	case *ast.IndexExpr:
		b, ok := b.(*ast.IndexExpr)
		if !ok {
			return false
		}
		if i, j := p.flow.Types[a.Index].Value, p.flow.Types[b.Index].Value; i != nil && j != nil && i.Kind() == j.Kind() {
			return constant.Compare(i, token.NEQ, j) || owners(a.X, b.X)
		}
		return owners(a.Index, b.Index) || owners(a.X, b.X)
	}
	return false
}

// distinctVariables reports whether a and b are two variables of one function or
// package, or two fields, of the same type.
func distinctVariables(a, b *types.Var) bool {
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
