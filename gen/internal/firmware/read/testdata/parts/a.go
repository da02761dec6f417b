package a

import (
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
)

//kgen:firmware
type F struct { // want `room for 265 objects`
	module.Outputs                 //kgen:capacity digital_ot=2 // want `did you mean "digital_out"?`
	*module.Buttons                // want `a pointer would be nil`
	again           module.Outputs // want `has the module Outputs twice`
	n               uint8          //kgen:capacity 2 // want `whose type is a //kgen:module`
}

//kgen:firmware // want `a package has one firmware`
type G struct{}

//kgen:module
type Unused struct{} // want `F does not embed the module Unused`

//kgen:object max=0 // want `from 1 to 255`
type Orphan struct{} // want `nothing creates a Orphan`

//kgen:object
type Number uint8 // want `marks a struct type`

//kgen:command
func (*Number) Config() {}

//kgen:object max=255
//kgen:response // want `cannot be both`
type Many struct{}

//kgen:command
func (*Many) Config() {}

func (*Many) OnBoot() {} // want `no Many exists at boot`

func (*Many) OnShutDown() {} // want `the hook is spelt OnShutdown`

func (*F) OnShutdown() error { return nil } // want `a result that nothing would use`

func (*F) OnBoot(pin firmware.Pin) {} // want `takes at most`

//kgen:object module=Unsued // want `did you mean "Unused"?`
type Lost struct{}

type plain struct{}

//kgen:command
func (plain) Stray() {} // want `which is not marked`

type brake struct{}

func (*brake) OnShutdown() {}

//kgen:object
type Winch struct {
	*brake // want `the OnShutdown of brake would never be called`
	*Many
}

//kgen:command
func (*Winch) Config() {}
