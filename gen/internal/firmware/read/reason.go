package read

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"slices"
	"unicode/utf8"

	"golang.org/x/tools/go/types/typeutil"
)

// reach looks through a declaration, and through all that it uses, for the firmware's static
// strings and for the responses that nobody asks for. A type brings its methods, which an
// interface may call.
func (r *reader) reach(d *decl) {
	if r.reached[d] || d.node == nil || !r.IsAware(d.obj.Pkg().Path()) {
		return
	}
	r.reached[d] = true
	if name, ok := d.obj.(*types.TypeName); ok {
		if sentMark(d) != nil {
			r.response(d)
		}
		if named, ok := name.Type().(*types.Named); ok {
			for method := range named.Methods() {
				r.reach(r.declOf(method))
			}
		}
	}
	ast.Inspect(d.node, func(n ast.Node) bool {
		if id, ok := n.(*ast.Ident); ok && r.Info.Uses[id] != nil {
			r.reach(r.declOf(generic(r.Info.Uses[id])))
		}
		return r.visitReason(d, n)
	})
}

// generic returns the declared method of which obj is an instance, or else obj.
func generic(obj types.Object) types.Object {
	if f, ok := obj.(*types.Func); ok {
		return f.Origin()
	}
	return obj
}

const constantsOnly = "a reason must be a constant, since the dictionary lists them all"

// visitReason records a constant reason, and refuses code that makes another. It reports
// whether the node's children are still to be seen.
func (r *reader) visitReason(in *decl, n ast.Node) bool {
	isReason := func(e ast.Expr) bool { return r.isCoreType(r.Info.TypeOf(e), "Reason") }
	if e, ok := n.(ast.Expr); ok && r.Info.Types[e].Value != nil && isReason(e) {
		r.addReason(r.Info.Types[e].Value, e.Pos())
		return false
	}
	made := false
	switch n := n.(type) {
	case *ast.CallExpr:
		if f := typeutil.StaticCallee(r.Info, n); f != nil && isCore(f) && f.Name() == "Shutdown" && len(n.Args) == 1 {
			r.checkError(n.Args[0], in.node)
		}
		made = r.Info.Types[n.Fun].IsType() && isReason(n.Fun) && len(n.Args) == 1 && !isReason(n.Args[0])
	case *ast.FuncDecl:
		if n.Recv != nil && n.Name.Name == "OnTimer" {
			r.checkErrors(in.obj.(*types.Func))
		}
	case *ast.BinaryExpr:
		made = isReason(n)
	case *ast.SliceExpr:
		made = isReason(n)
	case *ast.AssignStmt:
		made = n.Tok == token.ADD_ASSIGN && isReason(n.Lhs[0])
	case *ast.ValueSpec:
		if _, isVar := in.obj.(*types.Var); isVar && n == in.node && len(n.Values) > 0 && r.isCoreType(in.obj.Type(), "Reason") {
			r.failf(in.obj.Pos(), "%s; declare %s with const", constantsOnly, in.obj.Name())
		}
	}
	if made && !isCore(in.obj) {
		r.failf(n.Pos(), "%s; declare one, as in const errJam firmware.Reason = \"Jam\", and send any figure in an output line", constantsOnly)
	}
	return true
}

func (r *reader) addReason(value constant.Value, pos token.Pos) {
	if value.Kind() != constant.String {
		r.failf(pos, "%s, and this one's text is unknown", constantsOnly)
	} else if text := constant.StringVal(value); !utf8.ValidString(text) {
		r.failf(pos, "a reason must be text in UTF-8")
	} else if text != "" {
		r.reasons[text] = true
	}
}

// checkErrors refuses the errors that a function returns and that are plainly no reason. Of
// the rest, such as a driver's, the host learns only that the command failed.
func (r *reader) checkErrors(f *types.Func) {
	d := r.declOf(f)
	source, ok := d.node.(*ast.FuncDecl)
	if !ok || source.Body == nil || r.traced[f] || !r.IsAware(f.Pkg().Path()) {
		return
	}
	r.traced[f] = true
	results := f.Signature().Results()
	if results.Len() == 0 {
		return
	}
	r.checkAssigned(results.At(results.Len()-1), source.Body)
	ast.Inspect(source.Body, func(n ast.Node) bool {
		if ret, ok := n.(*ast.ReturnStmt); ok && len(ret.Results) > 0 {
			r.checkError(ret.Results[len(ret.Results)-1], source.Body)
		}
		_, isOther := n.(*ast.FuncLit)
		return !isOther
	})
}

// checkError follows an expression within scope to where its error is made.
func (r *reader) checkError(e ast.Expr, scope ast.Node) {
	const advice = constantsOnly + `; return a firmware.Reason, as in const errJam firmware.Reason = "Jam"`
	e = ast.Unparen(e)
	t := r.Info.TypeOf(e)
	if _, several := t.(*types.Tuple); !several && t != nil && !isInvalid(t) && !types.IsInterface(t) {
		if !r.Info.Types[e].IsNil() && !r.isCoreType(t, "Reason") {
			r.failf(e.Pos(), "%s", advice)
		}
		return
	}
	switch e := e.(type) {
	case *ast.CallExpr:
		if f := typeutil.StaticCallee(r.Info, e); f == nil || f.Pkg() == nil {
			return
		} else if slices.Contains([]string{"errors.New", "errors.Join", "fmt.Errorf"}, f.FullName()) {
			r.failf(e.Pos(), "%s", advice)
		} else {
			r.checkErrors(f.Origin())
		}
	case *ast.SelectorExpr:
		r.checkError(e.Sel, scope)
	case *ast.Ident:
		if v, ok := r.Info.Uses[e].(*types.Var); ok && !v.IsField() {
			if global := r.declOf(v).node; global != nil && r.IsAware(v.Pkg().Path()) {
				scope = global
			}
			r.checkAssigned(v, scope)
		}
	}
}

// checkAssigned checks each error that a variable is given within scope.
func (r *reader) checkAssigned(v *types.Var, scope ast.Node) {
	if r.traced[v] {
		return
	}
	r.traced[v] = true
	assign := func(target ast.Expr, i int, values []ast.Expr) {
		if id, ok := target.(*ast.Ident); ok && len(values) > 0 && r.Info.ObjectOf(id) == v {
			r.checkError(values[min(i, len(values)-1)], scope)
		}
	}
	ast.Inspect(scope, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.AssignStmt:
			for i, target := range n.Lhs {
				assign(target, i, n.Rhs)
			}
		case *ast.ValueSpec:
			for i, name := range n.Names {
				assign(name, i, n.Values)
			}
		}
		return true
	})
}
