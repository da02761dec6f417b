package emit

import (
	"maps"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
)

// These names share a package with the user's own files, hence the prefix.
const (
	allDeclarations = "kgenDeclarations"
	allQueries      = "kgenQueries"
	decodeAs        = "kgenDecode"
)

// index prints what lists every message.
func index(f *jen.File, sdk *plan.SDK) {
	var values, declarations, queries []jen.Code
	for _, m := range sdk.Messages {
		values = append(values, jen.Id(m.Type).Values())
		declarations = append(declarations, declaration(m))
		for _, q := range m.Queries {
			queries = append(queries, jen.Op("&").Id(queryName(q)))
		}
	}
	doc(f, "Messages returns a zero value of every message in this package.")
	f.Func().Id("Messages").Params().Index().Add(codec("Message")).Block(jen.Return(jen.Index().Add(codec("Message"), lines(values))))

	decode(f, sdk.Messages)

	f.Line()
	for _, m := range sdk.Messages {
		declare(f, m)
	}
	f.Line()
	for _, m := range sdk.Messages {
		for _, q := range m.Queries {
			declareQuery(f, m, q)
		}
	}
	f.Line()
	f.Var().Id(allDeclarations).Op("=").Index().Op("*").Add(codec("Declaration"), lines(declarations))
	f.Line()
	f.Var().Id(allQueries).Op("=").Index().Op("*").Add(codec("Query"), lines(queries))
}

func declare(f *jen.File, m *plan.Message) {
	f.Var().Id(declarationName(m)).Op("=").Add(codec("Declaration")).ValuesFunc(func(g *jen.Group) {
		g.Id("Kind").Op(":").Add(codec(kinds[m.Kind].constant))
		g.Id("Format").Op(":").Add(literal(m.Format))
		if m.Enums != "" {
			g.Id("Enums").Op(":").Add(literal(m.Enums))
		}
		if m.Types != "" {
			g.Id("Types").Op(":").Add(literal(m.Types))
		}
	})
}

func declareQuery(f *jen.File, m *plan.Message, q *plan.Query) {
	f.Var().Id(queryName(q)).Op("=").Add(codec("Query")).ValuesFunc(func(g *jen.Group) {
		g.Id("Command").Op(":").Add(declaration(m))
		g.Id("Response").Op(":").Add(declaration(q.Response))
		if q.Repeatable {
			g.Id("Repeatable").Op(":").True()
		}
		if q.Late {
			g.Id("Late").Op(":").True()
		}
	})
}

func decode(f *jen.File, messages []*plan.Message) {
	byName := map[string][]*plan.Message{}
	for _, m := range messages {
		byName[m.Name] = append(byName[m.Name], m)
	}
	results := jen.Params(codec("Message"), jen.Int(), jen.Error())

	doc(f, "Decode reads whichever of this package's messages is at the start of src, and",
		"returns it with its length. For any other message of b's firmware the error wraps",
		"[codec.ErrOtherMessage]. It allocates, which a message's own Decode does not.")
	f.Func().Id("Decode").Params(srcParam(), bindingParam()).Add(results).Block(
		jen.List(jen.Id("m"), jen.Err()).Op(":=").Id("b").Dot("Peek").Call(jen.Id("src")),
		returnIfError(jen.Nil(), jen.Lit(0)),
		jen.Switch(jen.Id("m").Dot("Name")).BlockFunc(func(g *jen.Group) {
			for _, name := range slices.Sorted(maps.Keys(byName)) {
				g.Case(literal(name)).Block(decodeFirstFitting(byName[name])...)
			}
		}),
		jen.Return(jen.Nil(), jen.Lit(0), jen.Qual("fmt", "Errorf").Call(
			literal("%v %q is not in this SDK: %w"), jen.Id("m").Dot("Kind"), jen.Id("m").Dot("Name"), codec("ErrOtherMessage"))))

	f.Line()
	f.Func().Id(decodeAs).Types(jen.Id("T").Add(codec("Message")), jen.Id("P").Add(codec("Decoder")).Types(jen.Id("T"))).
		Params(srcParam(), bindingParam()).Add(results).Block(
		jen.Var().Id("m").Id("T"),
		jen.List(jen.Id("n"), jen.Err()).Op(":=").Id("P").Call(jen.Id("&m")).Dot("Decode").Call(jen.Id("src"), jen.Id("b")),
		returnIfError(jen.Nil(), jen.Lit(0)),
		jen.Return(jen.Id("m"), jen.Id("n"), jen.Nil()))
}

// decodeFirstFitting chooses among the kinds and variants of one name. The last
// is tried in any case, for its error.
func decodeFirstFitting(messages []*plan.Message) []jen.Code {
	var body []jen.Code
	for i, m := range messages {
		attempt := jen.Return(jen.Id(decodeAs).Types(jen.Id(m.Type)).Call(jen.Id("src"), jen.Id("b")))
		if i < len(messages)-1 {
			resolve := jen.List(jen.Id("bound"), jen.Id("_")).Op(":=").Id("b").Dot("Resolve").Call(declaration(m))
			attempt = jen.If(resolve, jen.Id("bound").Op("==").Id("m")).Block(attempt)
		}
		body = append(body, attempt)
	}
	return body
}
