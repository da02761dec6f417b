package world

import (
	"slices"
	"sync/atomic"

	"github.com/kgen-project/kgen/runtime/sim/internal/fifo"
)

// A Motor counts the steps that it gets, and presses its switches.
type Motor struct {
	// Driver is nil until a host configures a stepper for the motor.
	Driver Driver

	world    *World
	position int64
	steps    fifo.Queue[Step]
	switches []*Switch
}

// A Driver is the firmware's stepper. It has no timer for each step, so it must be asked for them.
type Driver interface {
	// CatchUp gives the motor the steps that have come due.
	CatchUp()
	// Replan looks again for the next step that flips a switch.
	Replan()
}

// A Step is one pulse that a motor got.
type Step struct{ Clock, Position int64 }

// A Switch ties a pin's level to a motor's position.
type Switch struct {
	Pin  *Pin
	High func(position int64) bool
	// Carry brings [Switch.Level] to a pin of another world. It runs on a goroutine of its own,
	// since two simulators that press each other's switches would otherwise wait for each other.
	Carry func()

	level atomic.Bool
}

// Level returns the switch's latest level. It needs no lock.
func (s *Switch) Level() bool { return s.level.Load() }

// Position returns where the motor is.
func (mo *Motor) Position() int64 {
	mo.catchUp()
	return mo.position
}

// Steps returns the latest steps, oldest first.
func (mo *Motor) Steps() []Step {
	mo.catchUp()
	return mo.steps.All()
}

func (mo *Motor) catchUp() {
	if mo.Driver != nil {
		mo.Driver.CatchUp()
	}
}

// Attach replaces the switch of s.Pin by s, or by none if s.High is nil. The caller carries
// its first level.
func (mo *Motor) Attach(s *Switch) {
	mo.catchUp()
	mo.switches = slices.DeleteFunc(mo.switches, func(old *Switch) bool { return old.Pin == s.Pin })
	if s.High != nil {
		s.level.Store(s.High(mo.position))
		mo.switches = append(mo.switches, s)
	}
	if mo.Driver != nil {
		mo.Driver.Replan()
	}
}

// Step turns the motor by one step, up or down.
func (mo *Motor) Step(ticks int64, direction int8) {
	mo.position += int64(direction)
	mo.steps.PushLatest(Step{ticks, mo.position}, mo.world.history)
}

// Flips reports whether a switch would change if the motor turned by this many steps.
func (mo *Motor) Flips(steps int64) bool {
	for _, s := range mo.switches {
		if s.High(mo.position+steps) != s.Level() {
			return true
		}
	}
	return false
}

// Press gives each switch the level of the motor's position.
func (mo *Motor) Press() {
	for _, s := range mo.switches {
		level := s.High(mo.position)
		switch was := s.level.Swap(level); {
		case was == level:
		case s.Pin.world == mo.world:
			s.Pin.Set(level)
		default:
			go s.Carry()
		}
	}
}
