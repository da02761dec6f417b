package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
)

func clientMethod(f *jen.File, name string) *jen.Statement {
	return f.Func().Params(jen.Id("c").Id("Client")).Id(name)
}

// runtime is the mcu.Client inside the receiver.
func runtime() *jen.Statement { return jen.Id("c").Dot("rt") }

func binding() *jen.Statement { return runtime().Dot("Binding").Call() }

func queryName(q *plan.Query) string { return "query" + q.Method }

// command prints a command, with the client's methods that send it.
func command(f *jen.File, m *plan.Message) {
	message(f, m)

	doc(f, m.Method()+" queues ["+m.Type+"]. It blocks while the queue is full.")
	clientMethod(f, m.Method()).Params(commandParams(m)...).Error().BlockFunc(func(g *jen.Group) {
		encode(g, m)
		g.Return(runtime().Dot("SendEncoded").Call(jen.Id("ctx"), jen.Id("cmd"), jen.Err()))
	})
	for _, q := range m.Queries {
		query(f, m, q)
	}
}

func contextParam() *jen.Statement { return jen.Id("ctx").Qual("context", "Context") }

func commandParams(m *plan.Message) []jen.Code {
	params := []jen.Code{contextParam()}
	if len(m.Fields) > 0 {
		params = append(params, jen.Id("m").Id(m.Type))
	}
	return params
}

// encode declares cmd, on the stack, and err.
func encode(g *jen.Group, m *plan.Message) {
	value := jen.Id("m")
	if len(m.Fields) == 0 {
		value = jen.Id(m.Type).Values()
	}
	scratch := jen.Make(jen.Index().Byte(), jen.Lit(0), jen.Qual(wirePath, "MaxBlock"))
	g.List(jen.Id("cmd"), jen.Err()).Op(":=").Add(value).Dot("Append").Call(scratch, binding())
}

func query(f *jen.File, m *plan.Message, q *plan.Query) {
	params, kept := commandParams(m), buffers(q.Response)
	if len(kept) > 0 {
		params = append(params, jen.Id("buf").Index().Byte())
	}
	doc(f, queryDoc(m, q)...)
	clientMethod(f, q.Method).Params(params...).Params(jen.Id("r").Id(q.Response.Type), jen.Err().Error()).BlockFunc(func(g *jen.Group) {
		encode(g, m)
		decode := jen.Func().Params(srcParam()).Error().BlockFunc(func(g *jen.Group) {
			g.List(jen.Id("_"), jen.Err()).Op(":=").Id("r").Dot("Decode").Call(jen.Id("src"), binding())
			copyBuffers(g, kept)
			g.Return(jen.Err())
		})
		g.Err().Op("=").Add(runtime()).Dot("QueryEncoded").Call(jen.Id("ctx"), jen.Op("&").Id(queryName(q)), jen.Id("cmd"), jen.Err(), decode)
		g.Return(jen.Id("r"), jen.Err())
	})
}

func queryDoc(m *plan.Message, q *plan.Query) []string {
	text := []string{q.Method + " sends the command [" + m.Type + "], and waits for the response [" + q.Response.Type + "]."}
	if len(buffers(q.Response)) > 0 {
		text = append(text, "The response's bytes are appended to buf[:0], which may be nil.")
	}
	if q.Repeatable {
		return append(text, "If the response is lost, the command is sent again.")
	}
	return append(text, "A lost response is an error: the command may not be safe to repeat.")
}

// copyBuffers moves the response's buffers out of src, to one after another in buf.
func copyBuffers(g *jen.Group, fields []*plan.Field) {
	field := func(i int) *jen.Statement { return jen.Id("r").Dot(fields[i].Name) }
	if len(fields) == 0 {
		return
	}
	if len(fields) == 1 {
		g.Add(field(0)).Op("=").Append(jen.Id("buf[:0]"), field(0).Op("..."))
		return
	}
	// All are appended before any is sliced, as appending may move them.
	g.Id("rest").Op(":=").Id("buf[:0]")
	for i := range fields {
		g.Id("rest").Op("=").Append(jen.Id("rest"), field(i).Op("..."))
	}
	last := len(fields) - 1
	for i := range last {
		n := jen.Len(field(i))
		g.List(field(i), jen.Id("rest")).Op("=").List(jen.Id("rest").Index(jen.Empty(), n, n), jen.Id("rest").Index(n, jen.Empty()))
	}
	g.Add(field(last)).Op("=").Id("rest")
}

// response prints a response or an output line, with the method that subscribes to it.
func response(f *jen.File, m *plan.Message) {
	message(f, m)

	text := []string{m.Method() + " calls handler with each [" + m.Type + "], until stop is called."}
	params := []jen.Code{jen.Id("handler").Func().Params(jen.Id(m.Type), mcu("Meta"))}
	call := mcu("On").Call(runtime(), jen.Id("handler"))
	if m.OID != nil {
		text = append(text, "With oids, it gets only the responses of those objects.")
		params = append(params, jen.Id("oids").Op("...").Id(m.OID.GoType()))
		call = mcu("OnOID").Call(runtime(), jen.Id("handler"), jen.Id("oids"))
	}
	if len(buffers(m)) > 0 {
		text = append(text, "Buffers are valid only during the call.")
	}
	doc(f, text...)
	clientMethod(f, m.Method()).Params(params...).Params(jen.Id("stop").Func().Params(), jen.Err().Error()).Block(jen.Return(call))
}
