package usage

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// literalType returns the underlying type of the composite literal at c.
func (f *flow) literalType(c inspector.Cursor) types.Type {
	t := core(f.TypeOf(exprAt(c)))
	if p, ok := t.(*types.Pointer); ok { // as the elements of []*T{{...}} have
		return core(p.Elem())
	}
	return t
}

// destination returns the type that the nth value of the expression at c is converted
// to by where it stands, or nil.
func (f *flow) destination(c inspector.Cursor, nth int) types.Type {
	kind, i := c.ParentEdge()
	i += nth
	switch parent := c.Parent().Node().(type) {
	case *ast.CallExpr:
		if kind == edge.CallExpr_Args {
			return f.argumentType(parent, i)
		}
	case *ast.AssignStmt:
		if kind == edge.AssignStmt_Rhs {
			return f.TypeOf(parent.Lhs[i])
		}
	case *ast.ValueSpec:
		if kind == edge.ValueSpec_Values && parent.Names[i].Name != "_" {
			return f.TypeOf(parent.Names[i])
		}
	case *ast.ReturnStmt:
		return f.resultType(c.Parent(), i)
	case *ast.SendStmt:
		if kind == edge.SendStmt_Value {
			return elementType(f.TypeOf(parent.Chan))
		}
	case *ast.IndexExpr:
		if kind == edge.IndexExpr_Index {
			return keyType(f.TypeOf(parent.X))
		}
	case *ast.KeyValueExpr, *ast.CompositeLit:
		return f.elementDestination(c)
	}
	return nil
}

func (f *flow) elementDestination(c inspector.Cursor) types.Type {
	if field := f.assignedTo(c); field != nil {
		return field.Type()
	}
	switch kind, _ := c.ParentEdge(); kind {
	case edge.KeyValueExpr_Key:
		return keyType(f.literalType(c.Parent().Parent()))
	case edge.KeyValueExpr_Value:
		return elementType(f.literalType(c.Parent().Parent()))
	case edge.CompositeLit_Elts:
		return elementType(f.literalType(c.Parent()))
	default:
		return nil
	}
}

func (f *flow) argumentType(call *ast.CallExpr, i int) types.Type {
	fun := f.Types[call.Fun]
	if fun.IsType() || fun.Type == nil {
		return fun.Type
	}
	sig, ok := core(fun.Type).(*types.Signature)
	if !ok {
		return nil
	}
	last := sig.Params().Len() - 1
	if sig.Variadic() && i >= last && !call.Ellipsis.IsValid() {
		return elementType(sig.Params().At(last).Type())
	}
	if i > last {
		return nil
	}
	return sig.Params().At(i).Type()
}

func (f *flow) resultType(ret inspector.Cursor, i int) types.Type {
	var t types.Type
	switch fn := enclosingFunc(ret).Node().(type) {
	case *ast.FuncDecl:
		t = f.TypeOf(fn.Name)
	case *ast.FuncLit:
		t = f.TypeOf(fn)
	}
	if sig, ok := t.(*types.Signature); ok {
		return sig.Results().At(i).Type()
	}
	return nil
}

// enclosingFunc returns the innermost function around c, or else the root.
func enclosingFunc(c inspector.Cursor) inspector.Cursor {
	for fn := range c.Enclosing((*ast.FuncDecl)(nil), (*ast.FuncLit)(nil)) {
		return fn
	}
	return c.Inspector().Root()
}
