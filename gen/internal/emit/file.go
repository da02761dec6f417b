package emit

import (
	"strings"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/internal/gosource"
)

// A file collects the declarations of one Go file.
type file struct{ gosource.File }

// method starts the declaration of a method. The receiver's name may be empty.
func method(receiver, typ, name string) *jen.Statement {
	return jen.Func().Params(jen.Id(receiver).Id(typ)).Id(name)
}

// getter prints a function that only returns a value, on one line if gofmt keeps it so.
func (f file) getter(signature *jen.Statement, result jen.Code) {
	f.Add(signature).Custom(jen.Options{Open: "{", Close: "}"}, jen.Return(result))
}

// function prints a function whose parameters get a line each if they do not fit on one.
func (f file) function(name *jen.Statement, params []jen.Code, results jen.Code, body func(*jen.Group)) {
	f.Add(gosource.Fit(len(" {"), params, func(params jen.Code) *jen.Statement {
		return jen.Add(name).Params(params).Add(results)
	})).BlockFunc(body)
}

// variable prints a package variable that holds a struct of package codec.
func (f file) variable(name, typ string, fields []jen.Code) {
	f.Line()
	f.Add(gosource.Fit(0, fields, func(fields jen.Code) *jen.Statement {
		return jen.Var().Id(name).Op("=").Add(codec(typ)).Values(fields)
	}))
}

// returnCall returns "return callee(args)", for a line that is one tab in.
func returnCall(callee jen.Code, args []jen.Code) jen.Code {
	return gosource.Fit(gosource.Tab, args, func(args jen.Code) *jen.Statement {
		return jen.Return(jen.Add(callee).Call(args))
	})
}

// returnIfError returns "if err != nil { return results }".
func returnIfError(results ...jen.Code) jen.Code {
	return jen.If(jen.Err().Op("!=").Nil()).Block(jen.Return(results...))
}

// These name something in one of the runtime's packages.

func codec(name string) *jen.Statement { return jen.Qual(gosource.Codec, name) }
func mcu(name string) *jen.Statement   { return jen.Qual(gosource.MCU, name) }
func wire(name string) *jen.Statement  { return jen.Qual(gosource.Wire, name) }

// runtimeClient is the mcu.Client inside the receiver c.
func runtimeClient() *jen.Statement { return jen.Id("c").Dot("rt") }

// ids returns a list of variables: "n, err".
func ids(names ...string) *jen.Statement {
	return jen.List(each(names, func(name string) jen.Code { return jen.Id(name) })...)
}

// goType returns a type that the plan names, such as "uint8" or "mcu.Instant".
func goType(name string) *jen.Statement {
	if name, ok := strings.CutPrefix(name, "mcu."); ok {
		return mcu(name)
	}
	return jen.Id(name)
}

// convert returns an expression of type from as one of type to.
func convert(value jen.Code, from, to string) jen.Code {
	if from == to {
		return value
	}
	return goType(to).Call(value)
}

func each[T, R any](list []T, result func(T) R) []R {
	results := make([]R, len(list))
	for i, element := range list {
		results[i] = result(element)
	}
	return results
}
