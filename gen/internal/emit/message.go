package emit

import (
	"fmt"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
	"github.com/kgen-project/kgen/parse"
)

var kinds = map[parse.Kind]struct{ constant, noun string }{
	parse.Command:  {"Command", "command"},
	parse.Response: {"Response", "response"},
	parse.Output:   {"Output", "output line"},
}

// message prints m's struct, and the methods that make it a codec.Message.
func (f file) message(m *plan.Message) {
	f.Doc(typeDoc(m)...)
	f.Type().Id(m.Type).StructFunc(func(g *jen.Group) {
		for _, field := range m.Fields {
			g.Add(gosource.Comment(field.Doc))
			line := g.Id(field.Name).Add(goType(field.GoType())).Tag(tags(m, field))
			if field.Declared != "" {
				line.Add(gosource.Remark(inert(field.Declared)))
			}
		}
	})
	for _, field := range m.FieldsOf(plan.Scaled) {
		f.declareScale(field.Scale)
	}

	f.Doc("Declaration returns the format that a firmware must have for this type to fit it.")
	f.getter(method("", m.Type, "Declaration").Params().Op("*").Add(codec("Declaration")), declarationPointer(m))
	f.appendMethod(m)
	f.decodeMethod(m)

	f.Doc("String returns m in the protocol's text form.")
	f.Add(method("m", m.Type, "String")).Params().String().Block(
		returnCall(declaration(m).Dot("Sprint"), each(m.Fields, printed)),
	)
}

// tags returns what others need to know of a field, and its type does not say.
func tags(m *plan.Message, field *plan.Field) map[string]string {
	tags := map[string]string{}
	if field.Timestamp && m.Kind == parse.Command { // for mcu.Client.Send, which has only the value
		tags["mcu"] = "timestamp"
	}
	if field.Unit != "" { // for the next run of kgen, which reports a change
		tags["unit"] = field.Unit
	}
	return tags
}

func (f file) declareScale(s *plan.Scale) {
	f.variable(s.Var, "Scale", gosource.Fields{
		gosource.Key("Num", jen.Id(fmt.Sprint(s.Num))), gosource.Key("Den", jen.Id(fmt.Sprint(s.Den))),
		gosource.Key("Min", jen.Id(fmt.Sprint(s.Min))), gosource.Key("Max", jen.Id(fmt.Sprint(s.Max))),
	})
}

func typeDoc(m *plan.Message) []string {
	noun := kinds[m.Kind].noun
	text := []string{m.Type + " is the " + noun + ":"}
	if m.Doc != "" {
		text = []string{about(m.Type, m.Doc), conductDoc(m.Conduct) + "The firmware declares the " + noun + " as:"}
	}
	text = append(text, "\t"+inert(m.Format))
	if len(m.Rivals) == 0 {
		return text
	}
	links := each(m.Rivals, func(rival *plan.Message) string { return "[" + rival.Type + "]" })
	return append(text, "Its format differs between firmwares. [Client.Has] tells which fits: "+either(links)+".")
}

func conductDoc(c plan.Conduct) string {
	text := ""
	if c.InShutdown {
		text += "It runs also while the MCU is shut down. "
	}
	if c.MoveQueue {
		text += "It takes a place in the move queue. "
	}
	return text
}

// bufferAndBinding returns the parameters of Append and Decode.
func bufferAndBinding(buffer string) jen.Code {
	return jen.List(jen.Id(buffer).Index().Byte(), jen.Id("b").Op("*").Add(codec("Binding")))
}

// binding returns a method of the parameter b.
func binding(method string) *jen.Statement { return jen.Id("b").Dot(method) }

func (f file) appendMethod(m *plan.Message) {
	f.Doc("Append appends m, encoded for b's firmware. On error it returns dst unchanged.")
	signature := method("m", m.Type, "Append").Params(bufferAndBinding("dst")).Params(jen.Index().Byte(), jen.Error())
	f.Add(signature).BlockFunc(func(g *jen.Group) {
		for _, field := range m.Fields {
			if check := refusal(m, field); check != nil {
				g.Add(check)
			}
		}
		if integers := each(m.Fields, appender); len(integers) <= alwaysFit && !slices.Contains(integers, nil) {
			appendIntegers(g, m, integers)
			return
		}
		g.Add(gosource.Fit(gosource.Tab, each(m.Fields, arg), func(args jen.Code) *jen.Statement {
			return jen.Return(binding("AppendArgs").Call(jen.Id("dst"), declarationPointer(m), args))
		}))
	})
}

// alwaysFit is how many integers fit a block behind an id, whatever they are: its 59
// bytes hold eleven values of the longest form.
const alwaysFit = 10

// appendIntegers prints straight-line code, for a message that cannot be too long.
func appendIntegers(g *jen.Group, m *plan.Message, integers []jen.Code) {
	appendID := binding("AppendID").Call(jen.Id("dst"), declarationPointer(m))
	if len(integers) == 0 {
		g.Return(appendID)
		return
	}
	g.Add(ids("dst", "err")).Op(":=").Add(appendID)
	g.Add(returnIfError(ids("dst", "err")))
	for _, call := range integers {
		g.Id("dst").Op("=").Add(call)
	}
	g.Return(jen.Id("dst"), jen.Nil())
}

// decodeMethod prints straight-line code, which is quicker than any loop.
func (f file) decodeMethod(m *plan.Message) {
	text := "Decode reads the message at the start of src into m, and returns its length."
	if len(m.FieldsOf(plan.Bytes)) > 0 {
		text += " Its buffers are slices of src."
	}
	if len(m.FieldsOf(plan.Instant)) > 0 {
		text += " Its instants have only their low 32 bits."
	}
	f.Doc(text)
	signature := method("m", "*"+m.Type, "Decode").Params(bufferAndBinding("src")).Params(jen.Int(), jen.Error())
	f.Add(signature).BlockFunc(func(g *jen.Group) {
		g.Id("n").Op(":=").Add(binding("SkipID")).Call(jen.Id("src"), declarationPointer(m))
		for i, field := range m.Fields {
			g.Add(ids(field.Local, "n")).Op(":=").Add(consumer(m, i))
		}
		g.If(jen.Id("n").Op("<").Lit(0)).Block(
			jen.Return(jen.Lit(0), binding("DecodeError").Call(jen.Id("src"), declarationPointer(m))),
		)
		for _, field := range m.Fields {
			if field.Int8 { // which was read as an int16
				g.Add(fieldCheck{m, field, jen.Lit(0)}.inRange(jen.Id(field.Local)))
			}
		}
		for _, field := range m.Fields {
			g.Add(value(field)).Op("=").Add(decoded(field))
		}
		g.Return(jen.Id("n"), jen.Nil())
	})
}
