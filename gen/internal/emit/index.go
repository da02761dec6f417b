package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// index prints what lists every message. Its unexported names share a package with
// the user's own files, hence their prefixes.
func (f file) index(sdk *plan.SDK) {
	values := each(sdk.Messages, func(m *plan.Message) jen.Code { return jen.Id(m.Type).Values() })
	f.Doc("Messages returns a zero value of every message in this package.")
	f.Func().Id("Messages").Params().Index().Add(codec("Message")).Block(
		jen.Return(jen.Index().Add(codec("Message")).Values(gosource.Column(values...))),
	)

	f.Doc("Decode reads whichever of this package's messages is at the start of src, and " +
		"returns it with its length. For any other message of b's firmware the error wraps " +
		"[codec.ErrOtherMessage]. It allocates, which a message's own Decode does not.")
	f.Func().Id("Decode").Params(bufferAndBinding("src")).Params(codec("Message"), jen.Int(), jen.Error()).Block(
		jen.Return(jen.Id("kgenIndex").Dot("Decode").Call(ids("src", "b", "Messages"))),
	)
	f.Line()
	f.Var().Id("kgenIndex").Add(codec("Index"))

	for _, m := range sdk.Messages {
		f.declare(m)
	}
	var queries []jen.Code
	for _, m := range sdk.Messages {
		for _, q := range m.Queries {
			f.declareQuery(m, q)
			queries = append(queries, queryPointer(q))
		}
	}
	list := func(name, typ string, pointers []jen.Code) {
		f.Line()
		f.Var().Id(name).Op("=").Index().Op("*").Add(codec(typ)).Values(gosource.Column(pointers...))
	}
	list("kgenDeclarations", "Declaration", each(sdk.Messages, declarationPointer))
	list("kgenQueries", "Query", queries)
}

func declarationName(m *plan.Message) string      { return "decl" + m.Type }
func declaration(m *plan.Message) *jen.Statement  { return jen.Id(declarationName(m)) }
func declarationPointer(m *plan.Message) jen.Code { return jen.Op("&").Add(declaration(m)) }

func queryName(q *plan.Query) string      { return "query" + q.Method }
func queryPointer(q *plan.Query) jen.Code { return jen.Op("&").Id(queryName(q)) }

func (f file) declare(m *plan.Message) {
	fields := gosource.Fields{gosource.Key("Kind", codec(kinds[m.Kind].constant)), gosource.Key("Format", gosource.Text(m.Format))}
	fields.Text("Enums", m.Enums)
	fields.Text("Types", m.Types)
	fields.Text("Claims", m.Claims)
	fields.Flag("InShutdown", m.Declared.InShutdown)
	fields.Flag("MoveQueue", m.Declared.MoveQueue)
	f.variable(declarationName(m), "Declaration", fields)
}

func (f file) declareQuery(m *plan.Message, q *plan.Query) {
	fields := gosource.Fields{gosource.Key("Command", declarationPointer(m)), gosource.Key("Response", declarationPointer(q.Response))}
	fields.Flag("Repeatable", q.Repeatable)
	fields.Flag("Late", q.Late)
	fields.Text("ReplyParam", q.Reply.Param)
	fields.Int("ReplyBytes", q.Reply.Bytes)
	f.variable(queryName(q), "Query", fields)
}
