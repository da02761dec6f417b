package output_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A pulse is a span in which a pin is high, in milliseconds.
type pulse struct{ start, length float64 }

func pulses(edges []sim.Change) (all []pulse) {
	for i := 1; i < len(edges); i++ {
		if rise := edges[i-1]; rise.Level == 1 {
			all = append(all, pulse{float64(rise.Clock) / ticksInMs, float64(edges[i].Clock-rise.Clock) / ticksInMs})
		}
	}
	return all
}

func TestAPulseKeepsItsLengthHoursAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &Rig{T: t, Ctx: context.Background()}
		r.Board, r.Conn = Simulate(t, sim.Config{Wire: sim.Wire{Drift: 50}})
		out, start := applied(r, digital, output.NoWatchdog), time.Now().Add(2*time.Hour)
		r.OK(out.setAt(r.Ctx, start, 1))
		time.Sleep(time.Minute) // the host learns of the drift
		r.OK(out.setAt(r.Ctx, start.Add(time.Second), 0))
		time.Sleep(time.Until(start.Add(-ms)))
		wantLevel(r, "PB4", 0)
		time.Sleep(2 * ms)
		wantLevel(r, "PB4", 1)
		time.Sleep(2 * time.Second)
		if got := pulses(r.Pin("PB4").Edges()); len(got) != 1 || math.Abs(got[0].length-1000) > 0.2 {
			t.Errorf("the pulses are %v, want one of 1000 ms", got)
		}
	})
}

func TestAServoGetsOnlyThePulsesThatItWasGiven(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		servo := software(r, output.PWMConfig{Pin: "PB4", Period: 20 * ms, Watchdog: output.NoWatchdog})
		r.Apply()
		random, at := rand.New(rand.NewPCG(1, 2)), time.Now().Add(time.Second)
		for i := range 200 {
			at = at.Add(time.Duration(random.IntN(60_000)) * time.Microsecond)
			r.OK(servo.setAt(r.Ctx, at, 0.05+0.05*float64(i%2)))
		}
		time.Sleep(time.Until(at) + 21*ms)
		wantLevel(r, "PB4", 0.1)
		all, changes := pulses(r.Pin("PB4").Edges()), 0
		for i := 1; i < len(all); i++ {
			p, before := all[i], all[i-1]
			if p.length != 1 && p.length != 2 || math.Abs(p.start-before.start-20) > 1e-6 {
				r.Fatalf("pulse %d lasts %v ms, and starts %v ms after the one before", i, p.length, p.start-before.start)
			}
			if p.length != before.length {
				changes++
			}
		}
		if changes < 100 {
			r.Errorf("the pulses changed only %d times", changes)
		}
	})
}

func TestAnUpdateForTheEndOfACycleNeitherWaitsForTheNextNorLeavesASliverOfIt(t *testing.T) {
	for _, drift := range []float64{-100, 0, 100} {
		for seed := range uint64(5) {
			Virtual(t, sim.Config{Wire: sim.Wire{Seed: seed, Drift: drift, Latency: ms, Jitter: ms / 10}}, func(r *Rig) {
				servo := software(r, output.PWMConfig{Pin: "PB4", Period: 20 * ms, Watchdog: output.NoWatchdog})
				r.Apply()
				start := time.Now().Add(time.Second)
				for i, duty := range []float64{0.05, 0.1, 0.05, 0.1, 0} {
					r.OK(servo.setAt(r.Ctx, start.Add(time.Duration(i)*40*ms), duty))
				}
				time.Sleep(2 * time.Second)
				var lengths []float64
				for _, p := range pulses(r.Pin("PB4").Edges()) {
					lengths = append(lengths, math.Round(p.length*100)/100)
				}
				if want := []float64{1, 1, 2, 2, 1, 1, 2, 2}; !slices.Equal(lengths, want) {
					r.Errorf("with a drift of %v ppm and seed %d, the pulses last %v ms, want %v", drift, seed, lengths, want)
				}
			})
		}
	}
}

func TestALongCycleOutlastsTheWatchdogsDeadline(t *testing.T) {
	for _, duty := range []float64{0.3, 0.5, 0.8} {
		for _, every := range []time.Duration{100 * ms, 2100 * ms, 2500 * ms, 2900 * ms} {
			for _, scheduled := range []bool{false, true} {
				Virtual(t, sim.Config{}, func(r *Rig) {
					heater := software(r, output.PWMConfig{Pin: "PB4", Period: 2 * time.Second, Watchdog: 3 * time.Second})
					r.Apply()
					for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(every) {
						if scheduled {
							r.OK(heater.setAt(r.Ctx, time.Now().Add(200*ms), duty))
						} else {
							r.OK(heater.set(r.Ctx, duty))
						}
					}
					all := pulses(r.Pin("PB4").Edges())
					for i, p := range all {
						if math.Abs(p.length-2000*duty) > 1e-6 || math.Abs(p.start-all[0].start-2000*float64(i)) > 1e-6 {
							r.Fatalf("with %v every %v, pulse %d is %+v, after %+v", duty, every, i, p, all[max(i-1, 0)])
						}
					}
					if len(all) < 29 {
						r.Fatalf("there are %d pulses", len(all))
					}
					time.Sleep(5200 * ms) // the last call's cycle begins within 2.2 s, and then the loop is missed
					r.ShutDown(heater.set(r.Ctx, duty), "Missed scheduling")
				})
			}
		}
	}
}
