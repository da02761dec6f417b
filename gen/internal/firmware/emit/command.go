package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// readers names the method of firmware.Args for each form.
var readers = map[plan.Form]string{
	plan.Bool: "Bool", plan.Uint8: "Uint8", plan.Int8: "Int8", plan.Uint16: "Uint16", plan.Int16: "Int16",
	plan.Uint32: "Uint32", plan.Int32: "Int32", plan.Bytes: "Bytes", plan.ObjectPointer: "Uint8",
}

// dispatch writes a table, and no switch: TinyGo tries the cases of a switch one by one, and
// compiles one long function far worse than many short ones.
func (f *file) dispatch() {
	id := f.names.inner().take("id")
	args := jen.Id(f.args).Op("*").Add(f.core("Args"))
	f.method("Dispatch", "decodes a command, and runs its handler.").Params(f.mcuParam(), jen.Id(id).Int32(), args).Error().Block(
		jen.If(jen.Uint32().Call(jen.Id(id)).Op(">=").Uint32().Call(jen.Len(jen.Id(f.commands))).
			Op("||").Id(f.commands).Index(jen.Id(id)).Op("==").Nil()).Block(jen.Return(f.core("ErrInvalidCommand"))),
		jen.Return(jen.Id(f.commands).Index(jen.Id(id)).Call(jen.Id(f.d), jen.Id(f.m), jen.Id(f.args))),
	)

	signature := func() *jen.Statement {
		return jen.Func().Params(jen.Id(f.d).Op("*").Id(f.dispatcher), f.mcuParam(), args).Error()
	}
	var entries []jen.Code
	for _, c := range f.fw.Commands {
		entries = append(entries, jen.Lit(c.ID).Op(":").Add(signature()).BlockFunc(func(g *jen.Group) {
			h := handling{file: f, Group: g, command: c, local: f.names.inner()}
			h.write()
		}))
	}
	f.Doc(f.commands + " has what is done for each id.")
	f.Var().Id(f.commands).Op("=").Index(jen.Op("...")).Add(signature()).Values(gosource.Column(entries...))
}

// A handling is the function of one command. It reads every parameter before it checks any, so
// that a command which is refused is still passed over whole.
type handling struct {
	*file
	*jen.Group
	command *plan.Command
	local   *scope
}

func (h *handling) write() {
	c, g := h.command, h.Group
	g.Add(gosource.Remark(c.Format()))
	vars := make([]string, len(c.Params))
	for i, p := range c.Params {
		vars[i] = h.read(p)
	}
	accept := "Accept"
	if c.InShutdown {
		accept = "AcceptInShutdown"
	}
	g.If(jen.Op("!").Id(h.m).Dot(accept).Call()).Block(jen.Return(jen.Nil()))

	var with operands
	for i, p := range c.Params {
		switch {
		case p.GoName == "" && c.Creates:
			with.oid = vars[i]
		case p.GoName == "":
			with.oid, with.object = vars[i], h.lookUp(p.Object, vars[i], "i")
		case p.Object != nil:
			with.onWire = append(with.onWire, jen.Op("&").Add(h.lookUp(p.Object, vars[i], "j")))
		default:
			h.checkName(p, vars[i])
			with.onWire = append(with.onWire, jen.Id(vars[i]))
		}
	}
	if c.Creates {
		h.create(with)
	} else {
		h.run(with)
	}
}

// read decodes a parameter, and returns its variable.
func (h *handling) read(p *plan.Param) string {
	name, value := p.GoName, jen.Id(h.args).Dot(readers[p.Form]).Call()
	switch {
	case name == "":
		name, value = p.Name, h.core("OID").Call(value)
	case p.Form == plan.ObjectPointer:
		value = h.core("OID").Call(value)
	case p.Type.Name != "":
		value = h.qualified(p.Type.Path, p.Type.Name).Call(value)
	}
	name = h.local.take(name)
	h.Group.Id(name).Op(":=").Add(value)
	return name
}

func (h *handling) refuse(when jen.Code, reason string) {
	h.Group.If(when).Block(jen.Return(h.core(reason)))
}

// lookUp returns the object of an oid. The slots of other kinds, and the zero of an unused
// oid, wrap round to an index past the end.
func (h *handling) lookUp(o *plan.Object, oid, index string) *jen.Statement {
	index = h.local.take(index)
	h.Group.Id(index).Op(":=").Id(h.m).Dot("Slot").Call(jen.Id(oid)).Op("-").Lit(o.Slot)
	h.refuse(jen.Id(index).Op(">=").Lit(o.Capacity), "ErrInvalidOID")
	return h.pool(o).Index(jen.Id(index))
}

// checkName refuses a number that has no name in its enumeration. Pins are the board's to check.
func (h *handling) checkName(p *plan.Param, value string) {
	if p.Enumeration == nil || len(p.Enumeration.Entries) == 0 {
		return
	}
	var named []jen.Code
	for _, number := range p.Enumeration.Values() {
		named = append(named, number64(number))
	}
	h.Group.Switch(jen.Id(value)).Block(jen.Case(named...).Block(), jen.Default().Block(jen.Return(h.core("ErrOutOfRange"))))
}

// create runs Config on a free place, which counts as used only once it has its oid.
func (h *handling) create(with operands) {
	g, o := h.Group, h.command.Object
	object, err := h.local.take("object"), h.local.take("err")
	h.refuse(h.count(o).Op(">=").Lit(o.Capacity), "ErrTooManyObjects")
	g.Id(object).Op(":=").Op("&").Add(h.pool(o)).Index(h.count(o))
	g.Op("*").Id(object).Op("=").Add(h.qualified(o.Type.Path, o.Type.Name)).Values()
	with.object = jen.Id(object)
	if call := h.call(h.command.Call, with); h.command.Fails {
		g.Add(onError(err, call, jen.Return(jen.Id(err))))
	} else {
		g.Add(call)
	}
	g.Add(onError(err, jen.Id(h.m).Dot("Assign").Call(jen.Id(with.oid), jen.Lit(o.Slot).Op("+").Add(h.count(o))), jen.Return(jen.Id(err))))
	g.Add(h.count(o)).Op("++")
	g.Return(jen.Nil())
}

func (h *handling) run(with operands) {
	c, g := h.command, h.Group
	call := h.call(c.Call, with)
	switch {
	case c.Result == nil && c.Fails:
		g.Return(call)
		return
	case c.Fails:
		response, err := h.local.take("response"), h.local.take("err")
		g.List(jen.Id(response), jen.Id(err)).Op(":=").Add(call)
		g.If(jen.Id(err).Op("!=").Nil()).Block(jen.Return(jen.Id(err)))
		call = jen.Id(response)
	}
	if c.Result != nil && c.Result.HasOID() {
		call.Dot(plan.SendMethod).Call(jen.Id(h.m), jen.Id(with.oid))
	} else if c.Result != nil {
		call.Dot(plan.SendMethod).Call(jen.Id(h.m))
	}
	g.Add(call)
	g.Return(jen.Nil())
}
