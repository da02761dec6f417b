package mcu_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// in returns the MCU's time after d.
func (r *rig) in(d time.Duration) mcu.Instant { return r.conn.Clock().In(d) }

// after returns how long after the MCU time mark a command ran.
func (r *rig) after(mark mcu.Instant, c sim.Command) time.Duration {
	return time.Duration(float64(c.Clock.Sub(mark)) / r.conn.Clock().Frequency() * 1e9)
}

func TestMinClockHoldsOnlyItsOwnQueue(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		q, at := r.conn.NewQueue(4), r.in(20*time.Second)
		r.ok(r.board.With(mcu.Options{Queue: q, MinClock: at}).SendQueueStep(r.ctx, mark(1)))
		r.ok(r.board.With(mcu.Options{Queue: q}).SendQueueStep(r.ctx, mark(2)))
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		r.wantSound()
		if s := r.conn.Stats(); q.Len() != 2 || s.Queued != 2 {
			r.Errorf("%d commands are held; %+v", q.Len(), s)
		}
		r.ok(q.Flush(r.ctx))
		r.wantMarks(0, 1, 2)
		if late := r.after(at, r.ran("queue_step")[1]); late < 0 || late > 3*time.Millisecond {
			r.Errorf("the command ran %v after its clock", late)
		}
	})
}

func TestFarAheadOnAFastClockIsHeldAndSentInTime(t *testing.T) {
	dict := variant(t, map[[2]string]int{{"config", "CLOCK_FREQ"}: 520_000_000})
	for _, count := range []uint32{1, 100} { // a whole block would leave early, if it could
		virtual(t, sim.Config{Dictionary: dict, Wire: uart}, func(r *rig) {
			r.acceptMarks()
			due := r.in(10 * time.Second)
			for _, n := range upTo(count) {
				r.ok(r.board.With(mcu.Options{ReqClock: due}).SendQueueStep(r.ctx, mark(n)))
			}
			r.ok(r.conn.Flush(r.ctx))
			r.wantMarks(upTo(count)...)
			for _, c := range r.ran("queue_step") {
				if early := -r.after(due, c); early < 90*time.Millisecond || early > 3100*time.Millisecond || count == 1 && early > 110*time.Millisecond {
					r.Fatalf("one of %d commands ran %v before it was due", count, early)
				}
			}
		})
	}
}

func TestEarliestReqClockGoesFirstAndBackgroundLast(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		from := r.in(time.Second)
		for n, o := range map[uint32]mcu.Options{
			0: {}, 1: {ReqClock: from + 1000}, 2: {ReqClock: from + 2000}, 3: {ReqClock: from + 3000}, 4: {Background: true},
		} {
			o.Queue, o.MinClock = r.conn.NewQueue(1), from
			r.ok(r.board.With(o).SendQueueStep(r.ctx, mark(n)))
		}
		r.ok(r.conn.Flush(r.ctx))
		r.wantMarks(0, 1, 2, 3, 4)
	})
}

func TestUrgentCommandHurriesThoseBeforeIt(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.acceptMarks()
		r.ok(r.board.With(mcu.Options{ReqClock: r.in(2 * time.Second)}).SendQueueStep(r.ctx, mark(0)))
		r.ok(r.board.SendQueueStep(r.ctx, mark(1)))
		synctest.Wait()
		r.wantMarks(0, 1)
	})
}

func TestFloodsDoNotMakeAScheduledCommandLate(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		due := r.in(time.Second)
		r.ok(r.board.With(mcu.Options{Queue: r.conn.NewQueue(1), MinClock: r.in(950 * time.Millisecond), ReqClock: due}).SendDebugNop(r.ctx))
		r.acceptMarks()
		go func() {
			other := r.board.With(mcu.Options{Queue: r.conn.NewQueue(0)})
			for other.SendQueueStep(r.ctx, mark(0)) == nil {
				continue
			}
		}()
		r.flood(10_000)
		if late := r.after(due, r.ran("debug_nop")[0]); late > -30*time.Millisecond {
			r.Errorf("it ran %v after it was due", late)
		}
	})
}

