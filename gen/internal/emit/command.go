package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// command prints a command, with the client's methods that send it.
func (f file) command(m *plan.Message) {
	f.message(m)
	if m.ActsAt != nil {
		f.Doc(m.ActsAtMethod() + " returns the instant by which the command must have reached the MCU.")
		f.getter(method("m", m.Type, m.ActsAtMethod()).Params().Add(mcu("Instant")), value(m.ActsAt))
	}
	if m.Creates != nil {
		f.add(m)
	}

	f.Doc(m.Method() + " sends [" + m.Type + "]. " + summary("That command", m.Doc) +
		"The call returns once the command is queued, and blocks while the queue is full." + scheduleDoc(m))
	f.function(clientMethod(m.Method()), commandParams(m), jen.Error(), func(g *jen.Group) {
		encode(g, m)
		g.Return(sender(m).Dot("SendEncoded").Call(ids("ctx", "cmd", "err")))
	})

	for _, q := range m.Queries {
		f.query(m, q)
	}
}

func scheduleDoc(m *plan.Message) string {
	if m.ActsAt == nil {
		return ""
	}
	return " The command leaves in time for m." + m.ActsAt.Name + ", unless the options give another ReqClock."
}

// sender returns the mcu.Client that sends m.
func sender(m *plan.Message) *jen.Statement {
	if m.ActsAt == nil {
		return runtimeClient()
	}
	return jen.Id("timed")
}

func commandParams(m *plan.Message) []jen.Code {
	params := []jen.Code{jen.Id("ctx").Qual("context", "Context")}
	if len(m.Fields) > 0 {
		params = append(params, jen.Id("m").Id(m.Type))
	}
	return params
}

// encode declares m's sender, cmd, which is on the stack, and err.
func encode(g *jen.Group, m *plan.Message) {
	if m.ActsAt != nil {
		g.Add(sender(m)).Op(":=").Add(runtimeClient()).Dot("ActingAt").Call(value(m.ActsAt))
	}
	command := jen.Id("m")
	if len(m.Fields) == 0 {
		command = jen.Id(m.Type).Values()
	}
	buffer := jen.Make(jen.Index().Byte(), jen.Lit(0), wire("MaxBlock"))
	g.Add(ids("cmd", "err")).Op(":=").Add(command).Dot("Append").Call(buffer, runtimeClient().Dot("Binding").Call())
	for _, field := range m.FieldsOf(plan.Instant) {
		if field.Timestamp {
			continue
		}
		args := []jen.Code{declarationPointer(m), gosource.Text(field.Param), value(field)}
		g.If(jen.Err().Op("==").Nil()).Block(gosource.Fit(2*gosource.Tab, args, func(args jen.Code) *jen.Statement {
			return jen.Err().Op("=").Add(sender(m)).Dot("CheckInstant").Call(args)
		}))
	}
}

func (f file) add(m *plan.Message) {
	oid, object := m.Creates.OID, m.Creates.OID.GoType()
	f.Doc(m.Creates.Method + " returns a new [" + object + "], made by [" + m.Type + "]. " + summary("That command", m.Doc) +
		"The call sets m." + oid.Name + " itself, and adds m to the connection's configuration. " +
		"[mcu.Config.Apply] sends it, or reports what is wrong with it.")
	f.function(clientMethod(m.Creates.Method), []jen.Code{jen.Id("m").Id(m.Type)}, goType(object), func(g *jen.Group) {
		create := jen.Func().Params(jen.Id("o").Add(mcu("Object"))).Add(codec("Message")).Block(
			value(oid).Op("=").Add(goType(object)).Call(jen.Id("o")),
			jen.Return(jen.Id("m")),
		)
		g.Return(goType(object).Call(runtimeClient().Dot("AddObject").Call(create)))
	})
}

func (f file) query(m *plan.Message, q *plan.Query) {
	params, buffers := commandParams(m), q.Response.FieldsOf(plan.Bytes)
	if len(buffers) > 0 {
		params = append(params, jen.Id("buf").Index().Byte())
	}
	widens := len(q.Response.FieldsOf(plan.Instant)) > 0
	call, decodeParams := "QueryEncoded", []jen.Code{jen.Id("src").Index().Byte()}
	if widens {
		call, decodeParams = "QueryEncodedAt", append(decodeParams, jen.Id("received").Qual("time", "Time"))
	}

	f.Doc(queryDoc(m, q))
	results := jen.Params(jen.Id("r").Id(q.Response.Type), jen.Err().Error())
	f.function(clientMethod(q.Method), params, results, func(g *jen.Group) {
		g.Id("decode").Op(":=").Func().Params(decodeParams...).Error().BlockFunc(func(g *jen.Group) {
			g.Add(ids("_", "err")).Op(":=").Id("r").Dot("Decode").Call(jen.Id("src"), runtimeClient().Dot("Binding").Call())
			copyBuffers(g, buffers)
			if widens {
				g.Id("r").Op("=").Id("r").Dot("widen").Call(jen.Id("c").Dot("Conn").Call().Dot("Clock").Call(), jen.Id("received"))
			}
			g.Return(jen.Err())
		})
		encode(g, m)
		g.Err().Op("=").Add(sender(m)).Dot(call).Call(jen.Id("ctx"), queryPointer(q), ids("cmd", "err", "decode"))
		g.Return(ids("r", "err"))
	})
}

func queryDoc(m *plan.Message, q *plan.Query) string {
	text := q.Method + " sends [" + m.Type + "]. " + summary("That command", m.Doc) +
		"The call waits for the answer, [" + q.Response.Type + "]."
	if len(q.Response.FieldsOf(plan.Bytes)) > 0 {
		text += " The answer's bytes are appended to buf[:0], which may be nil."
	}
	if q.Repeatable {
		return text + " If the answer is lost, the command is sent again." + scheduleDoc(m)
	}
	return text + " A lost answer is an error: the command may not be safe to repeat." + scheduleDoc(m)
}

// copyBuffers moves the response's buffers out of src, to one after another in buf.
func copyBuffers(g *jen.Group, fields []*plan.Field) {
	answer := func(f *plan.Field) *jen.Statement { return jen.Id("r").Dot(f.Name) }
	emptied, rest := jen.Id("buf").Index(jen.Empty(), jen.Lit(0)), jen.Id("rest")
	switch last := len(fields) - 1; last {
	case -1:
	case 0:
		g.Add(answer(fields[0])).Op("=").Append(emptied, answer(fields[0]).Op("..."))
	default:
		// All are appended before any is sliced, as appending may move them.
		g.Add(rest).Op(":=").Add(emptied)
		for _, field := range fields {
			g.Add(rest).Op("=").Append(rest, answer(field).Op("..."))
		}
		for _, field := range fields[:last] {
			size := jen.Len(answer(field))
			g.List(answer(field), rest).Op("=").List(jen.Add(rest).Index(jen.Empty(), size, size), jen.Add(rest).Index(size, jen.Empty()))
		}
		g.Add(answer(fields[last])).Op("=").Add(rest)
	}
}
