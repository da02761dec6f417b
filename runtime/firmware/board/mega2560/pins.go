//go:build atmega2560

package mega2560

import (
	"device/avr"
	"runtime/volatile"
	"unsafe"

	"github.com/kgen-project/kgen/runtime/firmware"
)

// pins implement [firmware.Pins]. They use the registers, as machine lacks some of the
// pins and waits for the converter.
type pins struct{}

// A port is the registers of eight pins.
type port struct{ in, direction, out volatile.Register8 }

// The ports A to G lie one after another, and so do H to L. There is no port I.
const (
	addressOfA, addressOfH = 0x20, 0x100

	portE, portF, portG, portH, portI, portK, portL = 4, 5, 6, 7, 8, 10, 11
)

func locate(pin firmware.Pin) (p *port, bit uint8) {
	const size = uint8(unsafe.Sizeof(port{}))
	letter := uint8(pin) / 8
	if letter > portI {
		letter--
	}
	address := addressOfA + uintptr(size*letter)
	if letter >= portH {
		address += addressOfH - addressOfA - uintptr(size*portH)
	}
	return (*port)(unsafe.Pointer(address)), bits[pin%8]
}

// bits spares the chip a loop for each shift.
var bits = [8]uint8{1, 2, 4, 8, 16, 32, 64, 128}

// free reports whether a pin exists and is not the UART's.
func free(pin firmware.Pin) bool {
	switch n := uint8(pin); n / 8 {
	case portE:
		return pin < 256 && n%8 > 1
	case portG:
		return pin < 256 && n%8 <= 5
	default:
		return pin < 8*(portL+1) && n/8 != portI
	}
}

func set(r *volatile.Register8, bit uint8, on bool) {
	if on {
		r.SetBits(bit)
	} else {
		r.ClearBits(bit)
	}
}

func (pins) ConfigureOutput(pin firmware.Pin, high bool) error {
	if !free(pin) {
		return firmware.ErrNotOutput
	}
	p, bit := locate(pin)
	set(&p.out, bit, high)
	p.direction.SetBits(bit)
	return nil
}

func (pins) Set(pin firmware.Pin, high bool) {
	p, bit := locate(pin)
	set(&p.out, bit, high)
}

func (pins) Modulate(firmware.Pin, firmware.Ticks, firmware.Ticks) bool { return false }

func (pins) ConfigureInput(pin firmware.Pin, pull firmware.Pull) error {
	if !free(pin) || pull == firmware.PullDown {
		return firmware.ErrNotInput
	}
	p, bit := locate(pin)
	p.direction.ClearBits(bit)
	set(&p.out, bit, pull == firmware.PullUp)
	return nil
}

func (pins) Get(pin firmware.Pin) bool {
	p, bit := locate(pin)
	return p.in.HasBits(bit)
}

func (p pins) ConfigureAnalog(pin firmware.Pin) error {
	if pin/8 != portF && pin/8 != portK {
		return firmware.ErrNotAnalog
	}
	return p.ConfigureInput(pin, firmware.PullNone)
}

// conversion is what the one converter was last started for.
var conversion struct {
	claimed bool // its pin has yet to fetch the result
	pin     uint8
	began   firmware.Instant
}

// upperChannels is the bit of ADCSRB that chooses port K.
const upperChannels = 1 << 3

// claimTicks is how long a result waits for its pin, whose sampling may have been stopped.
const claimTicks = ClockFreq / 100

func (pins) Sample(pin firmware.Pin) (value uint16, ready bool) {
	c, at := &conversion, now()
	if avr.ADCSRA.HasBits(avr.ADCSRA_ADSC) {
		return 0, false
	}
	if c.claimed && at-c.began < claimTicks {
		if c.pin != uint8(pin) {
			return 0, false
		}
		c.claimed = false
		low := avr.ADCL.Get() // before the high byte, as the chip requires
		return uint16(avr.ADCH.Get())<<8 | uint16(low), true
	}
	c.claimed, c.pin, c.began = true, uint8(pin), at
	set(avr.ADCSRB, upperChannels, c.pin/8 == portK)
	avr.ADMUX.Set(avr.ADMUX_REFS0 | c.pin%8)
	avr.ADCSRA.SetBits(avr.ADCSRA_ADSC)
	return 0, false
}
