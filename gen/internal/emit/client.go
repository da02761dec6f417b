package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
)

// client prints what every SDK has.
func client(f *jen.File, sdk *plan.SDK) {
	if sdk.Package != "main" {
		f.PackageComment("// Package " + sdk.Package + " has a type for each message of a Klipper firmware, and a [Client]")
		f.PackageComment("// that sends and receives them. [Bind] makes the client from a connection.")
	}
	doc(f, "If this line does not compile, upgrade the module github.com/kgen-project/kgen.")
	f.Const().Id("_").Op("=").Add(codec("SupportsSDK1"))

	doc(f, "A Client sends and receives this package's messages on one connection. It is a", "small value, and safe for concurrent use.")
	f.Type().Id("Client").Struct(jen.Id("rt").Add(mcu("Client")))

	doc(f, "Bind returns a client for conn. A message that the firmware lacks, or has in a",
		"format that does not fit, fails only when it is used, unless it is among the",
		"required ones: then Bind fails, and lists every such message.")
	f.Func().Id("Bind").Params(jen.Id("conn").Op("*").Add(mcu("Conn")), jen.Id("required").Op("...").Add(codec("Message"))).
		Params(jen.Id("Client"), jen.Error()).Block(
		jen.List(jen.Id("rt"), jen.Err()).Op(":=").Add(mcu("Bind")).Call(jen.Id("conn"), jen.Id(allDeclarations), jen.Id(allQueries), jen.Id("required...")),
		jen.Return(jen.Id("Client").Values(jen.Id("rt")), jen.Err()))

	doc(f, "With returns a client that applies opts to its sends and queries.")
	clientMethod(f, "With").Params(jen.Id("opts").Add(mcu("Options"))).Id("Client").Block(
		jen.Return(jen.Id("Client").Values(runtime().Dot("With").Call(jen.Id("opts")))))

	doc(f, "Has reports whether the firmware has m's message, in a format that fits.")
	clientMethod(f, "Has").Params(jen.Id("m").Add(codec("Message"))).Bool().Block(jen.Return(runtime().Dot("Has").Call(jen.Id("m"))))

	doc(f, "Conn returns the client's connection.")
	clientMethod(f, "Conn").Params().Op("*").Add(mcu("Conn")).Block(jen.Return(runtime().Dot("Conn").Call()))
}

var constantReaders = map[string]string{"int64": "Int", "float64": "Float", "string": "Text"}

func constants(f *jen.File, list []*plan.Constant) {
	doc(f, "Constants reads the constants of the connected firmware. Each method reports", "whether the firmware has the constant, with a value of that type.")
	f.Type().Id("Constants").Struct(jen.Id("rt").Add(mcu("Client")))

	doc(f, "Constants returns the constants of the connected firmware.")
	clientMethod(f, "Constants").Params().Id("Constants").Block(jen.Return(jen.Id("Constants").Call(jen.Id("c"))))

	for _, c := range list {
		doc(f, c.Method+" returns the constant "+inert(c.Name)+".")
		f.Func().Params(jen.Id("c").Id("Constants")).Id(c.Method).Params().Params(jen.Id(c.GoType), jen.Bool()).Block(
			jen.Return(runtime().Dot("Dictionary").Call().Dot(constantReaders[c.GoType]).Call(literal(c.Name))))
	}
}

func enumeration(f *jen.File, e *plan.Enumeration) {
	text := []string{
		e.Type + " is a name in the enumeration " + inert(e.Name) + ".",
		`The connected firmware gives it its number, and "?N" is the number N.`,
	}
	if e.Partial {
		text = append(text, "Names that have no constant work as strings.")
	}
	doc(f, text...)
	f.Type().Id(e.Type).String()
	doc(f, "enumeration tells kgen check the type's name in the dictionary.")
	f.Func().Params(jen.Id(e.Type)).Id("enumeration").Params().String().Add(returns(literal(e.Name)))
	if len(e.Members) == 0 {
		return
	}
	doc(f, "Names of type ["+e.Type+"].")
	f.Const().DefsFunc(func(g *jen.Group) {
		for _, m := range e.Members {
			g.Id(m.Const).Id(e.Type).Op("=").Add(literal(m.Name))
		}
	})
}
