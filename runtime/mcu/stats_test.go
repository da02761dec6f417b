package mcu_test

import (
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestStatsGiveTheLoadOfTheMCU(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.ok(r.sim.Send(r.parse("stats count=9 sum=80000000 sumsq=0"))) // 1.25 s at 64 MHz
		elapse(time.Millisecond)
		if load := r.conn.Stats().Load; load != 0.25 {
			t.Errorf("got %v", load)
		}
	})
}

func TestStatsGiveTheUseOfTheMoveQueueAndTheLeastLead(t *testing.T) {
	virtual(t, sim.Config{MoveQueue: 200, Wire: sim.Wire{Latency: 5 * time.Millisecond}}, func(r *rig) {
		led := r.board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: klipper.PinPA5})
		_, err := r.conn.Config().Apply(r.ctx)
		r.ok(err)
		want := func(used, peak int, lead time.Duration) {
			t.Helper()
			s := r.conn.Stats()
			if s.MoveQueueSize != 200 || s.MoveQueueUsed != used || s.MoveQueuePeak != peak || s.LeastLead.Round(time.Millisecond) != lead {
				t.Errorf("got %+v", s)
			}
		}
		want(0, 0, 0)
		eager := r.board.With(mcu.Options{Eager: true})
		for i := range 3 {
			r.ok(eager.SendQueueDigitalOut(r.ctx, klipper.QueueDigitalOut{OID: led, Clock: r.conn.Clock().In(time.Duration(i+1) * time.Second)}))
		}
		elapse(1500 * time.Millisecond)
		want(2, 3, 990*time.Millisecond)
		elapse(2 * time.Second)
		r.sim.Hold(sim.ToMCU, 65*time.Millisecond)
		r.ok(eager.SendQueueDigitalOut(r.ctx, klipper.QueueDigitalOut{OID: led, Clock: r.conn.Clock().In(100 * time.Millisecond)}))
		elapse(time.Second)
		if s := r.conn.Stats(); s.LeastLead < 20*time.Millisecond || s.LeastLead+s.LongestOutage > 101*time.Millisecond || s.LongestOutage < 65*time.Millisecond {
			t.Errorf("after a stall: %+v", s)
		}
	})
}

func TestStatsBoundTheErrorOfTheClockAndGiveItsDrift(t *testing.T) {
	wire := sim.Wire{Latency: 2 * time.Millisecond, Jitter: 3 * time.Millisecond, Drift: 120}
	virtual(t, sim.Config{Wire: wire}, func(r *rig) {
		elapse(time.Minute)
		for range 100 {
			elapse(700 * time.Millisecond)
			clock, s := r.conn.Clock(), r.conn.Stats()
			off := clock.Duration(clock.Now().Sub(r.sim.Clock())).Abs()
			if s.ClockError < max(off, 2*time.Millisecond) || s.ClockError > 5*time.Millisecond || math.Abs(s.ClockDrift-120) > 10 {
				t.Fatalf("the clock is off by %v: %+v", off, s)
			}
		}
	})
}
