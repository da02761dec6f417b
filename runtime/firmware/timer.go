package firmware

// A Timer calls a handler at a time. The zero value is ready to use, as a field of the
// object that it serves. It must not be copied or overwritten while it is scheduled.
//
// A shutdown cancels every timer. An OnShutdown may schedule it again.
type Timer struct {
	// Punctual makes the loop of a [SlowBoard] wait for the timer, when other work might not
	// be done in time. It is for a handler that makes an edge, and little else.
	Punctual bool

	at      Instant
	next    *Timer
	pending bool
	handler TimerHandler
}

// A TimerHandler is what a [Timer] calls, with itself as t. An error shuts the MCU down.
type TimerHandler interface {
	OnTimer(m *MCU, t *Timer) error
}

// At returns the time for which t was last scheduled.
func (t *Timer) At() Instant { return t.at }

// Pending reports whether t is scheduled and has yet to fire.
func (t *Timer) Pending() bool { return t.pending }

// Schedule sets t for a time that the host chose, in place of any other. If that has
// passed, it returns [ErrTimerTooClose].
func (m *MCU) Schedule(t *Timer, at Instant, handler TimerHandler) error {
	if at.Before(m.Now()) {
		return ErrTimerTooClose
	}
	m.insert(t, at, handler)
	return nil
}

// MaxDelay is the longest wait of a timer: 40 s at 50 MHz, and 33 minutes at 1 MHz. It is somewhat less than half
// of the clock's range. A time that is further ahead could seem to come before that of a timer which is running
// late.
const MaxDelay Ticks = 2_000_000_000

// After sets t to fire in d ticks. More than [MaxDelay] shuts the MCU down, so count the
// periods of a shorter timer for a longer wait.
func (m *MCU) After(t *Timer, d Ticks, handler TimerHandler) {
	if d > MaxDelay {
		m.Shutdown(ErrOutOfRange)
		return
	}
	m.insert(t, m.Now().Add(d), handler)
}

// Reschedule is [MCU.Schedule] for the handler of a timer, which may be running late. If the time has passed, t
// fires at once. It returns [ErrTimerInPast] only for a time that lies more than a millisecond before that of the
// firing timer, and never during a shutdown.
func (m *MCU) Reschedule(t *Timer, at Instant, handler TimerHandler) error {
	c := &m.clock
	since := c.firedAt
	if !c.firing {
		since = m.Now()
	}
	if at.Add(c.millisecond).Before(since) && m.life == running {
		return ErrTimerInPast
	}
	m.insert(t, at, handler)
	return nil
}

// Repeat sets t, which has just fired, for one period after its last time.
func (m *MCU) Repeat(t *Timer, period Ticks) error {
	if err := m.CheckPeriod(period); err != nil {
		return err
	}
	m.insert(t, t.at.Add(period), t.handler)
	return nil
}

// CheckPeriod returns [ErrTimerInPast] for a period that no timer can keep.
func (m *MCU) CheckPeriod(period Ticks) error {
	if int32(period) < int32(m.clock.minPeriod) {
		return ErrTimerInPast
	}
	return nil
}

// Cancel stops t, if it is scheduled.
func (m *MCU) Cancel(t *Timer) { m.clock.remove(t) }

// NextTimer returns the time of the timer that fires next, if there is one.
func (m *MCU) NextTimer() (at Instant, ok bool) {
	if t := m.clock.first; t != nil {
		return t.at, true
	}
	return 0, false
}

const (
	// maxRoundMilliseconds bounds how long the timers that were due at one moment may take.
	// Those that ask for more than the chip can do take longer in each round.
	maxRoundMilliseconds = 100

	// maxWaits is how many punctual timers in a row may hold up other work.
	maxWaits = 8
)

// RunTimers fires the timers that are due. It is for a loop other than [MCU.Run].
func (m *MCU) RunTimers() {
	if c, now := &m.clock, m.Now(); c.first != nil && !now.Add(c.lead).Before(c.first.at) {
		m.runRound(now)
	}
}

func (m *MCU) runRound(began Instant) {
	// The count also ends a round on a simulated clock, which stands still meanwhile.
	for fired := uint16(1); ; fired++ {
		m.awaitPunctual()
		t := m.clock.first
		switch {
		case t == nil || began.Before(t.at):
			return
		case fired%16 == 0 && (fired == 0 || Ticks(m.Now()-began) > m.Milliseconds(maxRoundMilliseconds)):
			m.Shutdown(ErrTimerInPast)
			return
		}
		m.fire(t)
	}
}

// awaitPunctual waits for the punctual timers that are near, and fires them ahead of others.
func (m *MCU) awaitPunctual() {
	c := &m.clock
	for waits := uint8(0); waits < maxWaits && c.lead > 0; waits++ {
		t := c.first
		for t != nil && !t.Punctual {
			t = t.next
		}
		if t == nil || m.Now().Add(c.lead).Before(t.at) {
			return
		}
		for m.Now().Before(t.at) {
			continue
		}
		m.fire(t)
	}
}

func (m *MCU) fire(t *Timer) {
	c := &m.clock
	c.remove(t)
	c.firing, c.firedAt = true, t.at
	m.finish(t.handler.OnTimer(m, t))
	c.firing = false
}

// insert puts t behind the timers that have the same time.
func (m *MCU) insert(t *Timer, at Instant, handler TimerHandler) {
	c := &m.clock
	m.disturbed = true
	c.remove(t)
	link := &c.first
	for *link != nil && !at.Before((*link).at) {
		link = &(*link).next
	}
	t.at, t.handler, t.pending = at, handler, true
	t.next, *link = *link, t
}

func (c *clock) remove(t *Timer) {
	if !t.pending {
		return
	}
	link := &c.first
	for *link != t {
		link = &(*link).next
	}
	*link, t.pending = t.next, false
}

func (c *clock) cancelAll() {
	for ; c.first != nil; c.first = c.first.next {
		c.first.pending = false
	}
}
