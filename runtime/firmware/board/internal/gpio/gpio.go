//go:build nrf51 || rp2040

package gpio

import (
	"machine"

	"github.com/kgen-project/kgen/runtime/firmware"
)

// Pins implement [firmware.Pins].
type Pins struct{}

func has(mask uint32, pin firmware.Pin) bool { return pin < 32 && mask>>pin&1 != 0 }

// ConfigureOutput implements [firmware.Pins].
func (p Pins) ConfigureOutput(pin firmware.Pin, high bool) error {
	if !has(digitalPins, pin) {
		return firmware.ErrNotOutput
	}
	p.Set(pin, high) // for the chips that start to drive with this level
	machine.Pin(pin).Configure(machine.PinConfig{Mode: machine.PinOutput})
	p.Set(pin, high) // and for those on which Configure clears it
	return nil
}

// Set implements [firmware.Pins].
func (Pins) Set(pin firmware.Pin, high bool) { machine.Pin(pin).Set(high) }

// Modulate implements [firmware.Pins]. It leaves each edge to the caller.
func (Pins) Modulate(firmware.Pin, firmware.Ticks, firmware.Ticks) bool { return false }

// ConfigureInput implements [firmware.Pins].
func (Pins) ConfigureInput(pin firmware.Pin, pull firmware.Pull) error {
	if !has(digitalPins, pin) {
		return firmware.ErrNotInput
	}
	mode := machine.PinInput
	switch pull {
	case firmware.PullUp:
		mode = machine.PinInputPullup
	case firmware.PullDown:
		mode = machine.PinInputPulldown
	}
	machine.Pin(pin).Configure(machine.PinConfig{Mode: mode})
	return nil
}

// Get implements [firmware.Pins].
func (Pins) Get(pin firmware.Pin) bool { return machine.Pin(pin).Get() }

// ConfigureAnalog implements [firmware.Pins].
func (Pins) ConfigureAnalog(pin firmware.Pin) error {
	if !has(analogPins, pin) {
		return firmware.ErrNotAnalog
	}
	machine.ADC{Pin: machine.Pin(pin)}.Configure(machine.ADCConfig{})
	return nil
}

// Sample implements [firmware.Pins]. It waits for the converter, which is quick.
func (Pins) Sample(pin firmware.Pin) (uint16, bool) {
	return machine.ADC{Pin: machine.Pin(pin)}.Get() >> (16 - adcBits), true
}
