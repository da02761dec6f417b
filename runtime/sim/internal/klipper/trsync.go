package klipper

var trsyncs = peripheral{
	configs: []behaviour{{"config_trsync oid", func(m *Model, c command) error {
		t := &trsync{m: m, oid: c.oid()}
		t.heartbeat.fire = func() error {
			t.report(uint32(m.ticks()))
			return m.repeat(&t.heartbeat, t.period)
		}
		t.timeout.fire = func() error {
			t.fire(t.timeoutReason)
			return nil
		}
		return m.assign(c, t)
	}}},
	commands: []behaviour{
		{"trsync_start oid report_clock report_ticks expire_reason", on(func(t *trsync, c command) error {
			t.halt()
			t.armed, t.timeoutReason = true, c.byte("expire_reason")
			if t.period = c.int("report_ticks"); t.period == 0 {
				return nil
			}
			return t.m.scheduleForHost(&t.heartbeat, c.int("report_clock"))
		})},
		{"trsync_set_timeout oid clock", on(func(t *trsync, c command) error {
			if !t.armed {
				return nil
			}
			return t.m.scheduleForHost(&t.timeout, c.int("clock"))
		})},
		{"trsync_trigger oid reason", on(func(t *trsync, c command) error {
			t.trip(c.byte("reason"))
			t.m.cancel(&t.heartbeat)
			t.m.cancel(&t.timeout)
			t.report(0)
			return nil
		})},
	},
}

// A trsync stops steppers when an endstop, a timeout or the host triggers it.
type trsync struct {
	m                     *Model
	oid                   uint8
	armed                 bool
	reason, timeoutReason uint8
	steppers              []*stepper

	period             uint32
	heartbeat, timeout timer
}

func (t *trsync) watch(s *stepper) error {
	if s.trigger != nil {
		return signalActive
	}
	s.trigger, t.steppers = t, append(t.steppers, s)
	return nil
}

// trip stops the steppers. Only the first trigger counts, which it reports.
func (t *trsync) trip(why uint8) (first bool) {
	if !t.armed {
		return false
	}
	t.armed, t.reason = false, why
	for _, s := range t.steppers {
		s.halt()
	}
	t.release()
	return true
}

// fire handles a trigger that the host did not ask for, and reports it to the host.
func (t *trsync) fire(why uint8) {
	if t.trip(why) {
		t.report(uint32(t.m.ticks()))
	}
}

func (t *trsync) report(clock uint32) {
	t.m.respond("trsync_state", num("oid", uint32(t.oid)), flag("can_trigger", t.armed),
		num("trigger_reason", uint32(t.reason)), num("clock", clock))
}

func (t *trsync) release() {
	for _, s := range t.steppers {
		s.trigger = nil
	}
	t.steppers = t.steppers[:0]
}

func (t *trsync) halt() {
	t.m.cancel(&t.heartbeat)
	t.m.cancel(&t.timeout)
	t.release()
	t.armed, t.reason = false, 0
}
