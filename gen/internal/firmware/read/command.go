package read

import (
	"go/ast"
	"go/types"
	"slices"
	"strconv"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/yamlread"
	"github.com/kgen-project/kgen/parse"
)

// creator is the name of the method that creates an object.
const creator = "Config"

// addCommands adds the handlers of a part.
func (r *reader) addCommands(p *part) {
	named, ok := p.obj.Type().(*types.Named)
	if !ok {
		return
	}
	created := false
	for method := range named.Methods() {
		if d := r.declOf(method); d.get(directive.Command) != nil {
			c := r.command(p, d, method)
			r.plan.Commands, created = append(r.plan.Commands, c), created || c.Creates
		}
	}
	if p.object != nil && !created {
		r.failf(p.obj.Pos(), "nothing creates a %s; give it a method %s, marked //kgen:command", p.obj.Name(), creator)
	}
}

func (r *reader) command(p *part, d *decl, method *types.Func) *plan.Command {
	m := d.get(directive.Command)
	c := &plan.Command{
		Message:    plan.Message{Kind: parse.Command, Doc: words(d.doc, method.Name()), Stock: isStock(method)},
		Creates:    p.object != nil && method.Name() == creator,
		Repeatable: m.Has("repeatable"), InShutdown: m.Has("in_shutdown"), MoveQueue: m.Has("move_queue"),
	}
	name := snake(method.Name())
	if c.Creates {
		name += "_" + p.object.Kind
	} else if p.object != nil {
		name = p.object.Kind + "_" + name
	}
	c.Name = r.name(m, name, method.Pos())
	var onWire []*types.Var
	c.Call, onWire = r.call(p, method)
	if p.object != nil {
		c.Params = append(c.Params, ownOID(p.object))
	}
	if method.Signature().Variadic() {
		r.failf(method.Pos(), "a command has a fixed number of parameters; for bytes, take a []byte")
	}
	options := r.paramMarks(d, onWire)
	for _, v := range onWire {
		if _, ok := r.leading(p, v.Type()); ok {
			r.failf(v.Pos(), "%s is not on the wire, so it must come before the parameters that are", r.spell(v.Type()))
			continue
		}
		c.Params = append(c.Params, r.param(parse.Command, v, options[v], r.remark(d, v)))
	}
	faults := len(r.faults)
	if r.results(c, p, method); len(r.faults) == faults {
		r.conduct(c, p, d)
	}
	r.addMessage(&c.Message, method, m)
	if c.Fails {
		r.checkErrors(method)
	}
	return c
}

func ownOID(object *plan.Object) *plan.Param {
	return &plan.Param{Name: "oid", Verb: plan.ObjectPointer.Verb(), Form: plan.ObjectPointer, Object: object}
}

// paramMarks returns the //kgen:param of each parameter, without the word that names it.
func (r *reader) paramMarks(method *decl, params []*types.Var) map[*types.Var]*mark {
	found := map[*types.Var]*mark{}
	var names []string
	for _, v := range params {
		names = append(names, v.Name())
	}
	for _, m := range method.all(directive.Param) {
		if len(m.Words) == 0 {
			r.failf(m.pos, "%v: name the parameter first, as in %[1]v target unit=rpm", m)
		} else if i := slices.Index(names, m.Words[0]); i < 0 {
			r.failf(m.pos, "%v: %s sends no parameter %.80q%s", m, method.obj.Name(), m.Words[0], yamlread.Choices(m.Words[0], "parameters", names))
		} else if found[params[i]] != nil {
			r.failf(m.pos, "%v %s is given twice; join the two", m, m.Words[0])
		} else {
			found[params[i]] = &mark{&directive.Directive{Name: m.Name, Words: m.Words[1:], Options: m.Options}, m.pos}
		}
	}
	return found
}

// remark returns the comment that ends a parameter's line, in a list of several lines.
func (r *reader) remark(method *decl, v *types.Var) string {
	list := method.node.(*ast.FuncDecl).Type.Params
	comments := method.file.Comments
	i, _ := slices.BinarySearchFunc(comments, v, func(c *ast.CommentGroup, v *types.Var) int { return int(c.Pos() - v.Pos()) })
	if i < len(comments) && comments[i].End() < list.Closing && r.Fset.Position(comments[i].Pos()).Line == r.Fset.Position(v.Pos()).Line {
		return comments[i].Text()
	}
	return ""
}

