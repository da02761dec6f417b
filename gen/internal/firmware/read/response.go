package read

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/parse"
)

// A response is a planned response, with what decides whether it has an oid.
type response struct {
	*plan.Response
	decl    *decl
	objects []*plan.Object // that send it
	noOID   token.Pos      // of a command with no oid that it answers
}

// sentMark returns the directive that makes a struct a response or an output line, or nil.
func sentMark(d *decl) *mark { return cmp.Or(d.get(directive.Response), d.get(directive.Output)) }

// response returns the plan of a response or an output line, and adds it if it is new.
func (r *reader) response(d *decl) *response {
	if known := r.responseByType[d.obj]; known != nil {
		return known
	}
	m := sentMark(d)
	res := &response{decl: d, Response: &plan.Response{
		Message: plan.Message{Kind: parse.Response, Doc: words(d.doc, d.obj.Name()), Stock: isStock(d.obj)},
		Type:    goType(d.obj),
	}}
	r.responses, r.responseByType[d.obj] = append(r.responses, res), res
	if m.Name == directive.Output {
		res.Kind = parse.Output
	}
	for field := range r.structOf(d, m).Fields() {
		of := r.declOf(field)
		res.Params, r.sent[field] = append(res.Params, r.param(res.Kind, field, of.get(directive.Param), of.doc)), true
	}
	if taken, _, _ := types.LookupFieldOrMethod(d.obj.Type(), true, nil, plan.SendMethod); taken != nil && d.obj.Pkg() == r.Root.Types {
		r.failf(taken.Pos(), "generated code gives %s a method %s; rename this one", d.obj.Name(), plan.SendMethod)
	}
	if res.Kind == parse.Output {
		res.Name = r.outputFormat(res.Response, m)
		return res
	}
	res.Name = r.name(m, snake(d.obj.Name()), d.obj.Pos())
	if name, ok := m.Options["object"]; ok {
		if object := r.lookUp(m, "object", name, r.index(d.obj.Pkg().Path()).marked(directive.Object)); object != nil {
			res.objects = append(res.objects, cmp.Or(r.partByType[object.obj], &part{}).object)
		}
	}
	return res
}

// answer returns the response to a command of a part.
func (r *reader) answer(d *decl, p *part, command types.Object) *plan.Response {
	res := r.response(d)
	if p.object == nil {
		res.noOID = command.Pos()
	} else if !slices.Contains(res.objects, p.object) {
		res.objects = append(res.objects, p.object)
	}
	return res.Response
}

// finishResponse gives a response its oid, once all the commands that it answers are known.
func (r *reader) finishResponse(res *response) {
	if len(res.objects) > 0 {
		oid := ownOID(res.objects[0])
		if len(res.objects) > 1 {
			oid.Object = nil
		}
		res.Params = slices.Insert(res.Params, 0, oid)
		if res.noOID.IsValid() {
			r.failf(res.noOID, "%s is an object's response and has an oid, which this command lacks; declare another response for it", res.Type.Name)
		}
	}
	r.addMessage(&res.Message, res.decl.obj, sentMark(res.decl))
	r.plan.Responses = append(r.plan.Responses, res.Response)
	if pkg := res.decl.obj.Pkg(); pkg != r.Root.Types && !r.sendsKey(res) {
		r.failf(res.decl.obj.Pos(), "%s has no method %s for %q; run kgen firmware in package %s first. It has an oid only if an object of that package sends it",
			res.Type.Name, plan.SendMethod, res.Format(), pkg.Name())
	}
}

// sendsKey reports whether the code that was generated in a response's own package is for its present format.
func (r *reader) sendsKey(res *response) (found bool) {
	send, _, _ := types.LookupFieldOrMethod(res.decl.obj.Type(), true, nil, plan.SendMethod)
	if send == nil || r.declOf(send).node == nil {
		return false
	}
	for n := range ast.Preorder(r.declOf(send).node) {
		if literal, ok := n.(*ast.BasicLit); ok {
			key, err := strconv.ParseUint(literal.Value, 0, 32)
			found = found || err == nil && uint32(key) == res.Key()
		}
	}
	return found
}

// outputFormat returns the text of an output line. If the directive gives none, the line has
// the names of the struct and its fields.
func (r *reader) outputFormat(res *plan.Response, m *mark) string {
	if len(m.Words) == 0 {
		for _, p := range res.Params {
			p.Verb = p.Form.Width().String() // which shows the sign of an int8
		}
		named := plan.Message{Name: r.name(nil, snake(res.Type.Name), m.pos), Params: res.Params}
		return named.Format()
	}
	text := m.Words[0]
	line, err := parse.Format(parse.Output, text)
	switch {
	case err != nil:
		r.failf(m.pos, "%v", err)
	case text == "" || !utf8.ValidString(text):
		r.failf(m.pos, "%v: the line must be text in UTF-8, and not empty", m)
	case len(line.Params) != len(res.Params):
		r.failf(m.pos, "%v: the line has %d values and %s has %d fields; give it one verb for each, such as %%u", m, len(line.Params), res.Type.Name, len(res.Params))
	default:
		for i, p := range res.Params {
			if !shows(line.Params[i].Type, p.Form) {
				r.failf(m.pos, "%v: %v cannot show the field %s; write %v", m, line.Params[i].Type, p.GoName, p.Form.Width())
			}
		}
	}
	return text
}

// shows reports whether a type of a format holds every value of a form.
func shows(t parse.Type, form plan.Form) bool {
	if t == parse.Buffer || form == plan.Bytes {
		return t == form.Width()
	}
	lo, hi := t.Range()
	least, most := form.Width().Range()
	return lo <= least && most <= hi
}
