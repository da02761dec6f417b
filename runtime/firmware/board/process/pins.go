package process

import (
	"sync"

	"github.com/kgen-project/kgen/runtime/firmware"
)

const pinCount = 64

// memoryPins implement [firmware.Pins] as gpio0 to gpio63, which are wired to nothing. The zero
// value is ready, and is safe for concurrent use.
type memoryPins struct {
	mu   sync.Mutex
	pins [pinCount]memoryPin
}

type memoryPin struct {
	isOutput, high bool
	pulledUp       bool
}

// with calls f on a pin, and reports whether there is one of that number.
func (p *memoryPins) with(pin firmware.Pin, f func(*memoryPin)) bool {
	if pin >= pinCount {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	f(&p.pins[pin])
	return true
}

// Get returns the level of any pin. One that nothing drives or pulls up is low.
func (p *memoryPins) Get(pin firmware.Pin) (high bool) {
	p.with(pin, func(p *memoryPin) {
		high = p.isOutput && p.high || !p.isOutput && p.pulledUp
	})
	return high
}

// ConfigureOutput implements [firmware.Pins].
func (p *memoryPins) ConfigureOutput(pin firmware.Pin, high bool) error {
	if !p.with(pin, func(p *memoryPin) { p.isOutput, p.high = true, high }) {
		return firmware.ErrNotOutput
	}
	return nil
}

// Set implements [firmware.Pins].
func (p *memoryPins) Set(pin firmware.Pin, high bool) {
	p.with(pin, func(p *memoryPin) { p.high = high })
}

// Modulate implements [firmware.Pins]. It leaves each edge to the caller.
func (*memoryPins) Modulate(firmware.Pin, firmware.Ticks, firmware.Ticks) bool { return false }

// ConfigureInput implements [firmware.Pins].
func (p *memoryPins) ConfigureInput(pin firmware.Pin, pull firmware.Pull) error {
	if !p.with(pin, func(p *memoryPin) { p.isOutput, p.pulledUp = false, pull == firmware.PullUp }) {
		return firmware.ErrNotInput
	}
	return nil
}

// ConfigureAnalog implements [firmware.Pins].
func (p *memoryPins) ConfigureAnalog(pin firmware.Pin) error {
	if p.ConfigureInput(pin, firmware.PullNone) != nil {
		return firmware.ErrNotAnalog
	}
	return nil
}

// Sample implements [firmware.Pins]. Every pin reads 0.
func (*memoryPins) Sample(firmware.Pin) (value uint16, ready bool) { return 0, true }
