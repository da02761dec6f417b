package emit

import (
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// client prints what every SDK has.
func (f file) client(sdk *plan.SDK) {
	f.PackageDoc(packageDoc(sdk)...)
	f.Doc("If this line does not compile, upgrade the module github.com/kgen-project/kgen.")
	f.Const().Id("_").Op("=").Add(codec("SupportsSDK3"))

	f.Doc("A Client sends and receives this package's messages on one connection. It is a " +
		"small value, and safe for concurrent use.")
	f.Type().Id("Client").Struct(jen.Id("rt").Add(mcu("Client")))

	f.Doc("Bind returns a client for conn. A message that the firmware lacks, or has in a " +
		"format that does not fit, fails only when it is used, unless it is among the " +
		"required ones: then Bind fails, and lists every such message.")
	f.Func().Id("Bind").
		Params(jen.Id("conn").Op("*").Add(mcu("Conn")), jen.Id("required").Op("...").Add(codec("Message"))).
		Params(jen.Id("Client"), jen.Error()).
		Block(
			ids("rt", "err").Op(":=").Add(mcu("Bind")).Call(ids("conn", "kgenDeclarations", "kgenQueries", "required").Op("...")),
			jen.Return(jen.Id("Client").Values(jen.Id("rt")), jen.Err()),
		)

	f.Doc("With returns a client that applies opts to its sends and queries.")
	f.Add(clientMethod("With")).Params(jen.Id("opts").Add(mcu("Options"))).Id("Client").Block(
		jen.Return(jen.Id("Client").Values(runtimeClient().Dot("With").Call(jen.Id("opts")))),
	)

	f.Doc("Has reports whether the firmware has m's message, in a format that fits.")
	f.Add(clientMethod("Has")).Params(jen.Id("m").Add(codec("Message"))).Bool().Block(
		jen.Return(runtimeClient().Dot("Has").Call(jen.Id("m"))),
	)

	f.Doc("Conn returns the connection that the client was bound to.")
	f.Add(clientMethod("Conn")).Params().Op("*").Add(mcu("Conn")).Block(
		jen.Return(runtimeClient().Dot("Conn").Call()),
	)
}

func clientMethod(name string) *jen.Statement { return method("c", "Client", name) }

func packageDoc(sdk *plan.SDK) []string {
	const rest = "and a [Client] that sends and receives them. [Bind] makes the client from a connection."
	switch name := "Package " + sdk.Package; {
	case sdk.Package == "main":
		return nil
	case sdk.Doc == "":
		return []string{name + " has a type for each message of a Klipper firmware, " + rest}
	case strings.HasPrefix(sdk.Doc, "Package "):
		return []string{sdk.Doc, "The package has a type for each of the firmware's messages, " + rest}
	default:
		return []string{about(name, sdk.Doc), "The package has a type for each of the firmware's messages, " + rest}
	}
}

var constantReaders = map[string]string{"int64": "Int", "float64": "Float", "string": "Text"}

func (f file) constants(list []*plan.Constant) {
	f.Doc("Constants reads the constants of the connected firmware. Each method reports " +
		"whether the firmware has the constant, with a value of that type.")
	f.Type().Id("Constants").Struct(jen.Id("rt").Add(mcu("Client")))

	f.Doc("Constants returns the values that the connected firmware was built with.")
	f.Add(clientMethod("Constants")).Params().Id("Constants").Block(jen.Return(jen.Id("Constants").Call(jen.Id("c"))))

	for _, c := range list {
		f.Doc(constantDoc(c))
		f.Add(method("c", "Constants", c.Method)).Params().Params(goType(c.GoType), jen.Bool()).Block(
			jen.Return(runtimeClient().Dot("Dictionary").Call().Dot(constantReaders[c.GoType]).Call(gosource.Text(c.Name))),
		)
	}
}

func constantDoc(c *plan.Constant) string {
	words, _ := predicate(c.Doc)
	if noun, ok := strings.CutPrefix(words, "is "); ok {
		return c.Method + " returns " + strings.TrimSuffix(noun, ".") + ". The firmware calls it " + inert(c.Name) + "."
	}
	return c.Method + " returns the firmware's " + inert(c.Name) + ", and whether it has one. " + c.Doc
}
