package module

import "github.com/kgen-project/kgen/runtime/firmware"

// The reasons for which an output shuts the MCU down.
const (
	ErrMissedLevel  firmware.Reason = "Missed scheduling of next digital out event"
	ErrLevelTooLate firmware.Reason = "Scheduled digital out event will exceed max_duration"
	ErrCycleQueued  firmware.Reason = "Can not set soft pwm cycle ticks while updates pending"
	ErrUpdateQueued firmware.Reason = "update_digital_out not valid with active queue"
)

// Outputs are digital outputs, with software PWM.
//
//kgen:module
type Outputs struct{ pool levelPool }

// OnBoot sets aside the memory for the levels that wait for their time.
func (all *Outputs) OnBoot(m *firmware.MCU) { all.pool.init(m.Board().MoveCount()) }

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
	pin         firmware.Pin
	restsHigh   bool
	high        bool           // the pin's level between two edges of the PWM
	on, off     firmware.Ticks // of the PWM that is running
	cycle       firmware.Ticks // for later levels; without one there is no PWM
	maxDuration firmware.Ticks

	queue levelQueue
	due   firmware.Timer // the first level of the queue, or with none the end of max_duration
	edge  firmware.Timer
}

// Config sets up an output.
//
//kgen:command
func (o *DigitalOut) Config(m *firmware.MCU, all *Outputs, pin firmware.Pin, value, defaultValue uint8, maxDuration firmware.Ticks) error {
	o.pin, o.restsHigh, o.maxDuration, o.queue.pool = pin, defaultValue != 0, maxDuration, &all.pool
	return m.Board().ConfigureOutput(pin, value != 0)
}

// SetPWMCycle makes later levels a part of each cycle.
//
//kgen:command name=set_digital_out_pwm_cycle
func (o *DigitalOut) SetPWMCycle(cycleTicks firmware.Ticks) error {
	if !o.queue.empty() {
		return ErrCycleQueued
	}
	o.cycle = cycleTicks
	return nil
}

// Queue sets the output at a time.
//
//kgen:command name=queue_digital_out move_queue
func (o *DigitalOut) Queue(m *firmware.MCU, clock firmware.Instant, onTicks firmware.Ticks) error {
	if err := m.TakeMove(); err != nil {
		return err
	}
	behindOthers := !o.queue.empty()
	o.queue.push(clock, onTicks)
	switch {
	case behindOthers:
		return nil
	case o.due.Pending() && o.due.At().Before(clock):
		return ErrLevelTooLate
	}
	return m.Schedule(&o.due, clock, o)
}

// Update sets the output at once, fully on or off.
//
//kgen:command name=update_digital_out
func (o *DigitalOut) Update(m *firmware.MCU, value uint8) error {
	if !o.queue.empty() {
		return ErrUpdateQueued
	}
	m.Cancel(&o.due)
	if o.hold(m, value != 0); o.maxDuration != 0 && o.high != o.restsHigh {
		return m.Schedule(&o.due, m.Now().Add(o.maxDuration), o)
	}
	return nil
}

// OnTimer makes an edge, takes the next level, or finds that none came in time.
func (o *DigitalOut) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	switch {
	case t == &o.edge:
		return o.toggle(m, t.At())
	case o.queue.empty():
		return ErrMissedLevel
	}
	now, on := t.At(), o.queue.firstLevel()
	modulated := on != 0 && on < o.cycle
	if !modulated {
		o.hold(m, on != 0)
	} else if err := o.modulate(m, now, on); err != nil {
		return err
	}
	o.queue.pop()
	m.FreeMove()

	limited, limit := o.maxDuration != 0 && (modulated || o.high != o.restsHigh), now.Add(o.maxDuration)
	switch {
	case o.queue.empty() && !limited:
		return nil
	case o.queue.empty():
		return m.Reschedule(t, limit, o)
	case limited && limit.Before(o.queue.firstClock()):
		return ErrLevelTooLate
	}
	return m.Reschedule(t, o.queue.firstClock(), o)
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
	if o.due.Pending() && !now.Before(o.due.At()) {
		return nil // the next level begins at the same time
	}
	o.high = !o.high
	m.Board().Set(o.pin, o.high)
	if o.high {
		return m.Reschedule(&o.edge, now.Add(o.on), o)
	}
	return m.Reschedule(&o.edge, now.Add(o.off), o)
}

// OnShutdown drives the pin to its default level, and drops the queue.
func (o *DigitalOut) OnShutdown(m *firmware.MCU) {
	o.hold(m, o.restsHigh)
	for !o.queue.empty() {
		o.queue.pop()
	}
}