func TestWithKeepsTheOptionsThatItDoesNotSet(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.acceptMarks()
		stepper := r.board.With(mcu.Options{Queue: r.conn.NewQueue(0)})
		r.ok(stepper.With(mcu.Options{MinClock: r.in(time.Second)}).SendQueueStep(r.ctx, mark(1)))
		r.ok(stepper.With(mcu.Options{ReqClock: 1}).SendQueueStep(r.ctx, mark(2)))
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		r.ok(r.conn.Flush(r.ctx))
		r.wantMarks(0, 1, 2)
	})
}

func TestFullQueueBlocksUntilTheContextEnds(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.acceptMarks()
		held := r.board.With(mcu.Options{Queue: r.conn.NewQueue(2), MinClock: r.in(3 * time.Second)})
		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		r.ok(errors.Join(held.SendQueueStep(ctx, mark(0)), held.SendQueueStep(ctx, mark(1))))
		r.is(held.SendQueueStep(ctx, mark(99)), context.DeadlineExceeded)
		r.is(r.conn.Flush(ctx), context.DeadlineExceeded)
		r.ok(held.SendQueueStep(r.ctx, mark(2)))
		r.ok(r.conn.Flush(r.ctx))
		r.wantMarks(0, 1, 2)
	})
}

func TestTriggerCrossesBetweenMCUsWithinFiveMilliseconds(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(probe *rig) {
		motion := connect(probe.T, sim.Config{Wire: uart})
		stalled := make(chan struct{})
		defer close(stalled)
		probe.subscribed(probe.board.OnAnalogInState(func(klipper.AnalogInState, mcu.Meta) { <-stalled }))
		for range 5000 {
			probe.ok(probe.sim.Send(klipper.AnalogInState{OID: analogOID(0)}))
			elapse(500 * time.Microsecond)
		}
		steps := motion.board.With(mcu.Options{Queue: motion.conn.NewQueue(0), MinClock: motion.in(time.Minute)})
		go func() {
			for steps.SendQueueStep(motion.ctx, mark(0)) == nil {
				continue
			}
		}()
		probe.subscribed(probe.board.OnTrsyncState(func(s klipper.TrsyncState, _ mcu.Meta) {
			if err := motion.board.SendTrsyncTrigger(motion.ctx, klipper.TrsyncTrigger{OID: s.OID, Reason: s.TriggerReason}); err != nil {
				t.Error(err)
			}
		}))
		arrived := make(chan time.Time, 1)
		motion.ok(sim.Handle(motion.sim, func(klipper.TrsyncTrigger) error { arrived <- time.Now(); return nil }))
		synctest.Wait()

		start := time.Now()
		probe.ok(probe.sim.Send(klipper.TrsyncState{OID: trsyncOID(0), TriggerReason: 1}))
		if took := (<-arrived).Sub(start); took > 5*time.Millisecond || probe.conn.Stats().DroppedResponses == 0 || motion.conn.Stats().Queued < mcu.DefaultQueueSize {
			t.Errorf("took %v; %+v; %+v", took, probe.conn.Stats(), motion.conn.Stats())
		}
	})
}

func TestNewQueuesDoNotStarveAnOldOne(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.ok(r.board.SendDebugNop(r.ctx))
		busy, stop := context.WithCancel(r.ctx)
		var wg sync.WaitGroup
		for range 8 {
			wg.Go(func() {
				for busy.Err() == nil {
					_, _ = r.board.With(mcu.Options{Queue: r.conn.NewQueue(1)}).DebugPing(busy, klipper.DebugPing{Data: make([]byte, 16)}, nil)
				}
			})
		}
		elapse(50 * time.Millisecond)
		ctx, cancel := context.WithTimeout(r.ctx, 3*time.Second)
		defer cancel()
		_, err := r.board.GetConfig(ctx)
		stop()
		wg.Wait()
		r.ok(err)
	})
}
