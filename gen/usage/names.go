package usage

import (
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A nameUse is a name of an enumeration that the program spells out.
type nameUse struct {
	site
	enumeration *enumeration
	name        string
	param       *param // that it is stored in or compared with; nil if that is not known
	compared    bool
}

// enumerationValue looks at an expression whose type is an enumeration.
func (p *Program) enumerationValue(c inspector.Cursor, enum *enumeration) {
	name, spelled := p.spelledName(exprAt(c))
	field := p.catalog.params[p.flow.assignedTo(c)]
	if !spelled {
		if field != nil {
			p.open[field] = true
		}
		p.convertedNames(c, enum, field)
		return
	}
	if name == "" || p.partOfConstant(c) {
		return
	}
	use := nameUse{site: site{at: c}, enumeration: enum, name: name, param: field}
	if other := comparedWith(c); other != nil {
		use.compared, use.param = true, p.catalog.params[p.flow.variableAt(other)]
	}
	p.names = append(p.names, use)
}

// convertedNames counts the constants that reach a conversion such as Pin(s), each
// where it is written.
func (p *Program) convertedNames(c inspector.Cursor, enum *enumeration, field *param) {
	if call, ok := c.Node().(*ast.CallExpr); !ok || !p.flow.Types[call.Fun].IsType() {
		return
	}
	for _, at := range p.flow.spellings(c) {
		if name, _ := constantString(p.flow.Info, exprAt(at)); name != "" {
			p.names = append(p.names, nameUse{site: site{at: at}, enumeration: enum, name: name, param: field, compared: comparedWith(c) != nil})
		}
	}
}

// spelledName returns the value of a constant, or of a conversion such as Pin(s)
// where s is only ever set to a constant.
func (p *Program) spelledName(e ast.Expr) (string, bool) {
	if name, ok := constantString(p.flow.Info, e); ok {
		return name, true
	}
	call, ok := ast.Unparen(e).(*ast.CallExpr)
	if !ok || !p.flow.Types[call.Fun].IsType() || p.flow.variable(p.flow.variableAt(call.Args[0])).zeroed {
		return "", false
	}
	return constantString(p.flow.Info, p.flow.follow(call.Args[0]))
}

// partOfConstant reports whether the name at c is counted elsewhere: as the larger
// expression that it is in, or where the constant that it declares is used.
func (p *Program) partOfConstant(c inspector.Cursor) bool {
	for outer := range c.Enclosing((*ast.GenDecl)(nil)) {
		if decl, _ := outer.Node().(*ast.GenDecl); decl.Tok == token.CONST {
			return true
		}
	}
	parent := exprAt(c.Parent())
	if parent == nil {
		return false
	}
	if sum, ok := parent.(*ast.BinaryExpr); ok && sum.Op == token.ADD {
		return true // a piece of a name
	}
	_, spelled := p.spelledName(parent)
	return spelled && p.catalog.enumerations[typeName(p.flow.TypeOf(parent))] != nil
}

// comparedWith returns the other side of the comparison or switch that c is in, or nil.
func comparedWith(c inspector.Cursor) ast.Expr {
	switch parent := c.Parent().Node().(type) {
	case *ast.BinaryExpr:
		if parent.X == c.Node() {
			return parent.Y
		}
		return parent.X
	case *ast.CaseClause:
		if s, ok := c.Parent().Parent().Parent().Node().(*ast.SwitchStmt); ok {
			return s.Tag
		}
	}
	return nil
}

// fieldMention notes a message's field that may be set through a pointer, or with
// one of several results.
func (p *Program) fieldMention(c inspector.Cursor, v *types.Var) {
	kind, _ := c.ParentEdge()
	if field := p.catalog.params[v]; field != nil && kind == edge.SelectorExpr_Sel && p.flow.variable(v).opaque {
		p.open[field] = true
	}
}

func (k *checker) checkName(use nameUse) {
	var sent []*param // the parameters that it may be sent as
	switch {
	case use.compared:
	case use.param == nil:
		sent = slices.DeleteFunc(slices.Clone(use.enumeration.params), func(p *param) bool { return !k.open[p] || !isCommand(p) })
	case isCommand(use.param):
		sent = []*param{use.param}
	}
	for _, p := range sent {
		// A message that does not fit has a finding of its own.
		if err := k.lookUp(p, use.name); err != nil {
			k.addName(use, NameRefused, refusal(err))
			return
		}
	}
	if len(sent) > 0 {
		return
	}

	// The name is not seen to be sent, so one parameter that knows it is enough.
	params := use.enumeration.params
	if use.param != nil {
		params = []*param{use.param}
	}
	fitting := slices.DeleteFunc(slices.Clone(params), func(p *param) bool { return k.fit(p.message) == nil })
	if slices.ContainsFunc(fitting, func(p *param) bool { return k.lookUp(p, use.name) == nil }) {
		return
	}
	if len(fitting) == 0 && (use.param != nil || hasName(k.firmware.Enumeration(use.enumeration.name), use.name)) {
		return
	}
	if use.compared || !slices.ContainsFunc(params, isCommand) {
		k.addName(use, NameNotReported, fmt.Sprintf("the firmware never reports %q", use.name))
	} else {
		k.addName(use, NameRefused, fmt.Sprintf("the firmware has no %s %q", use.enumeration.name, use.name))
	}
}

func isCommand(p *param) bool { return p.message.decl.Kind == parse.Command }

func hasName(e *parse.Enumeration, name string) bool {
	if e == nil {
		return false
	}
	_, ok := e.Value(name)
	return ok
}

// lookUp returns the error that sending the name would give.
func (k *checker) lookUp(p *param, name string) *codec.NameError {
	m := k.fit(p.message)
	if m == nil {
		return nil
	}
	args := make([]codec.Arg, len(m.Params))
	args[m.Index(p.name)].Name = name
	_, err := codec.Untyped{Message: m, Args: args}.Append(nil, k.binding)
	unknown, _ := errors.AsType[*codec.NameError](err)
	return unknown
}

func refusal(err *codec.NameError) string {
	if err.Enumeration == "" {
		return fmt.Sprintf("parameter %s of %s does not take %q: this firmware has no names for it", err.Param, err.Message, err.Name)
	}
	return fmt.Sprintf("parameter %s of %s does not take %q%s", err.Param, err.Message, err.Name, suggest.Hint(err.Near))
}

func (k *checker) addName(use nameUse, cause Cause, text string) {
	k.add(use.site, Problem{Cause: cause, Name: use.enumeration.name, Value: use.name, Text: text})
}
