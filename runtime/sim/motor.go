package sim

import (
	"slices"
	"sync/atomic"

	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Motor is what a stepper turns, seen from outside the board. Unlike the
// firmware's own count of steps, its position outlasts a restart.
type Motor struct {
	m        *MCU
	driver   *stepper // nil until a host configures one
	position int64
	steps    fifo[Step]
	switches []*limitSwitch
}

// A Step is one pulse that a [Motor] got.
type Step struct {
	Clock    mcu.Instant
	Position int64 // after the step
}

// Motor returns the motor that takes its pulses from the pin with this name. The
// host may configure its stepper before or after.
func (m *MCU) Motor(stepPin string) (*Motor, error) {
	pin, err := m.Pin(stepPin)
	if err != nil {
		return nil, err
	}
	m.enter()
	defer m.leave()
	return m.motor(pin), nil
}

func (m *MCU) motor(stepPin *Pin) *Motor {
	if m.motors[stepPin] == nil {
		m.motors[stepPin] = &Motor{m: m}
	}
	return m.motors[stepPin]
}

// Position returns where the motor is, in steps from where it was at [New]: up while
// its direction pin is high, and down while that is low.
func (mo *Motor) Position() int64 {
	mo.m.enter()
	defer mo.m.leave()
	mo.catchUp()
	return mo.position
}

// Steps returns the steps so far, oldest first and as many as [Config.History] keeps.
func (mo *Motor) Steps() []Step {
	mo.m.enter()
	defer mo.m.leave()
	mo.catchUp()
	return mo.steps.all()
}

// AttachEndstop makes the motor press a switch: from now on the pin is high at just
// those positions for which high returns true. The pin may be another simulator's.
//
// The simulator also asks about positions that lie ahead, so high must depend on
// nothing but its argument. It must not call a simulator. Nil takes the switch away.
func (mo *Motor) AttachEndstop(pin *Pin, high func(position int64) bool) {
	w := &limitSwitch{pin: pin, high: high}
	if high != nil {
		defer w.carry() // without this simulator's lock
	}
	mo.m.enter()
	defer mo.m.leave()
	mo.catchUp()
	mo.switches = slices.DeleteFunc(mo.switches, func(old *limitSwitch) bool { return old.pin == pin })
	if high != nil {
		w.level.Store(high(mo.position))
		mo.switches = append(mo.switches, w)
	}
	if mo.driver != nil && mo.driver.moving() {
		mo.driver.plan()
	}
}

func (mo *Motor) catchUp() {
	if mo.driver != nil {
		mo.driver.catchUp()
	}
}

func (mo *Motor) step(clock int64, direction int8) {
	mo.position += int64(direction)
	mo.steps.pushLatest(Step{mcu.Instant(clock), mo.position}, mo.m.cfg.History)
}

// flips reports whether a switch would have another level at this position than it has now.
func (mo *Motor) flips(position int64) bool {
	for _, w := range mo.switches {
		if w.high(position) != w.level.Load() {
			return true
		}
	}
	return false
}

// press gives each switch the level of the motor's position.
func (mo *Motor) press() {
	for _, w := range mo.switches {
		level := w.high(mo.position)
		was := w.level.Swap(level)
		switch {
		case was == level:
		case w.pin.m == mo.m:
			w.pin.set(level)
		default:
			go w.carry()
		}
	}
}

// releaseMotors leaves each motor where it is, when the firmware forgets its steppers.
func (m *MCU) releaseMotors() {
	for _, mo := range m.motors {
		mo.catchUp()
		mo.driver = nil
	}
}

// A limitSwitch ties a pin's level to a motor's position.
type limitSwitch struct {
	pin   *Pin
	high  func(position int64) bool
	level atomic.Bool
}

// carry brings the latest level to the pin. Its caller holds no lock, since two
// simulators that press each other's switches would otherwise wait for each other.
func (w *limitSwitch) carry() {
	w.pin.m.enter()
	defer w.pin.m.leave()
	w.pin.set(w.level.Load())
}
