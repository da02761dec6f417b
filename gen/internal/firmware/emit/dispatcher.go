package emit

import (
	"fmt"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/internal/gosource"
)

// The dispatcher's fields for a kind of object have these prefixes. No two kinds get one name,
// as a kind is spelt out after the prefix.
const (
	poolPrefix  = "all_"
	countPrefix = "used_"
)

func (f *file) pool(o *plan.Object) *jen.Statement  { return jen.Id(f.d).Dot(poolPrefix + o.Kind) }
func (f *file) count(o *plan.Object) *jen.Statement { return jen.Id(f.d).Dot(countPrefix + o.Kind) }

// method starts a method of the dispatcher.
func (f *file) method(name, doc string) *jen.Statement {
	f.Doc(name + " " + doc)
	return f.Func().Params(jen.Id(f.d).Op("*").Id(f.dispatcher)).Id(name)
}

func (f *file) constructor() {
	f.Doc(f.dispatcher + " holds all of the firmware's state, and is its [firmware.Dispatcher].")
	table := jen.Nil()
	f.Type().Id(f.dispatcher).StructFunc(func(g *jen.Group) {
		// The small fields come first, where an 8-bit chip reaches them quickest.
		for _, o := range f.fw.Objects {
			g.Id(countPrefix + o.Kind).Uint8()
		}
		g.Id("state").Id(f.fw.Type)
		for _, o := range f.fw.Objects {
			g.Id(poolPrefix + o.Kind).Index(jen.Lit(o.Capacity)).Add(f.qualified(o.Type.Path, o.Type.Name)).
				Add(gosource.Remark(fmt.Sprintf("from slot %d", o.Slot)))
		}
		if len(f.fw.Objects) > 0 {
			g.Id("oids").Add(f.core("OIDTable"))
			table = jen.Op("&").Id(f.d).Dot("oids")
		}
	})

	local := f.names.inner()
	board, err := local.take("board"), local.take("err")
	f.Doc(plan.Constructor + " boots the firmware on a board, with a zero [" + f.fw.Type + "]. [firmware.MCU.Run] is its loop.")
	f.Func().Id(plan.Constructor).Params(jen.Id(board).Add(f.core("Board"))).Op("*").Add(f.core("MCU")).BlockFunc(func(g *jen.Group) {
		g.Id(f.d).Op(":=").New(jen.Id(f.dispatcher))
		g.Id(f.m).Op(":=").Add(f.core("New")).Call(jen.Id(board), f.core("Opaque").Call(jen.Id(f.d)), table)
		g.Id(f.m).Dot("Boot").Call()
		for _, h := range f.fw.Hooks {
			switch {
			case h.Event != plan.Boot:
			case h.Fails:
				g.Add(onError(err, f.call(h.Call, operands{}), jen.Id(f.m).Dot("Shutdown").Call(jen.Id(err))))
			default:
				g.Add(f.call(h.Call, operands{}))
			}
		}
		g.Return(jen.Id(f.m))
	})

	f.method("Dictionary", "returns the board's dictionary. If the compiler finds none, add the chip to the firmware's kgen:board directive.").
		Params().String().Block(jen.Return(jen.Id(f.dictionary)))
}

// onError returns "if err := call; err != nil { then }".
func onError(err string, call, then jen.Code) *jen.Statement {
	return jen.If(jen.Id(err).Op(":=").Add(call), jen.Id(err).Op("!=").Nil()).Block(then)
}

// operands are what a call has at hand beside the dispatcher and the MCU.
type operands struct {
	object *jen.Statement
	oid    string
	onWire []jen.Code
}

func (f *file) call(c plan.Call, with operands) *jen.Statement {
	var args []jen.Code
	for _, s := range c.Leading {
		if value := f.value(s, with); s.Holder == plan.FromState {
			args = append(args, jen.Op("&").Add(value))
		} else {
			args = append(args, value)
		}
	}
	return f.value(c.Receiver, with).Dot(c.Method).Call(slices.Concat(args, with.onWire)...)
}

func (f *file) value(s plan.Source, with operands) (value *jen.Statement) {
	switch s.Holder {
	case plan.FromState:
		value = jen.Id(f.d).Dot("state")
	case plan.FromBasics:
		value = jen.Parens(f.core("Basics").Values())
	case plan.FromObject:
		value = jen.Add(with.object)
	case plan.FromMCU:
		value = jen.Id(f.m)
	case plan.FromOID:
		value = jen.Id(with.oid)
	}
	for _, field := range s.Fields {
		value.Dot(field)
	}
	return value
}

func (f *file) halt() {
	i := f.names.inner().take("i")
	f.method("Halt", "runs the hooks of a shutdown.").Params(f.mcuParam()).BlockFunc(func(g *jen.Group) {
		for _, h := range f.fw.Hooks {
			switch {
			case h.Event != plan.Shutdown:
			case h.Object == nil:
				g.Add(f.call(h.Call, operands{}))
			default:
				g.For(jen.Id(i).Op(":=").Range().Add(f.count(h.Object))).Block(f.call(h.Call, operands{object: f.pool(h.Object).Index(jen.Id(i))}))
			}
		}
	})
}

// reasonID prints a table and a loop, which take less flash than a switch of strings.
func (f *file) reasonID() {
	var texts []jen.Code
	for _, text := range f.fw.Reasons {
		texts = append(texts, gosource.Text(text))
	}
	f.Doc(fmt.Sprintf("%s are the static strings, whose ids count up from %d.", f.reasons, plan.FirstReason))
	f.Var().Id(f.reasons).Op("=").Index(jen.Op("...")).Add(f.core("Reason")).Values(gosource.Column(texts...))

	local := f.names.inner()
	why, reason, i := local.take("why"), local.take("reason"), local.take("i")
	f.method("ReasonID", "returns the id of an error's static string.").Params(jen.Id(why).Error()).Uint16().Block(
		jen.List(jen.Id(reason), jen.Id("_")).Op(":=").Id(why).Assert(f.core("Reason")),
		jen.For(jen.Id(i).Op(":=").Range().Id(f.reasons)).Block(
			jen.If(jen.Id(f.reasons).Index(jen.Id(i)).Op("==").Id(reason)).Block(
				jen.Return(jen.Lit(plan.FirstReason).Op("+").Uint16().Call(jen.Id(i))))),
		jen.Return(jen.Lit(plan.FirstReason+slices.Index(f.fw.Reasons, f.fw.OtherReason))).Add(gosource.Remark(f.fw.OtherReason)),
	)
}
