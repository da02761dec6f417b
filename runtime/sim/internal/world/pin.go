package world

import "github.com/kgen-project/kgen/runtime/sim/internal/fifo"

// A Pin has what the board drives it to, and what the board reads from it.
type Pin struct {
	// PullUp is what the pin reads until something sets it.
	PullUp bool
	// Analog is what a sample of the pin reads.
	Analog uint16

	world       *World
	isSet, high bool

	level   float64
	changes fifo.Queue[Change]
	waves   fifo.Queue[wave]
}

// A Change is a pin taking a new level, from 0 to 1.
type Change struct {
	Clock int64
	Level float64
}

// Set drives the pin from outside, as a switch would.
func (p *Pin) Set(high bool) {
	p.isSet, p.high = true, high
	if notify := p.world.OnInput; notify != nil {
		notify()
	}
}

// High returns what the board reads from the pin.
func (p *Pin) High() bool {
	if p.isSet {
		return p.high
	}
	return p.PullUp
}

// Drive holds the pin at a level, which between 0 and 1 is the duty cycle of hardware PWM.
func (p *Pin) Drive(level float64) { p.Pulse(level, 0) }

// Pulse starts software PWM with a cycle of so many ticks, which begins now.
func (p *Pin) Pulse(level float64, cycle uint32) {
	p.noteWave(level, cycle)
	if level != p.level {
		p.level = level
		p.changes.PushLatest(Change{p.world.clock.Ticks(), level}, p.world.history)
	}
}

// Level returns the level or the duty cycle that the board drives the pin to.
func (p *Pin) Level() float64 { return p.level }

// Changes returns the latest changes of [Pin.Level], oldest first.
func (p *Pin) Changes() []Change { return p.changes.All() }
