package mcu_test

import (
	"flag"
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var clockSpan = flag.Duration("clock-span", time.Hour, "how much virtual time the clock is followed for")

func TestClockFollowsADriftingMCU(t *testing.T) {
	jittery := 200 * time.Microsecond
	if *clockSpan > time.Hour {
		jittery = 500 * time.Microsecond // the target: a day's worst moment is from 100 to 460 µs off, by the seed
	}
	for jitter, bound := range map[time.Duration]time.Duration{0: 50 * time.Microsecond, 2 * time.Millisecond: jittery} {
		virtual(t, sim.Config{History: -1, Wire: sim.Wire{Seed: 5, Latency: time.Millisecond, Jitter: jitter, Drift: 100}}, func(r *rig) {
			elapse(30 * time.Second)
			clock, worst := r.conn.Clock(), time.Duration(0)
			for end := time.Now().Add(*clockSpan); time.Now().Before(end); time.Sleep(777 * time.Millisecond) {
				worst = max(worst, time.Until(r.sim.Clock().Time(clock)).Abs())
			}
			r.Logf("with %v of jitter, the worst error was %v", jitter, worst)
			if ppm := (clock.Frequency()/64e6 - 1) * 1e6; worst > bound || math.Abs(ppm-100) > 10 {
				r.Errorf("the clock was up to %v off, and drifts by %.1f ppm", worst, ppm)
			}
		})
	}
}

func TestClockExtendsAfterALongPause(t *testing.T) {
	dict := variant(t, map[[2]string]int{{"config", "CLOCK_FREQ"}: 520_000_000})
	virtual(t, sim.Config{Dictionary: dict, Uptime: 3 * time.Hour}, func(r *rig) {
		clock, got := r.conn.Clock(), make(chan mcu.Instant, 1)
		r.subscribed(r.board.OnTrsyncState(func(s klipper.TrsyncState, meta mcu.Meta) {
			time.Sleep(time.Minute) // seven wraps
			got <- clock.ExtendAt(uint32(s.Clock), meta.Received)
		}))
		elapse(10 * time.Minute)
		want := r.sim.Clock()
		r.ok(r.sim.Send(klipper.TrsyncState{OID: trsyncOID(0), Clock: want}))
		if now, later := clock.Extend(uint32(want)), <-got; now != want || later != want || want>>32 < 1000 {
			r.Errorf("extended to %d, and later to %d; want %d", now, later, want)
		}
	})
}

func TestFirmwareWithoutAClockIsStillWatched(t *testing.T) {
	dict := variant(t, map[[2]string]int{{"commands", "-get_clock"}: 0, {"commands", "-get_uptime"}: 0, {"commands", "-get_config"}: 0})
	virtual(t, sim.Config{Dictionary: dict}, func(r *rig) {
		if err := r.board.With(mcu.Options{MinClock: 5}).SendDebugNop(r.ctx); err == nil || r.conn.Clock().Now() != 0 {
			r.Errorf("scheduling gave %v at clock %d", err, r.conn.Clock().Now())
		}
		elapse(time.Minute)
		r.wantSound()
		r.ok(r.sim.SetWire(sim.Wire{Loss: 1}))
		elapse(5100 * time.Millisecond)
		r.is(r.conn.Err(), mcu.ErrSilent)
	})
}
