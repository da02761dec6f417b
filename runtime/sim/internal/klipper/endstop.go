package klipper

import (
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// Before trsync, an endstop had its own list of steppers; before that, another spelling.
var endstops = peripheral{
	configs: []behaviour{
		{"config_endstop oid pin pull_up", configEndstop},
		{"config_end_stop oid pin pull_up", configEndstop},
	},
	commands: []behaviour{
		{"endstop_home oid clock rest_ticks pin_value", on((*endstop).home)},
		{"end_stop_home oid clock rest_ticks pin_value", on((*endstop).home)},
		{"endstop_query_state oid", on((*endstop).report)},
		{"end_stop_query oid", on((*endstop).report)},
		{"endstop_set_stepper oid pos stepper_oid", on((*endstop).setStepper)},
		{"end_stop_set_stepper oid pos stepper_oid", on((*endstop).setStepper)},
	},
}

// An endstop polls its pin while homing, and triggers when some samples in a row
// match.
type endstop struct {
	pin *world.Pin
	m   *Model
	oid uint8

	homing, watching bool // homing stays on after a trigger, if there is a trsync
	want             bool
	samples, matched uint8
	sampleTicks      int64
	poll             int64  // the clock of a poll
	period           uint32 // between polls
	afterMatch       uint32
	timer            timer

	trigger  *trsync
	reason   uint8
	steppers []*stepper
}

func configEndstop(m *Model, c command) error {
	pin, err := m.board.Pin(c.pin("pin"), firmware.ErrNotInput)
	if err != nil {
		return err
	}
	pull, err := pullOf(m.dict, c.int("pull_up"))
	if err != nil {
		return err
	}
	pin.PullUp = pull == firmware.PullUp
	e := &endstop{pin: pin, m: m, oid: c.oid()}
	e.steppers = make([]*stepper, c.byte("stepper_count"))
	e.timer.fire = e.sample
	return m.assign(c, e)
}

func (e *endstop) setStepper(c command) (err error) {
	pos := int(c.byte("pos"))
	if pos >= len(e.steppers) {
		return tooManySteppers
	}
	e.steppers[pos], err = lookup[*stepper](e.m, c.byte("stepper_oid"))
	return err
}

func (e *endstop) home(c command) (err error) {
	e.halt()
	e.homing, e.samples = false, c.byte("sample_count")
	if !c.has("sample_count") && c.int("rest_ticks") != 0 {
		e.samples = 1
	}
	if e.samples == 0 {
		return nil
	}
	if c.has("trsync_oid") {
		if e.trigger, err = lookup[*trsync](e.m, c.byte("trsync_oid")); err != nil {
			return err
		}
	}
	e.homing, e.watching, e.matched = true, true, 0
	e.want, e.reason = c.int("pin_value") != 0, c.byte("trigger_reason")
	e.sampleTicks, e.period = int64(c.int("sample_ticks")), c.int("rest_ticks")
	return e.m.scheduleForHost(&e.timer, c.int("clock"))
}

func (e *endstop) sample() error {
	if e.matched == 0 {
		e.poll = e.m.ticks()
	}
	if e.pin.High() != e.want {
		e.matched = 0
		e.m.board.NotifyOnce(e) // in place of polls that would find nothing new
		return e.m.checkPeriod(e.period)
	}
	e.afterMatch = uint32(e.poll) + e.period
	if e.matched++; e.matched < e.samples {
		e.m.schedule(&e.timer, e.m.ticks()+e.sampleTicks)
		return nil
	}
	e.watching = false
	if e.trigger != nil {
		e.trigger.fire(e.reason)
		return nil
	}
	for _, s := range e.steppers {
		if s != nil {
			s.halt()
		}
	}
	e.homing = false
	return e.report(command{})
}

// InputChanged takes up polling again, with the next poll that firmware would make.
func (e *endstop) InputChanged(*firmware.MCU) {
	if period := int64(e.period); e.watching && !e.timer.pending() && period > 0 {
		e.m.schedule(&e.timer, e.poll+((e.m.ticks()-e.poll)/period+1)*period)
	}
}

func (e *endstop) report(command) error {
	oid, homing := num("oid", uint32(e.oid)), flag("homing", e.homing)
	e.m.respond("endstop_state", oid, homing, num("next_clock", e.afterMatch), flag("pin_value", e.pin.High()))
	e.m.respond("end_stop_state", oid, homing, flag("pin", e.pin.High()))
	return nil
}

func (e *endstop) halt() {
	e.m.cancel(&e.timer)
	e.watching = false
}
