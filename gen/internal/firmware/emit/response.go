package emit

import (
	"fmt"
	"strconv"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

func number64(n int64) *jen.Statement { return jen.Id(strconv.FormatInt(n, 10)) }

func key(r *plan.Response) *jen.Statement { return jen.Id(fmt.Sprintf("0x%08x", r.Key())) }

// respond prints the ids of the responses of other packages, whose code was generated without them.
func (f *file) respond() {
	local := f.names.inner()
	k, reply, id := local.take("key"), local.take("reply"), local.take("id")
	f.method("Respond", "sends a response of the core or of a module, under the id that it has in this firmware.").
		Params(jen.Id(k).Add(f.core("Key")), jen.Id(reply).Op("*").Add(f.core("Reply"))).Block(
		jen.Var().Id(id).Int32(),
		jen.Switch(jen.Id(k)).BlockFunc(func(g *jen.Group) {
			for _, r := range f.fw.Responses {
				if r.Type.Path != f.fw.Path {
					g.Case(key(r)).Block(jen.Id(id).Op("=").Lit(r.ID).Add(gosource.Remark(r.Name)))
				}
			}
			g.Default().Block(jen.Return())
		}),
		jen.Id(reply).Dot("SendAs").Call(jen.Id(id)),
	)
}

func (f *file) send(r *plan.Response) {
	local := f.names.inner()
	receiver, oid, w := local.take("r"), local.take("oid"), local.take("w")
	params := []jen.Code{f.mcuParam()}
	if r.HasOID() {
		params = append(params, jen.Id(oid).Add(f.core("OID")))
	}
	f.Doc(plan.SendMethod+" sends the "+r.Kind.String()+" to the host, as:", "\t"+strconv.Quote(r.Format()))
	f.Func().Params(jen.Id(receiver).Id(r.Type.Name)).Id(plan.SendMethod).Params(params...).BlockFunc(func(g *jen.Group) {
		g.Id(w).Op(":=").Id(f.m).Dot("Reply").Call()
		for _, p := range r.Params {
			value := jen.Id(oid)
			if p.GoName != "" {
				value = jen.Id(receiver).Dot(p.GoName)
			}
			g.Id(w).Add(write(p, value))
		}
		if f.fw.Type == "" {
			g.Id(w).Dot("Send").Call(key(r))
		} else {
			g.Id(w).Dot("SendAs").Call(jen.Lit(r.ID))
		}
	})
}

// write returns the call of a firmware.Reply that writes a value.
func write(p *plan.Param, value *jen.Statement) *jen.Statement {
	plain := p.Type.Name == ""
	switch {
	case p.Form == plan.Bytes:
		return jen.Dot("Bytes").Call(value)
	case p.Form == plan.String:
		return jen.Dot("String").Call(value)
	case p.Form == plan.Bool && plain:
		return jen.Dot("Bool").Call(value)
	case p.Form == plan.Bool:
		return jen.Dot("Bool").Call(jen.Bool().Call(value))
	case p.Form == plan.Uint32 && plain:
		return jen.Dot("Uint32").Call(value)
	default:
		return jen.Dot("Uint32").Call(jen.Uint32().Call(value))
	}
}
