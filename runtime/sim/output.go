package sim

// pinCommands drive a pin that has no object.
var pinCommands = []behaviour{
	{"set_digital_out pin value", func(m *MCU, c command) error {
		pin, err := m.pinParam(c, "pin", invalidOutputPin)
		if err == nil {
			pin.drive(duty(c.int("value"), 0))
		}
		return err
	}},
	{"set_pwm_out pin value", func(m *MCU, c command) error {
		pin, err := m.pinParam(c, "pin", invalidPWMPin)
		if err == nil {
			pin.drive(duty(c.int("value"), m.fullScale("PWM_MAX")))
		}
		return err
	}},
}

// The kinds of output are types of their own, since an oid of one is invalid for another.
type (
	digitalOut struct{ output }
	softPWMOut struct{ output } // before digital outputs could do software PWM
	pwmOut     struct{ output }
)

var digitalOuts = peripheral{
	configs: []behaviour{{"config_digital_out oid pin default_value max_duration", func(m *MCU, c command) error {
		o := &digitalOut{output{missed: digitalMissed, tooLong: digitalTooLong}}
		return o.configure(m, c, o, invalidOutputPin)
	}}},
	commands: []behaviour{
		{"set_digital_out_pwm_cycle oid cycle_ticks", on(func(o *digitalOut, c command) error {
			if o.queue.len > 0 {
				return cyclePending
			}
			o.scale, o.cycle = c.int("cycle_ticks"), c.int("cycle_ticks")
			return nil
		})},
		{"queue_digital_out oid clock on_ticks", on(func(o *digitalOut, c command) error {
			return o.enqueue(c.int("clock"), duty(c.int("on_ticks"), o.scale))
		})},
		{"schedule_digital_out oid clock value", on((*digitalOut).replace)},
		{"update_digital_out oid value", on(func(o *digitalOut, c command) error {
			if o.queue.len > 0 && !o.unqueued {
				return updateWhileQueued
			}
			o.queue.clear()
			return o.apply(duty(uint32(c.byte("value")), 0))
		})},
	},
}

var softPWMOuts = peripheral{
	configs: []behaviour{{"config_soft_pwm_out oid pin cycle_ticks default_value max_duration", func(m *MCU, c command) error {
		o := &softPWMOut{output{missed: pwmMissed, tooLong: pwmTooLong}}
		err := o.configure(m, c, o, invalidOutputPin)
		o.scale = m.fullScale("SOFT_PWM_MAX")
		o.cycle = c.int("cycle_ticks")
		return err
	}}},
	commands: []behaviour{
		{"schedule_soft_pwm_out oid clock value", on((*softPWMOut).replace)},
		{"schedule_soft_pwm_out oid clock on_ticks", on((*softPWMOut).replace)},
	},
}

var pwmOuts = peripheral{
	configs: []behaviour{{"config_pwm_out oid pin default_value max_duration", func(m *MCU, c command) error {
		o := &pwmOut{output{missed: pwmMissed, tooLong: pwmTooLong, scale: m.fullScale("PWM_MAX")}}
		return o.configure(m, c, o, invalidPWMPin)
	}}},
	commands: []behaviour{
		{"queue_pwm_out oid clock value", on(func(o *pwmOut, c command) error {
			return o.enqueue(c.int("clock"), duty(uint32(uint16(c.int("value"))), o.scale))
		})},
		{"schedule_pwm_out oid clock value", on((*pwmOut).replace)},
	},
}

// fullScale returns a constant such as PWM_MAX, which was 255 before there was one.
func (m *MCU) fullScale(constant string) uint32 {
	if v, ok := m.cfg.Dictionary.Int(constant); ok && v > 0 {
		return uint32(v)
	}
	return 255
}

// duty returns value as a share of scale. With no scale, all but zero is fully on.
func duty(value, scale uint32) float64 {
	return min(float64(value)/float64(max(scale, 1)), 1)
}

// An output is a pin that takes levels at clocks. Away from its resting level it
// must get the next one within maxDuration, so that a heater cannot outlive its host.
type output struct {
	m               *MCU
	pin             *Pin
	scale           uint32 // the value that means fully on
	cycle           uint32 // the ticks of a cycle of software PWM, or zero
	resting         float64
	maxDuration     uint32
	missed, tooLong reason

	queue    fifo[scheduledLevel]
	unqueued bool // old firmware: queue holds one level, outside the move queue
	next     timer
	watchdog timer
}

type scheduledLevel struct {
	clock uint32
	level float64
}

func (o *output) configure(m *MCU, c command, self object, invalidPin reason) (err error) {
	if o.pin, err = m.pinParam(c, "pin", invalidPin); err != nil {
		return err
	}
	o.m, o.maxDuration = m, c.int("max_duration")
	o.resting = duty(c.int("default_value"), o.scale)
	o.next.fire = func() error {
		if !o.unqueued {
			m.board.movesInUse--
		}
		return o.apply(o.queue.pop().level)
	}
	o.watchdog.fire = func() error { return o.missed }
	if c.has("value") {
		o.pin.drive(duty(c.int("value"), o.scale))
	} else {
		o.pin.drive(o.resting)
	}
	return m.assign(c, self)
}

func (o *output) enqueue(clock uint32, level float64) error {
	if err := o.m.board.takeMove(); err != nil {
		return err
	}
	o.unqueued = false
	if o.queue.push(scheduledLevel{clock, level}); o.queue.len > 1 {
		return nil
	}
	if err := o.feedWatchdog(o.m.extend(clock)); err != nil {
		return err
	}
	return o.m.scheduleForHost(&o.next, clock)
}

// replace serves the schedule commands of old firmware, which keep only the latest level.
func (o *output) replace(c command) error {
	level := duty(c.int("value"), o.scale)
	if c.has("on_ticks") {
		level = duty(c.int("on_ticks"), o.cycle)
	}
	o.m.cancel(&o.watchdog)
	o.unqueued = true
	o.queue.clear()
	o.queue.push(scheduledLevel{c.int("clock"), level})
	return o.m.scheduleForHost(&o.next, c.int("clock"))
}

// apply drives the pin now, and looks to what follows.
func (o *output) apply(level float64) error {
	m := o.m
	o.pin.pulse(level, o.cycle)
	m.cancel(&o.next)
	m.cancel(&o.watchdog)
	if o.cycle != 0 && level > 0 && level < 1 {
		if err := m.checkPeriod(o.cycle, 2); err != nil { // a timer for each edge
			return err
		}
	}
	if level != o.resting && o.maxDuration != 0 {
		m.schedule(&o.watchdog, m.extend(uint32(m.ticks)+o.maxDuration))
	}
	if o.queue.len == 0 {
		return nil
	}
	at := m.extend(o.queue.at(0).clock)
	if at < m.ticks-m.clock.span(maxLag) {
		return timerInPast
	}
	m.schedule(&o.next, at)
	return o.feedWatchdog(at)
}

// feedWatchdog says that the next level comes at this clock.
func (o *output) feedWatchdog(at int64) error {
	if o.watchdog.slot > 0 && at > o.watchdog.at {
		return o.tooLong
	}
	o.m.cancel(&o.watchdog)
	return nil
}

func (o *output) halt() {
	o.m.cancel(&o.next)
	o.m.cancel(&o.watchdog)
	o.queue.clear()
	o.pin.drive(o.resting)
}
