package a

import "github.com/kgen-project/kgen/runtime/firmware/module"

//kgen:firmware
type F struct{}

//kgen:response
type R struct{ Data []byte }

//kgen:command
func (*F) A() uint8 { return 0 } // want `may return a struct that is marked //kgen:response`

//kgen:command
func (*F) B() (error, R) { return nil, R{} } // want `both in that order`

//kgen:command
func (*F) C() *R { return nil } // want `may return a struct`

//kgen:command repeatable // want `are for a query`
func (*F) D() {}

//kgen:command late=R // want `does not send it late`
func (*F) E() R { return R{} }

//kgen:command late=S // want `has no response "S"`
func (*F) G() {}

//kgen:command reply_size=cuont // want `reply_size is a number`
func (*F) H(count uint8) R { return R{} }

//kgen:command id=7 // want `kgen numbers the messages`
func (*F) I() {}

//kgen:command
func (*F) J(data ...byte) {} // want `a fixed number`

//kgen:command
func (*F) K(out *module.DigitalOut) {} // want `the firmware has no DigitalOut`

//kgen:command
func (*F) L(all *module.Outputs) {} // want `embed that module`

//kgen:command
//kgen:param cuont unit=s // want `did you mean "count"?`
//kgen:param count type=instant // want `does not suit`
//kgen:param data format=%u // want `format is`
//kgen:param other claims=pins // want `did you mean "pin"?`
func (*F) M(count uint8, data []byte, other uint8) {}

//kgen:param count unit=s // want `marks a //kgen:command`
func (*F) N(count uint8) {}

//kgen:object
type O struct{}

//kgen:command in_shutdown // want `does not run in a shutdown`
func (*O) Config(oid uint8) {} // want `has the oid of its object already`
