package a

import "machine"

//kgen:firmware
type F struct{}

//kgen:unit s scale=0 // want `a number above zero`
type A uint8

//kgen:unit m // want `marks an integer type`
type B float32

//kgen:unit // want `needs a unit or a scale`
type C uint8

//kgen:text // want `marks a []byte type`
type D string

//kgen:values // want `E has no constants`
type E uint8

//kgen:flags // want `no constant with a bit`
type G uint8

const GNone G = 0

//kgen:enumeration
type H int8

const (
	HLow H = -1 // want `is negative`
	HOn  H = 1
	HON  H = 2 // want `the name "on" is declared twice`
)

//kgen:enumeration // want `its own use for the name pin`
type Pin uint8

const First Pin = 0

//kgen:value name=x // want `is not marked`
const Loose = 1

//kgen:constant
const (
	Huge = 1 << 70     // want `a dictionary cannot hold Huge`
	Root = 1i          // want `cannot hold Root`
	Raw  = "\xff"      // want `cannot hold Raw`
	LED  = machine.LED // want `cannot tell what LED is`
)
