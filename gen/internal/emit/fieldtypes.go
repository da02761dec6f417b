package emit

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// This file prints the types that fields have: enumerations, objects and value sets.

func (f file) enumeration(e *plan.Enumeration) {
	lead, subject := "", e.Type
	if e.Doc != "" {
		lead, subject = about(e.Type, e.Doc), "It"
	}
	text := subject + " is a name in the firmware's enumeration " + inert(e.Name) + ". " +
		`The connected firmware gives it its number, and "?N" is the number N.`
	if e.Partial {
		text += " Names that have no constant work as strings."
	}
	f.Doc(lead, text)
	f.Type().Id(e.Type).String()
	f.Doc("enumeration tells kgen check the type's name in the dictionary.")
	f.getter(method("", e.Type, "enumeration").Params().String(), gosource.Text(e.Name))
	if len(e.Members) == 0 {
		return
	}
	f.Doc("The known values of [" + e.Type + "]. To send one that the connected firmware lacks is an error.")
	f.Const().DefsFunc(func(g *jen.Group) {
		for _, m := range e.Members {
			g.Id(m.Const).Id(e.Type).Op("=").Add(gosource.Text(m.Name))
		}
	})
}

func (f file) object(o *plan.Object) {
	origin := "No command of this package creates one: convert it from another SDK's, or from an [mcu.Object]."
	if len(o.Creators) > 0 {
		methods := each(o.Creators, func(m *plan.Message) string { return "[Client." + m.Creates.Method + "]" })
		origin = "It comes from " + either(methods) + ", and converts to and from [mcu.Object]."
	}
	words := cmp.Or(o.Doc, "One "+inert(o.Kind)+" in the MCU's configuration.")
	f.Doc(about(o.Type, words), origin+" To send the zero value is an error.")
	f.Type().Id(o.Type).Add(mcu("Object"))

	forward := func(name string, result jen.Code, doc string) {
		f.Doc(name + " " + doc)
		f.getter(method("o", o.Type, name).Params().Add(result), mcu("Object").Call(jen.Id("o")).Dot(name).Call())
	}
	forward("OID", jen.Uint8(), "returns the number by which the firmware knows o. [mcu.ObjectOf] is the way back.")
	forward("IsZero", jen.Bool(), "reports whether o is no object.")
	forward("String", jen.String(), `returns the oid in decimal, or "none".`)
}

func (f file) valueSet(set *plan.ValueSet) {
	rule := "A number that has no constant is sent and received like any other."
	if set.Bits {
		rule = "It is a set of bits: join them with |. Bits that have no constant are kept."
	}
	f.Doc(about(set.Type, cmp.Or(set.Doc, "A number that has names for its values.")), rule)
	f.Type().Id(set.Type).Id(set.Base)

	f.Doc("The values of [" + set.Type + "] that have a name.")
	f.Const().DefsFunc(func(g *jen.Group) {
		for _, v := range set.Values {
			g.Add(gosource.Comment(v.Doc))
			g.Id(v.Const).Id(set.Type).Op("=").Add(number(set, v))
		}
	})

	if set.Bits {
		f.bitMethods(set)
		return
	}
	f.Doc("String returns the name of v, or its number if it has none.")
	f.Add(method("v", set.Type, "String")).Params().String().Block(
		jen.Switch(jen.Id("v")).BlockFunc(func(g *jen.Group) {
			for _, v := range distinct(set) {
				g.Case(jen.Id(v.Const)).Block(jen.Return(gosource.Text(v.Name)))
			}
		}),
		jen.Return(jen.Qual("fmt", "Sprint").Call(jen.Id(set.Base).Call(jen.Id("v")))),
	)
}

func (f file) bitMethods(set *plan.ValueSet) {
	f.Doc("Has reports whether all of bits are set in v.")
	f.getter(method("v", set.Type, "Has").Params(jen.Id("bits").Id(set.Type)).Bool(),
		jen.Id("v").Op("&").Id("bits").Op("==").Id("bits"))

	names := each(distinct(set), func(v *plan.Value) jen.Code { return number(set, v).Op(":").Add(gosource.Text(v.Name)) })
	f.Doc(`String returns the names of the bits that are set, joined by "|".`)
	f.Add(method("v", set.Type, "String")).Params().String().Block(jen.Return(codec("BitNames").Call(
		jen.Uint32().Call(jen.Id("v")), jen.Map(jen.Uint32()).String().Values(gosource.Column(names...)),
	)))
}

func number(set *plan.ValueSet, v *plan.Value) *jen.Statement {
	if set.Bits {
		return jen.Id(fmt.Sprintf("%#02x", v.Number))
	}
	return jen.Id(strconv.FormatInt(v.Number, 10))
}

// distinct returns the first name of each number.
func distinct(set *plan.ValueSet) []*plan.Value {
	var values []*plan.Value
	seen := map[int64]bool{}
	for _, v := range set.Values {
		if !seen[v.Number] {
			values, seen[v.Number] = append(values, v), true
		}
	}
	return values
}
