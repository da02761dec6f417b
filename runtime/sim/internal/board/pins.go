package board

import (
	"math"
	"slices"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// pins are the firmware's side of the world's pins. Any pin of the dictionary can do anything.
type pins struct {
	world     *world.World
	names     *parse.Enumeration // or nil
	listeners []firmware.InputListener
}

// Pin returns the world's pin with this number, or invalid if the dictionary has none such.
func (p *pins) Pin(number firmware.Pin, invalid error) (*world.Pin, error) {
	if p.names != nil {
		if _, ok := p.names.NameOf(uint32(number)); !ok {
			return nil, invalid
		}
	}
	return p.at(number), nil
}

func (p *pins) at(number firmware.Pin) *world.Pin {
	if p.names == nil {
		number &= math.MaxUint16 // so that pins stay few
	}
	return p.world.Pin(uint32(number))
}

// ConfigureOutput starts to drive a pin.
func (p *pins) ConfigureOutput(pin firmware.Pin, high bool) error {
	_, err := p.Pin(pin, firmware.ErrNotOutput)
	if err == nil {
		p.Set(pin, high)
	}
	return err
}

// Set drives an output.
func (p *pins) Set(pin firmware.Pin, high bool) {
	if high {
		p.at(pin).Drive(1)
	} else {
		p.at(pin).Drive(0)
	}
}

// Modulate leaves the edges of software PWM to the pin, which needs no timer for them.
func (p *pins) Modulate(pin firmware.Pin, high, cycle firmware.Ticks) bool {
	p.at(pin).Pulse(min(float64(high)/float64(max(cycle, 1)), 1), uint32(cycle))
	return true
}

// ConfigureInput gives a pin its resistor.
func (p *pins) ConfigureInput(pin firmware.Pin, pull firmware.Pull) error {
	input, err := p.Pin(pin, firmware.ErrNotInput)
	if err == nil {
		input.PullUp = pull == firmware.PullUp
	}
	return err
}

// Get reads an input.
func (p *pins) Get(pin firmware.Pin) bool { return p.at(pin).High() }

// ConfigureAnalog checks that there is such a pin.
func (p *pins) ConfigureAnalog(pin firmware.Pin) error {
	_, err := p.Pin(pin, firmware.ErrNotAnalog)
	return err
}

// Sample reads an analog input, which takes no time.
func (p *pins) Sample(pin firmware.Pin) (value uint16, ready bool) { return p.at(pin).Analog, true }

// NotifyOnce lets what polls an input sleep until any input changes.
func (p *pins) NotifyOnce(listener firmware.InputListener) {
	if !slices.Contains(p.listeners, listener) {
		p.listeners = append(p.listeners, listener)
	}
}

// ForgetListeners is for a firmware that has dropped its objects.
func (p *pins) ForgetListeners() { p.listeners = p.listeners[:0] }

func (p *pins) notify(core *firmware.MCU) {
	asked := len(p.listeners) // a listener may ask again
	for range asked {
		listener := p.listeners[0]
		p.listeners = slices.Delete(p.listeners, 0, 1)
		listener.InputChanged(core)
	}
}
