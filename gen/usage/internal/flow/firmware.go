package flow

import (
	"go/types"
	"slices"

	"github.com/kgen-project/kgen/parse"
)

// This file has the questions that a program can ask a firmware: Has, Bind, and its constants.

// A Firmware gives the answers of one run.
type Firmware struct {
	*parse.Dictionary
	// Has says whether a message of some type fits, if that is known.
	Has func(message types.Type) (has, known bool)
}

// ConstantReaders are the methods of a dictionary that read a constant.
var ConstantReaders = []string{"Int", "Float", "Text"}

// A Constant is the name of a firmware's constant, and the one of ConstantReaders that reads it.
type Constant struct{ Name, Reader string }

// fits returns the value of Has(v).
func (r *Run) fits(v value) value {
	if message, ok := v.(box); ok && r.firmware != nil {
		if has, known := r.firmware.Has(message.typ); known {
			return truth(has)
		}
	}
	return unknown
}

// has calls answer with the value of Has for each message.
func (r *Run) has(messages *node, answer func(value)) {
	messages.each(func(v value) {
		if b, ok := v.(box); ok {
			b.fate.Inspected = true
		}
		if v != (zero{}) { // Has(nil) panics
			answer(r.fits(v))
		}
	})
}

// bind evaluates an SDK's Bind. Where the program copes with its error, that is another way to ask Has.
func (c *call) bind(l *library, sig *types.Signature, args []*node) {
	refused := refusal{c.instr, mismatchError}
	if c.firmware == nil || !c.Copes(c.instr) {
		l.call(sig, args, c.results)
		c.result(1).add(refused)
		return
	}
	l.call(sig, args[:1], []*node{c.result(0)})
	required := c.variadicArguments()
	if required == nil { // the slice may be empty
		required = []*node{elementsOf(args[1])}
		c.result(1).add(zero{})
	}
	for i, messages := range required {
		err := c.newNode()
		required[i] = err
		c.has(messages, func(fits value) {
			if canBe(fits, true) {
				err.add(zero{})
			}
			if canBe(fits, false) {
				err.add(refused)
			}
		})
	}
	c.join(required, c.result(1), refused)
}

// readConstant gives a call the value of a constant, and whether the firmware has it.
func (c *call) readConstant(constant Constant) {
	s, present := c.firmware.Text(constant.Name)
	var v value = text{s: s}
	switch constant.Reader {
	case "Int":
		n, ok := c.firmware.Int(constant.Name)
		v, present = number(n), ok
	case "Float":
		_, present = c.firmware.Float(constant.Name)
		v = unknown
	}
	c.result(0).add(v)
	c.result(1).add(truth(present))
}

// ReadsConstant reports whether fn is one of a dictionary's ConstantReaders.
func ReadsConstant(fn *types.Func) bool {
	return fn != nil && slices.Contains(ConstantReaders, fn.Name()) && fn.FullName() == "(*"+module+"parse.Dictionary)."+fn.Name()
}

// readDictionary evaluates such a call. Only a connection's dictionary is known to be the firmware's.
func (c *call) readDictionary(l *library, sig *types.Signature, args []*node) {
	giveUp := c.newNode()
	giveUp.once(func() { l.call(sig, args, c.results) })
	args[0].eachPair(args[1], func(dictionary, name value) {
		d, _ := dictionary.(foreign)
		if t, ok := name.(text); ok && d.from != nil && qualifiedName(d.from.fn) == module+"runtime/mcu.Dictionary" {
			c.readConstant(Constant{t.s, l.fn.Name()})
		} else {
			giveUp.signal()
		}
	})
}
