package flow

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// A value stands for some of the values that a running program has. It is one of
// the types below, and two that are equal stand for the same.
type value interface{ isValue() }

type (
	// zero is the zero value of whichever type is expected.
	zero struct{}
	// A truth is a boolean.
	truth bool
	// A number is an integer.
	number int64

	// A text is a string that the program spells out, or computes from such.
	text struct {
		s  string
		at token.Pos // where it is spelled
		// steps is how many operations it has come through.
		steps uint8
		// guessed means that a library was given the text, and may have returned it.
		guessed bool
	}

	// An address is a pointer, or the slice, map or channel that refers to some memory.
	// All that is stored in write can be loaded from read, which may hold more.
	address struct{ read, write *node }

	// A record is a struct or an array whose fields or elements are a node's parts.
	record struct{ of *node }

	// A closure is a function, with the variables that it has captured, if any.
	closure struct {
		fn       *ssa.Function
		captured *[]*node
	}

	// A box is an interface that is not nil.
	box struct {
		typ     types.Type
		content *node
		fate    *Fate
	}

	// A literal says that a map still has all the keys with which this instruction made it.
	literal struct{ made *ssa.MakeMap }

	// A foreign value may be anything, as it is only known at run time. Code that is not read has made it.
	foreign struct {
		from   *library   // that made it, or nil
		typ    types.Type // as the library declares it, or nil
		notNil bool
	}
)

func (zero) isValue()    {}
func (truth) isValue()   {}
func (number) isValue()  {}
func (text) isValue()    {}
func (address) isValue() {}
func (record) isValue()  {}
func (closure) isValue() {}
func (box) isValue()     {}
func (foreign) isValue() {}
func (literal) isValue() {}
func (refusal) isValue() {}

// unknown is a foreign value of which not even the source is of interest.
var unknown = foreign{}

// A key names a part of a node. The index of a struct's field or of a tuple's
// member is one, and these are the others.
type key struct {
	index int
	entry string
}

var (
	elements   = key{index: -1} // of an array, slice, map or channel
	mapKeys    = key{index: -2}
	anyEntry   = key{index: -3} // the elements of a map whose keys are not known
	textInside = key{index: -4} // the string that a slice of bytes was made from
	identity   = key{index: -5} // of a library's object
	firstKeys  = key{index: -6} // of a map: a literal, or unknown once a key may have been deleted
)

func field(i int) key { return key{index: i} }

// entry names the element of a map that has the key s.
func entry(s string) key { return key{index: -7, entry: s} }

// part returns the address of a field, or of the elements.
func (a address) part(k key) address {
	a.read.add(record{a.read})
	a.write.add(record{a.write})
	return address{a.read.part(k), a.write.part(k)}
}

// entries returns the address of a map's elements, for a key that is not known.
func (a address) entries() address {
	return address{a.part(elements).read, a.part(anyEntry).write}
}

// newMemory returns the address of memory that holds nothing yet.
func (g *graph) newMemory() address {
	n := g.newNode()
	return address{n, n}
}

// newMap is newMemory for a map.
func (g *graph) newMap(keys value) address {
	m := g.newMemory()
	m.part(firstKeys).write.add(keys)
	m.part(anyEntry).read.flowTo(m.part(elements).write)
	return m
}

// eachAddress calls do for all memory that the values of n may refer to.
func (n *node) eachAddress(do func(address)) {
	n.each(func(v value) {
		switch v := v.(type) {
		case address:
			do(v)
		case foreign:
			do(v.memory(n.graph))
		}
	})
}
