package emit

import (
	"slices"
	"strconv"
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/parse"
)

var kinds = map[parse.Kind]struct{ constant, noun string }{
	parse.Command:  {"Command", "a command"},
	parse.Response: {"Response", "a response"},
	parse.Output:   {"Output", "an output line"},
}

func declarationName(m *plan.Message) string { return "decl" + m.Type }

func declaration(m *plan.Message) *jen.Statement { return jen.Op("&").Id(declarationName(m)) }

func srcParam() *jen.Statement { return jen.Id("src").Index().Byte() }

func bindingParam() *jen.Statement { return jen.Id("b").Op("*").Add(codec("Binding")) }

// message prints m's struct, and the methods that make it a codec.Message.
func message(f *jen.File, m *plan.Message) {
	doc(f, typeDoc(m)...)
	f.Type().Id(m.Type).StructFunc(func(g *jen.Group) {
		for _, field := range m.Fields {
			g.Id(field.Name).Id(field.GoType()).Comment(inert(field.Declared))
		}
	})

	doc(f, "Declaration returns the message's format.")
	f.Func().Params(jen.Id(m.Type)).Id("Declaration").Params().Op("*").Add(codec("Declaration"), returns(declaration(m)))

	appendMethod(f, m)
	decodeMethod(f, m)

	doc(f, "String returns m in the protocol's text form.")
	f.Func().Params(jen.Id("m").Id(m.Type)).Id("String").Params().String().Add(returns(jen.Id(declarationName(m)).Dot("Text").Call(args(m)...)))
}

func typeDoc(m *plan.Message) []string {
	text := []string{m.Type + " is " + kinds[m.Kind].noun + ":", "", "\t" + inert(m.Format)}
	if len(m.Rivals) == 0 {
		return text
	}
	var links []string
	for _, rival := range m.Rivals {
		links = append(links, "["+rival.Type+"]")
	}
	return append(text, "", "Its format differs between firmwares. [Client.Has] tells which of these fits:", strings.Join(links, ", ")+".")
}

// onlyIntegers reports whether m can take the codec's faster path.
func onlyIntegers(m *plan.Message) bool {
	return !slices.ContainsFunc(m.Fields, func(f *plan.Field) bool { return f.Enum != nil || f.Type == parse.Buffer })
}

// carrier returns the field of a codec.Arg that holds f, and that field's type.
func carrier(f *plan.Field) (name, goType string) {
	switch {
	case f.Enum != nil:
		return "Name", "string"
	case f.Type == parse.Buffer:
		return "Bytes", "[]byte"
	default:
		return "Int", "uint32"
	}
}

func convert(value *jen.Statement, from, to string) *jen.Statement {
	if from == to {
		return value
	}
	return jen.Id(to).Call(value)
}

// carried returns f's value in the type of its carrier.
func carried(f *plan.Field) *jen.Statement {
	_, goType := carrier(f)
	return convert(jen.Id("m").Dot(f.Name), f.GoType(), goType)
}

func args(m *plan.Message) []jen.Code {
	var list []jen.Code
	for _, f := range m.Fields {
		name, _ := carrier(f)
		list = append(list, codec("Arg").Values(jen.Id(name).Op(":").Add(carried(f))))
	}
	return list
}

func appendMethod(f *jen.File, m *plan.Message) {
	method, values := "AppendArgs", args(m)
	if onlyIntegers(m) {
		method = "AppendInts"
		for i, field := range m.Fields {
			values[i] = carried(field)
		}
	}
	doc(f, "Append appends m, encoded for b's firmware. On error it returns dst unchanged.")
	f.Func().Params(jen.Id("m").Id(m.Type)).Id("Append").
		Params(jen.Id("dst").Index().Byte(), bindingParam()).Params(jen.Index().Byte(), jen.Error()).
		Block(jen.Return(jen.Id("b").Dot(method).Call(append([]jen.Code{jen.Id("dst"), declaration(m)}, values...)...)))
}

func decodeMethod(f *jen.File, m *plan.Message) {
	text := []string{"Decode reads the message at the start of src into m, and returns its length."}
	if len(buffers(m)) > 0 {
		text = append(text, "Its buffers are slices of src.")
	}
	doc(f, text...)
	f.Func().Params(jen.Id("m").Op("*").Id(m.Type)).Id("Decode").
		Params(srcParam(), bindingParam()).Params(jen.Int(), jen.Error()).Block(decodeBody(m)...)
}

// longestInline bounds the lines that a message's own decoding may take.
const longestInline = 6

func decodeBody(m *plan.Message) []jen.Code {
	if len(m.Fields) == 0 {
		return []jen.Code{jen.Return(jen.Id("b").Dot("DecodeArgs").Call(jen.Id("src"), declaration(m), jen.Nil()))}
	}
	var fields, values []jen.Code
	for _, field := range m.Fields {
		fields = append(fields, jen.Id("m").Dot(field.Name))
	}
	if onlyIntegers(m) && len(m.Fields) <= longestInline {
		return decodeInline(m, fields)
	}
	for i, field := range m.Fields {
		name, goType := carrier(field)
		values = append(values, convert(jen.Id("v").Index(jen.Lit(i)).Dot(name), goType, field.GoType()))
	}
	return []jen.Code{
		jen.Var().Id("v").Index(jen.Lit(len(m.Fields))).Add(codec("Arg")),
		jen.List(jen.Id("n"), jen.Err()).Op(":=").Id("b").Dot("DecodeArgs").Call(jen.Id("src"), declaration(m), jen.Id("v[:]")),
		jen.If(jen.Err().Op("==").Nil()).Block(jen.List(fields...).Op("=").List(values...)),
		jen.Return(jen.Id("n"), jen.Err()),
	}
}

// decodeInline reads plain integers in straight-line code, which is the fastest.
func decodeInline(m *plan.Message, fields []jen.Code) []jen.Code {
	body := []jen.Code{jen.Id("n").Op(":=").Id("b").Dot("SkipID").Call(jen.Id("src"), declaration(m))}
	invalid := jen.Id("n").Op("<").Lit(0)
	var values []jen.Code
	for i, field := range m.Fields {
		v := "v" + strconv.Itoa(i)
		body = append(body, jen.List(jen.Id(v), jen.Id("n")).Op(":=").Qual(wirePath, "ConsumeInt").Call(jen.Id("src"), jen.Id("n")))
		values = append(values, convert(jen.Id(v), "uint32", field.GoType()))
		if field.Type != parse.Uint32 && field.Type != parse.Int32 {
			invalid.Op("||").Id(v).Op("!=").Uint32().Call(values[i])
		}
	}
	return append(body,
		jen.If(invalid).Block(jen.Return(jen.Lit(0), jen.Id("b").Dot("DecodeError").Call(jen.Id("src"), declaration(m)))),
		jen.List(fields...).Op("=").List(values...),
		jen.Return(jen.Id("n"), jen.Nil()))
}

func buffers(m *plan.Message) []*plan.Field {
	return slices.DeleteFunc(slices.Clone(m.Fields), func(f *plan.Field) bool { return f.Type != parse.Buffer })
}
