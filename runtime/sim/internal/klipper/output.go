package klipper

import (
	"cmp"
	"errors"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// pinCommands drive a pin that has no object.
var pinCommands = []behaviour{
	{"set_digital_out pin value", func(m *Model, c command) error {
		return m.outputs.SetDigitalOut(m.core, c.pin("pin"), c.byte("value"))
	}},
	{"set_pwm_out pin value", func(m *Model, c command) error {
		pin, err := m.board.Pin(c.pin("pin"), invalidPWMPin)
		if err == nil {
			pin.Drive(duty(c.int("value"), FullScale(m.dict, "PWM_MAX")))
		}
		return err
	}},
}

var digitalOuts = peripheral{
	configs: []behaviour{{"config_digital_out oid pin default_value max_duration", func(m *Model, c command) error {
		if m.dict.Lookup(codec.Command, "queue_digital_out") == nil {
			o := &oldDigitalOut{}
			return o.configure(m, c, o)
		}
		o := &digitalOut{core: m.core}
		if err := o.Config(m.core, &m.outputs, c.pin("pin"), c.byte("value"), c.byte("default_value"), c.span("max_duration")); err != nil {
			return err
		}
		return m.assign(c, o)
	}}},
	commands: []behaviour{
		{"set_digital_out_pwm_cycle oid cycle_ticks", on(func(o *digitalOut, c command) error {
			return o.SetPWMCycle(c.span("cycle_ticks"))
		})},
		{"queue_digital_out oid clock on_ticks", on(func(o *digitalOut, c command) error {
			return o.Queue(o.core, c.clock(), c.span("on_ticks"))
		})},
		{"schedule_digital_out oid clock value", on((*oldDigitalOut).replace)},
		{"update_digital_out oid value", on(updater.update)},
	},
}

var softPWMOuts = peripheral{
	configs: []behaviour{{"config_soft_pwm_out oid pin cycle_ticks default_value max_duration", func(m *Model, c command) error {
		o := &softPWMOut{dutyOut{isPWM: true}}
		err := o.configure(m, c, o)
		o.scale, o.cycle = FullScale(m.dict, "SOFT_PWM_MAX"), c.int("cycle_ticks") // its first levels are only on or off
		return err
	}}},
	commands: []behaviour{
		{"schedule_soft_pwm_out oid clock value", on((*softPWMOut).replace)},
		{"schedule_soft_pwm_out oid clock on_ticks", on((*softPWMOut).replace)},
	},
}

var pwmOuts = peripheral{
	configs: []behaviour{{"config_pwm_out oid pin default_value max_duration", func(m *Model, c command) error {
		if _, err := m.board.Pin(c.pin("pin"), invalidPWMPin); err != nil {
			return err
		}
		o := &pwmOut{dutyOut{isPWM: true, scale: FullScale(m.dict, "PWM_MAX")}}
		return o.configure(m, c, o)
	}}},
	commands: []behaviour{
		{"queue_pwm_out oid clock value", on(func(o *pwmOut, c command) error {
			return o.inOwnWords(o.levels.Add(o.m.core, c.clock(), firmware.Ticks(uint16(c.int("value"))), o))
		})},
		{"schedule_pwm_out oid clock value", on((*pwmOut).replace)},
	},
}

// An updater is a digital output of any release.
type updater interface {
	object
	update(command) error
}

type digitalOut struct {
	module.DigitalOut
	core *firmware.MCU
}

func (o *digitalOut) update(c command) error { return o.Update(o.core, c.byte("value")) }
func (o *digitalOut) halt()                  { o.OnShutdown(o.core) }

// These outputs are types of their own, since an oid of one is invalid for another.
type (
	oldDigitalOut struct{ dutyOut } // before outputs had queues
	softPWMOut    struct{ dutyOut } // before digital outputs could do software PWM
	pwmOut        struct{ dutyOut }
)

func (o *oldDigitalOut) update(c command) error {
	o.m.cancel(&o.next)
	return o.drive(duty(uint32(c.byte("value")), 0))
}

// FullScale returns a constant such as PWM_MAX, which was 255 before there was one.
func FullScale(dict *parse.Dictionary, constant string) uint32 {
	if v, ok := dict.Int(constant); ok && v > 0 {
		return uint32(v)
	}
	return 255
}

// duty returns value as a share of scale. With no scale, all but zero is fully on.
func duty(value, scale uint32) float64 {
	return min(float64(value)/float64(max(scale, 1)), 1)
}

// A dutyOut is an output that no module has. Its queue and its max_duration are a digital output's.
type dutyOut struct {
	m       *Model
	pin     *world.Pin
	isPWM   bool
	scale   uint32 // the value that means fully on
	cycle   uint32 // the ticks of a cycle of software PWM, or zero
	resting float64
	levels  module.Schedule

	// Old firmware has no queue, and keeps only the latest level.
	next      timer
	nextLevel float64
}

func (o *dutyOut) configure(m *Model, c command, self object) (err error) {
	if o.pin, err = m.board.Pin(c.pin("pin"), firmware.ErrNotOutput); err != nil {
		return err
	}
	o.m, o.resting = m, duty(c.int("default_value"), o.scale)
	o.levels.Init(&m.outputs, c.span("max_duration"))
	o.next.fire = func() error { return o.drive(o.nextLevel) }
	if c.has("value") {
		o.pin.Drive(duty(c.int("value"), o.scale))
	} else {
		o.pin.Drive(o.resting)
	}
	return m.assign(c, self)
}

// replace serves the schedule commands of old firmware, which also end the wait for max_duration.
func (o *dutyOut) replace(c command) error {
	o.nextLevel = duty(c.int("value"), o.scale)
	if c.has("on_ticks") {
		o.nextLevel = duty(c.int("on_ticks"), o.cycle)
	}
	return cmp.Or(o.levels.Await(o.m.core, o.m.core.Now(), true, o), o.m.scheduleForHost(&o.next, c.int("clock")))
}

// OnTimer takes the next level of the queue, or finds that none came in time.
func (o *dutyOut) OnTimer(core *firmware.MCU, _ *firmware.Timer) error {
	value, err := o.levels.Next(core)
	if err != nil {
		return o.inOwnWords(err)
	}
	return o.drive(duty(uint32(value), o.scale))
}

// drive sets the pin now, and waits for what follows.
func (o *dutyOut) drive(level float64) error {
	o.pin.Pulse(level, o.cycle)
	if o.cycle != 0 && level > 0 && level < 1 {
		if err := o.m.checkPeriod(o.cycle / 2); err != nil { // firmware has a timer for each edge
			return err
		}
	}
	return o.inOwnWords(o.levels.Await(o.m.core, o.m.core.Now(), level == o.resting, o))
}

// inOwnWords returns what this kind of output says for a reason of the schedule's.
func (o *dutyOut) inOwnWords(err error) error {
	switch {
	case o.isPWM && errors.Is(err, module.ErrMissedLevel):
		return pwmMissed
	case o.isPWM && errors.Is(err, module.ErrLevelTooLate):
		return pwmTooLong
	}
	return err
}

func (o *dutyOut) halt() {
	o.levels.Clear()
	o.pin.Drive(o.resting)
}
