package mcu_test

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A sleeper is a host whose MCU can run on without it.
type sleeper struct {
	*rig
	ahead atomic.Int64 // the MCU's clock is this many ticks ahead of the simulator's
}

func withSleeper(t *testing.T, test func(*sleeper)) {
	t.Helper()
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		s := &sleeper{rig: r}
		r.acceptMarks()
		r.ok(sim.Handle(r.sim, func(klipper.GetClock) error {
			return r.sim.Send(r.parse(fmt.Sprintf("clock clock=%d", uint32(s.now()))))
		}))
		r.ok(sim.Handle(r.sim, func(klipper.GetUptime) error {
			return r.sim.Send(r.parse(fmt.Sprintf("uptime high=%d clock=%d", s.now()>>32, uint32(s.now()))))
		}))
		elapse(time.Minute)
		test(s)
	})
}

func (s *sleeper) now() mcu.Instant { return s.sim.Clock().Add(mcu.Ticks(s.ahead.Load())) }

// suspend leaves the estimate behind by drift, beyond the time that the monotonic clock has missed.
func (s *sleeper) suspend(counted, missed, drift time.Duration) {
	s.ahead.Add(int64(s.conn.Clock().Span(missed + drift)))
	s.conn.Suspend(counted, missed)
}

func TestTheFirstConversionAfterASuspensionIsRight(t *testing.T) {
	for name, c := range map[string]struct{ counted, missed, drift time.Duration }{
		"a stopped process":       {counted: time.Hour, drift: 50 * time.Millisecond},
		"a short sleep":           {missed: 80 * time.Millisecond},
		"a long sleep":            {missed: 8 * time.Hour},
		"a sleep of one wrap":     {missed: 1 << 32 * time.Second / 64_000_000},
		"a wall clock set, alone": {missed: time.Hour, drift: -time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			withSleeper(t, func(s *sleeper) {
				s.suspend(c.counted, c.missed, c.drift)
				for range 50 {
					clock := s.conn.Clock()
					estimate := clock.In(time.Second).Add(-clock.Span(time.Second))
					if off := clock.Duration(estimate.Sub(s.now())); off.Abs() > 10*time.Millisecond {
						t.Fatalf("the estimate is off by %v", off)
					}
					elapse(100 * time.Millisecond)
				}
				s.ok(s.conn.Err())
			})
		})
	}
}

func TestNothingTimedLeavesOnAStaleEstimate(t *testing.T) {
	withSleeper(t, func(s *sleeper) {
		timed := s.board.With(mcu.Options{Queue: s.conn.NewQueue(0), ReqClock: s.conn.Clock().In(50 * time.Millisecond)})
		s.suspend(0, time.Hour, 0)
		s.ok(timed.SendQueueStep(s.ctx, mark(1)))
		s.ok(s.board.SendQueueStep(s.ctx, mark(2)))
		s.is(s.conn.Flush(s.ctx), mcu.ErrTooLate)
		s.wantMarks(2)
	})
}

func TestAHeldCommandLeavesOnceTheClockHasBeenRead(t *testing.T) {
	withSleeper(t, func(s *sleeper) {
		timed := s.board.With(mcu.Options{ReqClock: s.conn.Clock().In(50 * time.Millisecond)})
		s.suspend(time.Minute, 0, 0)
		s.drop(uart, 3, "uptime")
		s.ok(timed.SendQueueStep(s.ctx, mark(1)))
		elapse(20 * time.Millisecond)
		s.wantMarks()
		elapse(200 * time.Millisecond)
		s.wantMarks(1)
	})
}

func TestABlockFromBeforeALongSleepIsNotSentAgain(t *testing.T) {
	withSleeper(t, func(s *sleeper) {
		s.drop(uart, 1, "queue_step")
		s.ok(s.board.With(mcu.Options{ReqClock: s.conn.Clock().In(50 * time.Millisecond)}).SendQueueStep(s.ctx, mark(1)))
		s.suspend(0, time.Hour, 0)
		elapse(time.Second)
		s.is(s.conn.Err(), mcu.ErrTooLate)
		s.wantMarks()
	})
}

func TestAConversionDoesNotWaitForALinkThatIsOut(t *testing.T) {
	withSleeper(t, func(s *sleeper) {
		s.sim.Cut(sim.BothWays, time.Minute)
		s.suspend(0, time.Second, 0)
		start := time.Now()
		for range 3 {
			s.conn.Clock().Now()
		}
		if took := time.Since(start); took != 250*time.Millisecond {
			t.Errorf("three conversions took %v", took)
		}
	})
}
