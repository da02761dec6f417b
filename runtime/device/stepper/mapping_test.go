package stepper_test

import (
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestOneTimeIsOneTickForAllMotors(t *testing.T) {
	for _, drift := range []float64{-3000, 3000} {
		s := pair(sim.Wire{Seed: 1, Latency: ms, Jitter: ms, Drift: drift})
		s.motor.MaxError, s.other.MaxError = time.Nanosecond, time.Nanosecond
		s.run(t, func(r *rig) {
			// The first motor sets off before the connection has learnt the drift, and never rests.
			start, slow := time.Now().Add(200*ms), stepper.Profile{Speed: 100}
			r.ok(r.motor.MoveAt(r.ctx, start, 1500, slow))
			start = start.Add(slow.Duration(1500))
			r.ok(r.motor.MoveAt(r.ctx, start, 300, slow))
			time.Sleep(time.Until(start) - 150*ms)
			r.ok(r.other.MoveAt(r.ctx, start, 300, slow))
			r.ok(r.axes.Wait(r.ctx))
			sameClock := func(a, b sim.Step) bool { return a.Clock == b.Clock }
			if first, second := r.shaft.Steps()[1500:], r.otherShaft.Steps(); !slices.EqualFunc(first, second, sameClock) {
				r.Errorf("at %v ppm the motors start %d ticks apart", drift, second[0].Clock.Sub(first[0].Clock))
			}
		})
	}
}

func TestAMoveThatIsQueuedFarAheadKeepsTheHostsTime(t *testing.T) {
	setup{board: sim.Config{Wire: sim.Wire{Latency: ms, Jitter: ms, Drift: 3000}}}.run(t, func(r *rig) {
		start := time.Now().Add(3 * time.Minute)
		r.ok(r.motor.StepAt(r.ctx, stepper.Forward, []time.Time{start}))
		time.Sleep(time.Until(start))
		first := r.board.Clock()
		// This one lasts long, so the mapping must follow the clock while it runs.
		r.ok(r.motor.MoveAt(r.ctx, start.Add(time.Second), 60, stepper.Profile{Speed: 1}))
		time.Sleep(60500 * ms)
		last := r.board.Clock()
		r.restsAt(61)
		clock, steps := r.conn.Clock(), r.shaft.Steps()
		for _, off := range []time.Duration{
			clock.Duration(steps[0].Clock.Sub(first)), clock.Duration(steps[60].Clock.Sub(last)),
		} {
			if off.Abs() > ms {
				r.Errorf("a step came %v after its time", off)
			}
		}
	})
}
