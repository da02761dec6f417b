package emit

import (
	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/plan"
	"github.com/kgen-project/kgen/internal/gosource"
	"github.com/kgen-project/kgen/parse"
)

// This file has the expressions that take a field of each form to the wire and back.

var limits = map[parse.Type][2]jen.Code{
	parse.Uint8:  {jen.Lit(0), jen.Qual("math", "MaxUint8")},
	parse.Uint16: {jen.Lit(0), jen.Qual("math", "MaxUint16")},
	parse.Int16:  {jen.Qual("math", "MinInt16"), jen.Qual("math", "MaxInt16")},
	parse.Uint32: {jen.Lit(0), jen.Qual("math", "MaxUint32")},
	parse.Int32:  {jen.Qual("math", "MinInt32"), jen.Qual("math", "MaxInt32")},
}

var consumers = map[parse.Type]string{
	parse.Uint8: "ConsumeUint8", parse.Uint16: "ConsumeUint16", parse.Int16: "ConsumeInt16",
	parse.Uint32: "ConsumeInt", parse.Int32: "ConsumeInt32",
}

// bounds returns the least and the greatest number that the firmware holds.
func bounds(f *plan.Field) (lo, hi jen.Code) {
	if f.Int8 {
		return jen.Qual("math", "MinInt8"), jen.Qual("math", "MaxInt8")
	}
	return limits[f.Type][0], limits[f.Type][1]
}

// value returns f in the message m.
func value(f *plan.Field) *jen.Statement { return jen.Id("m").Dot(f.Name) }

// refusal returns the statement that fails Append if f cannot be sent, or nil if it always can.
func refusal(m *plan.Message, f *plan.Field) jen.Code {
	switch check := (fieldCheck{m, f, jen.Id("dst")}); {
	case f.Form == plan.OID:
		return check.failIf(value(f).Dot("IsZero").Call(), "NoObject")
	case f.Form == plan.Span, f.Form == plan.Valued && f.Values.Base != f.HeldType():
		return check.inRange(value(f))
	case f.Form == plan.Scaled:
		return check.failIf(jen.Op("!").Add(scale(f)).Dot("Holds").Call(value(f)), "OffScale", value(f), scale(f))
	default:
		return nil
	}
}

// A fieldCheck prints statements that fail a method of a message for one of its fields.
type fieldCheck struct {
	m      *plan.Message
	f      *plan.Field
	result jen.Code // what the method returns beside the error
}

func (c fieldCheck) failIf(condition jen.Code, errorMethod string, args ...jen.Code) jen.Code {
	args = append([]jen.Code{gosource.Text(c.f.Param)}, args...)
	return jen.If(condition).Block(gosource.Fit(2*gosource.Tab, args, func(args jen.Code) *jen.Statement {
		return jen.Return(c.result, declaration(c.m).Dot(errorMethod).Call(args))
	}))
}

func (c fieldCheck) inRange(v jen.Code) jen.Code {
	lo, hi := bounds(c.f)
	return c.failIf(jen.Add(v).Op("<").Add(lo).Op("||").Add(v).Op(">").Add(hi), "OutOfRange", jen.Int64().Call(v), lo, hi)
}

func scale(f *plan.Field) *jen.Statement { return jen.Id(f.Scale.Var) }

// bits returns f as the uint32 that is sent. It is nil for a name or a buffer.
func bits(f *plan.Field) jen.Code {
	switch f.Form {
	case plan.Enumerated, plan.Bytes, plan.Text:
		return nil
	case plan.Flag:
		return codec("Bit").Call(value(f))
	case plan.OID:
		return jen.Uint32().Call(value(f).Dot("OID").Call())
	case plan.Scaled:
		return scale(f).Dot("Bits").Call(value(f))
	default:
		return convert(value(f), f.GoType(), "uint32")
	}
}

// appender returns the call that appends f to dst. It is nil for a name or a buffer.
func appender(f *plan.Field) jen.Code {
	switch v := bits(f); {
	case v == nil:
		return nil
	case f.GoType() == "int16":
		return wire("AppendInt16").Call(jen.Id("dst"), value(f))
	default:
		return wire("AppendInt").Call(jen.Id("dst"), v)
	}
}

// arg returns f as a codec.Arg.
func arg(f *plan.Field) jen.Code {
	switch f.Form {
	case plan.Enumerated:
		return codec("Arg").Values(gosource.Key("Name", jen.String().Call(value(f))))
	case plan.Bytes, plan.Text:
		return codec("Arg").Values(gosource.Key("Bytes", convert(value(f), f.GoType(), "[]byte")))
	default:
		return codec("Arg").Values(gosource.Key("Int", bits(f)))
	}
}

// printed returns f as the protocol's text form shows it.
func printed(f *plan.Field) jen.Code {
	switch f.Form {
	case plan.Instant, plan.Text:
		return convert(value(f), f.GoType(), f.WireType())
	case plan.Scaled:
		return scale(f).Dot("Steps").Call(value(f))
	default:
		return value(f)
	}
}

// consumer returns the call that reads field i of m.
func consumer(m *plan.Message, i int) jen.Code {
	switch f, from := m.Fields[i], ids("src", "n"); f.Form {
	case plan.Enumerated:
		return binding("ConsumeName").Call(from, declarationPointer(m), jen.Lit(i))
	case plan.Bytes, plan.Text:
		return wire("ConsumeBytes").Call(from)
	case plan.Flag, plan.Instant:
		return wire("ConsumeInt").Call(from)
	default:
		return wire(consumers[f.Type]).Call(from)
	}
}

// decoded returns what its consumer read as a value of f's type.
func decoded(f *plan.Field) jen.Code {
	switch local := jen.Id(f.Local); f.Form {
	case plan.Flag:
		return local.Op("!=").Lit(0)
	case plan.OID:
		return convert(mcu("ObjectOf").Call(local), "mcu.Object", f.GoType())
	case plan.Scaled:
		return scale(f).Dot("Value").Call(jen.Int64().Call(local))
	default:
		return convert(local, f.WireType(), f.GoType())
	}
}
