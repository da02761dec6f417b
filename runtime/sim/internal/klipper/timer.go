package klipper

import (
	"time"

	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

const (
	// maxLag is how far firmware lets its timers fall behind.
	maxLag = time.Millisecond
	// minGap stands for the time that firmware takes to serve a timer.
	minGap = 2 * time.Microsecond
	// reach is how far ahead one turn of a timer looks, well within half a wrap of the core's clock.
	reach = 1 << 30
)

// A timer is a timer of the core's with a clock of 64 bits, so that a stepper can sleep to the
// end of the longest move. An error shuts the board down, and a shutdown cancels the timer.
type timer struct {
	at   int64
	fire func() error

	core   firmware.Timer
	timers *timers
}

func (t *timer) pending() bool { return t.core.Pending() }

// OnTimer fires t, or takes another turn towards its clock.
func (t *timer) OnTimer(*firmware.MCU, *firmware.Timer) error {
	if t.at > t.timers.ticks() {
		t.timers.schedule(t, t.at)
		return nil
	}
	return t.fire()
}

// timers schedules each [timer] on the core.
type timers struct {
	core  *firmware.MCU
	clock *clock.Clock
}

func (s *timers) ticks() int64 { return s.clock.Ticks() }

// schedule sets t, whether or not it is set already. A clock that has passed comes at once.
func (s *timers) schedule(t *timer, at int64) {
	t.at, t.timers = at, s
	s.core.After(&t.core, firmware.Ticks(min(max(at-s.ticks(), 0), reach)), t)
}

// scheduleForHost sets t to a clock that the host chose, which must not have passed.
func (s *timers) scheduleForHost(t *timer, low uint32) error {
	t.at, t.timers = s.clock.Extend(low), s
	return s.core.Schedule(&t.core, firmware.Instant(low), t)
}

// checkPeriod fails if firmware cannot serve a timer this often.
func (s *timers) checkPeriod(period uint32) error { return s.core.CheckPeriod(firmware.Ticks(period)) }

// repeat sets t, which has just fired, again after a period that the host chose.
func (s *timers) repeat(t *timer, period uint32) error {
	err := s.checkPeriod(period)
	if err == nil {
		s.schedule(t, t.at+int64(period))
	}
	return err
}

func (s *timers) cancel(t *timer) { s.core.Cancel(&t.core) }
