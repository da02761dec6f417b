package usage

import (
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A flow knows where the program's values come from, and where they go.
type flow struct {
	*types.Info
	variables map[*types.Var]*variable
	functions map[*types.Func]*function
	// dispatched has the names of the methods that are called through an interface.
	dispatched map[string]bool
	jumpedTo   map[types.Object]bool // labels
}

// A variable is a Go variable, or a field of every value of a struct type.
type variable struct {
	writes []inspector.Cursor // the expressions that it is given
	opaque bool               // it may also be set in a way that is not followed
	zeroed bool               // it is declared without a value

	owner  *types.Func      // whose parameter it is
	ranged inspector.Cursor // whose elements it takes
	// edited means that a new value is made from its old one, as by +=.
	edited bool
}

type function struct {
	decl       inspector.Cursor
	references []inspector.Cursor
	// public means that code which was not loaded may call it.
	public bool
}

func newFlow(info *types.Info) *flow {
	return &flow{
		Info: info, variables: map[*types.Var]*variable{}, functions: map[*types.Func]*function{},
		dispatched: map[string]bool{}, jumpedTo: map[types.Object]bool{},
	}
}

// record adds a file. Its exported functions are public if it is in a library that
// is checked in its own right.
func (f *flow) record(file inspector.Cursor, library bool) {
	for c := range file.Preorder() {
		if e, ok := c.Node().(ast.Expr); ok {
			if v := f.assignedTo(c); v != nil {
				f.variable(v).writes = append(f.variable(v).writes, c)
			} else if f.changedOpaquely(c) {
				f.variable(f.variableAt(e)).opaque = true
			}
		}
		switch n := c.Node().(type) {
		case *ast.ValueSpec:
			for _, name := range n.Names {
				f.variable(f.variableAt(name)).zeroed = len(n.Values) == 0
			}
		case *ast.RangeStmt:
			f.variable(f.variableAt(n.Value)).ranged = c.ChildAt(edge.RangeStmt_X, -1)
		case *ast.AssignStmt:
			f.noteEdits(n)
		case *ast.BranchStmt:
			if n.Tok == token.GOTO {
				f.jumpedTo[f.Uses[n.Label]] = true
			}
		case *ast.FuncDecl:
			if fn, ok := f.Defs[n.Name].(*types.Func); ok {
				// Any interface, in the standard library too, may call an exported method.
				f.function(fn).decl, f.function(fn).public = c, fn.Exported() && (library || n.Recv != nil)
				for param := range fn.Signature().Params().Variables() {
					f.variable(param).owner = fn
				}
			}
		case *ast.Ident:
			if fn, ok := f.Uses[n].(*types.Func); ok && isAbstract(fn) {
				f.dispatched[fn.Name()] = true
			} else if ok {
				f.function(fn).references = append(f.function(fn).references, c)
			}
		}
	}
}

func (f *flow) variable(v *types.Var) *variable {
	if v == nil {
		return &variable{opaque: true}
	}
	if f.variables[v] == nil {
		kind := v.Kind()
		f.variables[v] = &variable{zeroed: v.IsField(), opaque: kind == types.ParamVar || kind == types.RecvVar || kind == types.ResultVar}
	}
	return f.variables[v]
}

func (f *flow) function(fn *types.Func) *function {
	fn = fn.Origin()
	if f.functions[fn] == nil {
		f.functions[fn] = new(function)
	}
	return f.functions[fn]
}

// variableAt returns the variable or field that e names, or nil.
func (f *flow) variableAt(e ast.Expr) *types.Var {
	switch e := ast.Unparen(e).(type) {
	case *ast.SelectorExpr:
		return f.variableAt(e.Sel)
	case *ast.Ident:
		if v, ok := f.ObjectOf(e).(*types.Var); ok {
			return v.Origin()
		}
	}
	return nil
}

// assignedTo returns the variable or field that the expression at c is stored in, or nil.
func (f *flow) assignedTo(c inspector.Cursor) *types.Var {
	kind, i := c.ParentEdge()
	switch parent := c.Parent().Node().(type) {
	case *ast.AssignStmt:
		if kind == edge.AssignStmt_Rhs && isPlain(parent) {
			return f.variableAt(parent.Lhs[i])
		}
	case *ast.ValueSpec:
		if kind == edge.ValueSpec_Values && len(parent.Names) == len(parent.Values) {
			return f.variableAt(parent.Names[i])
		}
	case *ast.KeyValueExpr:
		if _, ok := f.literalType(c.Parent().Parent()).(*types.Struct); ok && kind == edge.KeyValueExpr_Value {
			return f.variableAt(parent.Key)
		}
	case *ast.CompositeLit:
		_, keyed := c.Node().(*ast.KeyValueExpr)
		if fields, ok := f.literalType(c.Parent()).(*types.Struct); ok && kind == edge.CompositeLit_Elts && !keyed {
			return fields.Field(i).Origin()
		}
	}
	return nil
}

// isPlain reports whether an assignment gives each variable an expression of its own.
func isPlain(s *ast.AssignStmt) bool {
	return len(s.Lhs) == len(s.Rhs) && (s.Tok == token.ASSIGN || s.Tok == token.DEFINE)
}

func (f *flow) changedOpaquely(c inspector.Cursor) bool {
	kind, _ := c.ParentEdge()
	switch parent := c.Parent().Node().(type) {
	case *ast.AssignStmt:
		return kind == edge.AssignStmt_Lhs && !isPlain(parent)
	case *ast.ValueSpec:
		return kind == edge.ValueSpec_Names && len(parent.Values) > 0 && len(parent.Values) != len(parent.Names)
	case *ast.UnaryExpr:
		return parent.Op == token.AND
	}
	return kind == edge.RangeStmt_Key || kind == edge.RangeStmt_Value
}

// longestChain ends a cycle of variables that are set from each other.
const longestChain = 16

// follow returns the expression that e stands for: through parentheses, and through
// variables that are set once.
func (f *flow) follow(e ast.Expr) ast.Expr {
	for range longestChain {
		v := f.variable(f.variableAt(e))
		if v.opaque || len(v.writes) != 1 {
			break
		}
		e = exprAt(v.writes[0])
	}
	return ast.Unparen(e)
}

func exprAt(c inspector.Cursor) ast.Expr {
	e, _ := c.Node().(ast.Expr)
	return e
}