func isError(t types.Type) bool { return types.Identical(t, types.Universe.Lookup("error").Type()) }

func (r *reader) results(c *plan.Command, p *part, method *types.Func) {
	results := slices.Collect(method.Signature().Results().Variables())
	if last := len(results) - 1; last >= 0 && isError(results[last].Type()) {
		c.Fails, results = true, results[:last]
	}
	if len(results) == 0 {
		return
	}
	switch d := r.declOfType(results[0].Type()); {
	case isInvalid(results[0].Type()):
		r.failUnknown(results[0])
	case len(results) > 1 || d.get(directive.Response) == nil:
		r.failf(results[0].Pos(), "%s returns %s; a handler may return a struct that is marked //kgen:response, an error, or both in that order",
			method.Name(), r.spell(method.Signature().Results()))
	default:
		c.Result = r.answer(d, p, method)
	}
}

// conduct reads and checks the options that say how a command behaves.
func (r *reader) conduct(c *plan.Command, p *part, d *decl) {
	m, answer := d.get(directive.Command), c.Result
	if name, ok := m.Options["late"]; ok {
		if answer != nil {
			r.failf(m.pos, "%v: a handler that returns its response does not send it late; remove one of the two", m)
		} else if late := r.lookUp(m, "response", name, r.index(d.obj.Pkg().Path()).marked(directive.Response)); late != nil {
			c.Late = r.answer(late, p, d.obj)
			answer = c.Late
		}
	}
	c.ReplySize = m.Options["reply_size"]
	size, err := strconv.Atoi(c.ReplySize)
	isSize := err == nil && size >= 1 && size <= mostContent ||
		slices.ContainsFunc(c.Params, func(p *plan.Param) bool { return p.Name == c.ReplySize })
	switch {
	case c.Creates && (answer != nil || c.InShutdown):
		r.failf(m.pos, "%s is sent as a part of the configuration, so it has no response and does not run in a shutdown", creator)
	case answer == nil && !m.Has("late") && (c.Repeatable || c.ReplySize != ""):
		r.failf(m.pos, "%v: repeatable and reply_size are for a query; return a response, or remove them", m)
	case c.ReplySize != "" && !isSize:
		r.failf(m.pos, "%v: reply_size is a number of bytes from 1 to %d, or the wire's name of a parameter; got %.80q", m, mostContent, c.ReplySize)
	}
}

// checkStrays refuses the directives of a package that have had no effect.
func (r *reader) checkStrays(x *index) {
	for _, d := range x.decls {
		method, isMethod := d.obj.(*types.Func)
		if m := d.get(directive.Param); m != nil && d.get(directive.Command) == nil && !r.sent[d.obj] && (isMethod || x.Package == r.Root) {
			r.failf(m.pos, "%v marks a //kgen:command, or a field of a response; %s is neither", m, d.obj.Name())
		}
		if m := d.get(directive.Capacity); m != nil && r.declOfType(d.obj.Type()).get(directive.Module) == nil {
			r.failf(m.pos, "%v marks a field whose type is a //kgen:module, which %s is not", m, d.obj.Name())
		}
		if m := d.get(directive.Object); m != nil && r.reached[d] && r.partByType[d.obj] == nil {
			r.owner(d, m) // which reports an object that no module can bring
		}
		if d.get(directive.Command) == nil {
			continue
		}
		receiver := method.Signature().Recv().Type()
		if t := pointee(receiver); t != nil {
			receiver = t
		}
		owner := r.declOfType(receiver)
		if first, _, _ := types.LookupFieldOrMethod(receiver, true, method.Pkg(), method.Name()); first != nil && first.Pos() != method.Pos() {
			r.failf(method.Pos(), "%s is declared twice; the other is at %s. Rename one", method.Name(), r.place(first.Pos()))
		} else if owner.get(directive.Firmware) == nil && owner.get(directive.Module) == nil && owner.get(directive.Object) == nil {
			r.failf(method.Pos(), "%s is a method of %s, which is not marked //kgen:firmware, //kgen:object or //kgen:module",
				method.Name(), r.spell(receiver))
		}
	}
}
