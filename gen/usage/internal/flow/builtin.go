package flow

import (
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// builtin evaluates a call of one of the language's own functions.
func (c *call) builtin(fn *ssa.Builtin) {
	result := c.result(0)
	switch fn.Name() {
	case "append":
		// The result is the slice that was given, or a longer copy of it.
		longer := c.newMemory()
		loadElements(c.args[0], longer.part(elements).write)
		c.args[0].flowTo(result)
		result.add(longer)
		c.copyElements(result)
	case "copy":
		c.copyElements(c.args[0])
		result.add(unknown)
	case "clear", "close", "delete":
		if _, isMap := core(c.instr.Common().Args[0].Type()).(*types.Map); isMap {
			c.args[0].eachAddress(func(a address) { a.part(firstKeys).write.add(unknown) })
		} else {
			send(c.args[0], c.single(zero{}))
		}
	case "len":
		c.args[0].each(func(v value) { result.add(length(v, c.instr.Common().Args[0].Type())) })
	case "min", "max":
		for _, arg := range c.args {
			arg.flowTo(result)
		}
	case "ssa:wrapnilchk":
		c.args[0].flowTo(result)
	case "panic": // in a go or defer statement
		c.args[0].flowTo(c.panicsOf(c.frame.fn))
	case "recover":
		c.frame.caught.flowTo(result)
		result.add(unknown)
		c.frame.recovers.signal()
	default:
		result.add(unknown)
	}
	c.returns.signal()
}

// copyElements stores the elements of the second argument, a slice or a string.
func (c *call) copyElements(to *node) {
	if isString(c.instr.Common().Args[1].Type()) {
		send(to, c.single(unknown))
	} else {
		send(to, elementsOf(c.args[1]))
	}
}

func length(v value, t types.Type) value {
	if s, ok := spellZero(v, t).(text); ok {
		return number(len(s.s))
	}
	switch t.Underlying().(type) {
	case *types.Slice, *types.Map:
		if v == (zero{}) {
			return number(0)
		}
	}
	return unknown
}
