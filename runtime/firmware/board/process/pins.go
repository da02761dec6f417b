package process

import (
	"sync"

	"github.com/kgen-project/kgen/runtime/firmware"
)

const pinCount = 64

// MemoryPins are the pins gpio0 to gpio63, wired to nothing but the program. The zero
// value is ready, and is safe for concurrent use.
type MemoryPins struct {
	mu   sync.Mutex
	pins [pinCount]memoryPin
}

type memoryPin struct {
	isOutput, high bool // as the firmware drives it
	pulledUp       bool
	isHeld, held   bool // as the program does
	analog         uint16
}

// with calls f on a pin, and reports whether there is one of that number.
func (p *MemoryPins) with(pin firmware.Pin, f func(*memoryPin)) bool {
	if pin >= pinCount {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	f(&p.pins[pin])
	return true
}

// Hold drives an input from outside, as a switch would.
func (p *MemoryPins) Hold(pin firmware.Pin, high bool) {
	p.with(pin, func(p *memoryPin) { p.isHeld, p.held = true, high })
}

// SetAnalog sets what each sample of a pin reads, from 0 to [ADCMax].
func (p *MemoryPins) SetAnalog(pin firmware.Pin, value uint16) {
	p.with(pin, func(p *memoryPin) { p.analog = min(value, ADCMax) })
}

// Get returns the level of any pin. One that nothing drives or pulls up is low.
func (p *MemoryPins) Get(pin firmware.Pin) (high bool) {
	p.with(pin, func(p *memoryPin) {
		switch {
		case p.isOutput:
			high = p.high
		case p.isHeld:
			high = p.held
		default:
			high = p.pulledUp
		}
	})
	return high
}

// ConfigureOutput implements [firmware.Pins].
func (p *MemoryPins) ConfigureOutput(pin firmware.Pin, high bool) error {
	if !p.with(pin, func(p *memoryPin) { p.isOutput, p.high = true, high }) {
		return firmware.ErrNotOutput
	}
	return nil
}

// Set implements [firmware.Pins].
func (p *MemoryPins) Set(pin firmware.Pin, high bool) {
	p.with(pin, func(p *memoryPin) { p.high = high })
}

// Modulate implements [firmware.Pins]. It leaves each edge to the caller.
func (*MemoryPins) Modulate(firmware.Pin, firmware.Ticks, firmware.Ticks) bool { return false }

// ConfigureInput implements [firmware.Pins].
func (p *MemoryPins) ConfigureInput(pin firmware.Pin, pull firmware.Pull) error {
	if !p.with(pin, func(p *memoryPin) { p.isOutput, p.pulledUp = false, pull == firmware.PullUp }) {
		return firmware.ErrNotInput
	}
	return nil
}

// ConfigureAnalog implements [firmware.Pins].
func (p *MemoryPins) ConfigureAnalog(pin firmware.Pin) error {
	if p.ConfigureInput(pin, firmware.PullNone) != nil {
		return firmware.ErrNotAnalog
	}
	return nil
}

// Sample implements [firmware.Pins].
func (p *MemoryPins) Sample(pin firmware.Pin) (value uint16, ready bool) {
	p.with(pin, func(p *memoryPin) { value = p.analog })
	return value, true
}
