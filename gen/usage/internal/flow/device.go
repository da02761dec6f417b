package flow

import (
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"
)

const (
	module = "github.com/kgen-project/kgen/"
	// DevicePath is the package of kgen's devices. They are read like any other library.
	DevicePath = module + "runtime/device"
)

func pathOf(fn *ssa.Function) string {
	for fn.Parent() != nil {
		fn = fn.Parent()
	}
	if fn.Pkg != nil {
		return fn.Pkg.Pkg.Path()
	}
	if fn.Object() == nil || fn.Object().Pkg() == nil {
		return ""
	}
	return fn.Object().Pkg().Path()
}

func (s *survey) inDevice(fn *ssa.Function) bool {
	return strings.HasPrefix(pathOf(fn), DevicePath+"/") && !s.Checks(fn)
}

// isDemand reports whether fn takes the name of a feature, and a list of the messages or constants for it.
func isDemand(fn *ssa.Function) bool {
	return fn.Signature.Variadic() && pathOf(fn) == DevicePath+"/internal/feature"
}

// noteDevice looks at a call of a function that is read, in case that is a device's.
func (c *call) noteDevice(fn *ssa.Function) {
	switch last := len(c.results) - 1; {
	case c.byLibrary || !c.inDevice(fn):
	case isDemand(fn) && !isDemand(c.frame.fn):
		c.demands = append(c.demands, c)
	case !c.inDevice(c.frame.fn) && fn.Signature.Recv() == nil && last >= 0 && isError(fn.Signature.Results().At(last).Type()):
		c.results[last].add(refusal{c.instr, unsupportedError})
		c.results[last].add(zero{}) // so that one device which is refused does not hide the next
	}
}

// A Demand is what a device needs of a firmware for a feature: all of some messages, or one of some names.
type Demand struct {
	Feature  string
	Messages []types.Type
	Names    []string
	// Entrances are the calls of devices that lead to it.
	Entrances []ssa.CallInstruction
}

// Demands returns the demands that the program can get to, in the order in which a device makes them.
func (r *Run) Demands() (demands []Demand) {
	for _, c := range r.demands {
		d := Demand{Entrances: entrances([]*frame{c.frame}, func(by caller) bool { return !r.inDevice(by.frame.fn) })}
		for _, name := range textsIn(c.args[len(c.args)-2]) {
			d.Feature = name.Value // of several, the last is the most specific
		}
		listed := elementsOf(c.args[len(c.args)-1])
		r.settle()
		for _, v := range listed.values {
			if b, ok := v.(box); ok {
				d.Messages = append(d.Messages, b.typ)
			} else if t, ok := v.(text); ok {
				d.Names = append(d.Names, t.s)
			}
		}
		demands = append(demands, d)
	}
	return demands
}
