package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
)

// response prints a response or an output line, with the method that subscribes to it.
func (f file) response(m *plan.Message) {
	f.message(m)

	text := m.Method() + " subscribes to [" + m.Type + "]. " + summary("That "+kinds[m.Kind].noun, m.Doc) +
		"The handler gets each one, until stop is called."
	params := []jen.Code{jen.Id("handler").Func().Params(jen.Id(m.Type), mcu("Meta"))}
	call, args := "On", []jen.Code{runtimeClient(), jen.Id("handler")}
	filterBy := func(name string) {
		params, args = append(params, jen.Id(name).Op("...").Add(goType(m.OID.GoType()))), append(args, jen.Id(name))
	}
	switch {
	case m.OID == nil:
	case m.OID.Form == plan.OID:
		call, text = "OnObjects", text+" With objects, it gets only their responses."
		filterBy("objects")
	default:
		call, text = "OnOID", text+" With oids, it gets only the responses of those objects."
		filterBy("oids")
	}
	if len(m.FieldsOf(plan.Bytes)) > 0 {
		text += " Buffers are valid only during the call."
	}
	if instants := m.FieldsOf(plan.Instant); len(instants) > 0 {
		f.widen(m, instants)
		args[1] = mcu("Widened").Call(runtimeClient(), jen.Id("handler"), jen.Id(m.Type).Dot("widen"))
	}
	f.Doc(text)
	results := jen.Params(jen.Id("stop").Func().Params(), jen.Err().Error())
	f.function(clientMethod(m.Method()), params, results, func(g *jen.Group) { g.Add(returnCall(mcu(call), args)) })
}

func (f file) widen(m *plan.Message, instants []*plan.Field) {
	f.Doc("widen gives m's instants the 64-bit values that are nearest to its arrival.")
	params := []jen.Code{jen.Id("clock").Add(mcu("Clock")), jen.Id("received").Qual("time", "Time")}
	f.function(method("m", m.Type, "widen"), params, jen.Id(m.Type), func(g *jen.Group) {
		for _, field := range instants {
			g.Add(value(field)).Op("=").Id("clock").Dot("Widen").Call(value(field), jen.Id("received"))
		}
		g.Return(jen.Id("m"))
	})
}
