package module

import "github.com/kgen-project/kgen/runtime/firmware"

// The reasons for which an output shuts the MCU down.
const (
	ErrMissedLevel  firmware.Reason = "Missed scheduling of next digital out event"
	ErrLevelTooLate firmware.Reason = "Scheduled digital out event will exceed max_duration"
	errCycleQueued  firmware.Reason = "Can not set soft pwm cycle ticks while updates pending"
	errUpdateQueued firmware.Reason = "update_digital_out not valid with active queue"
)

// Outputs are digital outputs, with software PWM.
//
//kgen:module
type Outputs struct{ spare *level }

// OnBoot sets aside a level for each place in the move queue, so they cannot run out.
func (all *Outputs) OnBoot(m *firmware.MCU) {
	levels := make([]level, m.Board().MoveCount())
	for i := range levels {
		levels[i].next, all.spare = all.spare, &levels[i]
	}
}

// SetDigitalOut drives a pin that has no oid. A shutdown leaves it as it is.
//
//kgen:command
func (*Outputs) SetDigitalOut(m *firmware.MCU, pin firmware.Pin, value uint8) error {
	return m.Board().ConfigureOutput(pin, value != 0)
}

// A DigitalOut is a pin that takes levels at given times. Away from its default level it
// must get the next one within its max_duration, so that a heater cannot outlive its host.
//
//kgen:object max=8 module=Outputs
type DigitalOut struct {
	pin       firmware.Pin
	restsHigh bool
	high      bool           // the pin's level between two edges of the PWM
	on, off   firmware.Ticks // of the PWM that is running
	cycle     firmware.Ticks // for later levels; without one there is no PWM
	schedule  Schedule
	edge      firmware.Timer
}

// Config sets up an output.
//
//kgen:command
func (o *DigitalOut) Config(m *firmware.MCU, all *Outputs, pin firmware.Pin, value, defaultValue uint8, maxDuration firmware.Ticks) error {
	o.pin, o.restsHigh, o.edge.Punctual = pin, defaultValue != 0, true
	o.schedule.Init(all, maxDuration)
	return m.Board().ConfigureOutput(pin, value != 0)
}

// SetPWMCycle makes later levels a part of each cycle.
//
//kgen:command name=set_digital_out_pwm_cycle
func (o *DigitalOut) SetPWMCycle(cycleTicks firmware.Ticks) error {
	if !o.schedule.empty() {
		return errCycleQueued
	}
	o.cycle = cycleTicks
	return nil
}

// Queue sets the output at a time.
//
//kgen:command name=queue_digital_out move_queue
func (o *DigitalOut) Queue(m *firmware.MCU, clock firmware.Instant, onTicks firmware.Ticks) error {
	return o.schedule.Add(m, clock, onTicks, opaque(o))
}

// Update sets the output at once, fully on or off.
//
//kgen:command name=update_digital_out
func (o *DigitalOut) Update(m *firmware.MCU, value uint8) error {
	if !o.schedule.empty() {
		return errUpdateQueued
	}
	o.hold(m, value != 0)
	return o.schedule.Await(m, m.Now(), o.high == o.restsHigh, opaque(o))
}

// OnTimer makes an edge, or takes the next level.
func (o *DigitalOut) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	now := t.At()
	if t == &o.edge {
		return o.toggle(m, now)
	}
	on, err := o.schedule.Next(m)
	if err != nil {
		return err
	}
	if on == 0 || on >= o.cycle {
		o.hold(m, on != 0)
		return o.schedule.Await(m, now, o.high == o.restsHigh, opaque(o))
	}
	if err := o.modulate(m, now, on); err != nil {
		return err
	}
	return o.schedule.Await(m, now, false, opaque(o))
}

func (o *DigitalOut) hold(m *firmware.MCU, high bool) {
	m.Board().Set(o.pin, high)
	o.high = high
	m.Cancel(&o.edge)
}

// modulate begins the first cycle of a level.
func (o *DigitalOut) modulate(m *firmware.MCU, now firmware.Instant, on firmware.Ticks) error {
	if err := m.CheckPeriod(o.cycle / 2); err != nil || m.Board().Modulate(o.pin, on, o.cycle) {
		return err
	}
	o.on, o.off, o.high = on, o.cycle-on, false
	return o.toggle(m, now)
}

func (o *DigitalOut) toggle(m *firmware.MCU, now firmware.Instant) error {
	if due := &o.schedule.due; due.Pending() && !now.Before(due.At()) {
		return nil // the next level begins at the same time
	}
	o.high = !o.high
	m.Board().Set(o.pin, o.high)
	if o.high {
		return m.Reschedule(&o.edge, now.Add(o.on), opaque(o))
	}
	return m.Reschedule(&o.edge, now.Add(o.off), opaque(o))
}

// OnShutdown drives the pin to its default level, and drops the queue.
func (o *DigitalOut) OnShutdown(m *firmware.MCU) {
	o.hold(m, o.restsHigh)
	o.schedule.Clear()
}
