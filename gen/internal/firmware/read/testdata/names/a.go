package a

import (
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
)

//kgen:firmware
type F struct{ module.Outputs }

func NewFirmware() {} // want `generated code declares NewFirmware`

//kgen:command
func (*F) SetLED() {}

//kgen:command
func (*F) SetLed() {} // want `the message "set_led" is declared twice; the other is at testdata`

//kgen:command
func (*F) GetClock() {} // want `the message "get_clock" is declared twice`

//kgen:command name=queue_digital_out
func (*F) Queue() {} // want `declared twice`

//kgen:command
func (*F) Status() {}

//kgen:response
type Status struct{} // want `the message "status" is declared twice`

//kgen:command
func (*F) Params(fanOn, fan_on bool) {} // want `the parameter "fan_on" is declared twice`

//kgen:command
func (*F) Wärme() {} // want `cannot be a name on the wire`

//kgen:command name=a=b // want `cannot be a name on the wire`
func (*F) Odd() {}

//kgen:command
func (*F) Number(ledPin uint8) {} // want `give it the type firmware.Pin`

//kgen:command
//kgen:param pin name=led
func (*F) Renamed(pin firmware.Pin) {} // want `would not take led for a pin`

//kgen:enumeration
type Value uint8 // want `for a name of this enumeration`

const ValueOne Value = 1

//kgen:enumeration name=side
type Side uint8

const Left Side = 0

//kgen:command
func (*F) Turn(nearSide bool) {} // want `a name of the enumeration side`

//kgen:constant
const ClockFreq = 1 // want `the constant "CLOCK_FREQ" is declared twice`

//kgen:response
type Fits struct{ A0, A1, A2, A3, A4, A5, A6, A7, A8, A9, B0, B1, B2, B3, B4, B5, B6, B7, B8, B9, C0, C1, C2, C3, C4, C5, C6, C7, C8, C9, D0, D1, D2, D3, D4, D5, D6, D7, D8, D9, E0, E1, E2, E3, E4, E5, E6, E7, E8, E9, F0, F1, F2, F3, F4, F5, F6, F7 bool }

//kgen:response
type Huge struct{ A0, A1, A2, A3, A4, A5, A6, A7, A8, A9, B0, B1, B2, B3, B4, B5, B6, B7, B8, B9, C0, C1, C2, C3, C4, C5, C6, C7, C8, C9, D0, D1, D2, D3, D4, D5, D6, D7, D8, D9, E0, E1, E2, E3, E4, E5, E6, E7, E8, E9, F0, F1, F2, F3, F4, F5, F6, F7, F8 bool } // want `huge can never be sent: it takes at least 60 bytes, and a block holds 59`

//kgen:command
func (*F) SetLED(again bool) {} // want `SetLED is declared twice`
