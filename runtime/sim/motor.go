package sim

import (
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// A Motor is what a stepper turns, seen from outside the board. Unlike the
// firmware's own count of steps, its position outlasts a restart.
type Motor struct {
	m     *MCU
	motor *world.Motor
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
	return &Motor{m, m.world.Motor(pin.pin)}, nil
}

// Position returns where the motor is, in steps from where it was at [New]: up while
// its direction pin is high, and down while that is low.
func (mo *Motor) Position() int64 {
	mo.m.enter()
	defer mo.m.leave()
	return mo.motor.Position()
}

// Steps returns the steps so far, oldest first and as many as [Config.History] keeps.
func (mo *Motor) Steps() []Step {
	mo.m.enter()
	defer mo.m.leave()
	taken := mo.motor.Steps()
	steps := make([]Step, len(taken))
	for i, s := range taken {
		steps[i] = Step{mcu.Instant(s.Clock), s.Position}
	}
	return steps
}

// AttachEndstop makes the motor press a switch: from now on the pin is high at just
// those positions for which high returns true. The pin may be another simulator's.
//
// The simulator also asks about positions that lie ahead, so high must depend on
// nothing but its argument. It must not call a simulator. Nil takes the switch away.
func (mo *Motor) AttachEndstop(pin *Pin, high func(position int64) bool) {
	s := &world.Switch{Pin: pin.pin, High: high}
	s.Carry = func() {
		pin.m.enter()
		defer pin.m.leave()
		pin.pin.Set(s.Level())
	}
	if high != nil {
		defer s.Carry() // without this simulator's lock
	}
	mo.m.enter()
	defer mo.m.leave()
	mo.motor.Attach(s)
}

// Position returns the steps that the stepper with this oid has taken so far: up
// for dir=1 and down for dir=0. It returns false if the oid is not a stepper.
// A test that knows pins and no oids uses [MCU.Motor].
func (m *MCU) Position(oid uint8) (steps int32, ok bool) {
	m.enter()
	defer m.leave()
	if m.model == nil {
		return 0, false
	}
	return m.model.Position(oid)
}
