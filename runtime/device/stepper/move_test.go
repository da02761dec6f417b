package stepper_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// onTime checks that each step came at its time, in seconds after a clock, or up to bound before.
func (r *rig) onTime(start mcu.Instant, times []float64, bound time.Duration) {
	r.Helper()
	steps, frequency := r.shaft.Steps(), r.conn.Clock().Frequency()
	if len(steps) != len(times) {
		r.Fatalf("%d steps, want %d", len(steps), len(times))
	}
	const tolerance = 0.3e-6 // of idealTimes
	for i, step := range steps {
		early := times[i] - float64(step.Clock-start)/frequency
		if early < -tolerance || early > bound.Seconds()+tolerance {
			r.Fatalf("step %d is %.2f µs early; the bound is %v", i, early*1e6, bound)
		}
	}
}

func TestStepsFollowTheProfileWithinTheError(t *testing.T) {
	for _, c := range []struct {
		name            string
		steps           int
		maxError, bound time.Duration
	}{
		{"cruising", 4000, 0, 25 * time.Microsecond},
		{"too short to cruise", 301, 0, 25 * time.Microsecond},
		{"one step", 1, 0, 25 * time.Microsecond},
		{"a tighter error", 4000, 2 * time.Microsecond, 2 * time.Microsecond},
	} {
		t.Run(c.name, func(t *testing.T) {
			setup{motor: stepper.Config{MaxError: c.maxError}}.run(t, func(r *rig) {
				start := time.Now().Add(time.Second)
				clock := r.conn.Clock().Instant(start)
				r.ok(r.motor.MoveAt(r.ctx, start, int64(c.steps), brisk))
				r.ok(r.motor.Wait(r.ctx))
				if late := time.Since(start) - brisk.Duration(int64(c.steps)); late < 0 || late > 5*time.Millisecond {
					r.Errorf("Wait returned %v after the move's end", late)
				}
				r.onTime(clock, idealTimes(c.steps, brisk), c.bound)
			})
		})
	}
}

func TestDuration(t *testing.T) {
	for _, c := range []struct {
		profile  stepper.Profile
		distance int64
		want     time.Duration
	}{
		{stepper.Profile{Speed: 1000, Accel: 2000}, 3000, 3500 * time.Millisecond},
		{stepper.Profile{Speed: 9000, Accel: 400}, -100, time.Second},
		{stepper.Profile{Speed: 250}, 1000, 4 * time.Second},
		{brisk, 0, 0},
		{stepper.Profile{}, 5, 0},
	} {
		if got := c.profile.Duration(c.distance); got != c.want {
			t.Errorf("%+v over %d: %v, want %v", c.profile, c.distance, got, c.want)
		}
	}
}

func TestMovesJoinWithNoPause(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		steady, start := stepper.Profile{Speed: 1000}, time.Now().Add(time.Second)
		clock := r.conn.Clock().Instant(start)
		r.ok(r.motor.MoveAt(r.ctx, start, 100, steady))
		r.ok(r.motor.Move(r.ctx, -30, steady))
		r.ok(r.motor.MoveTo(r.ctx, 90, steady))
		r.restsAt(90)
		times := make([]float64, 150)
		for i := range times {
			times[i] = (float64(i) + 0.5) / 1000
		}
		r.onTime(clock, times, 25*time.Microsecond)
	})
}

func TestLongPausesAndWrapsOfAFastClock(t *testing.T) {
	// At 520 MHz the clock wraps after 8.26 s, and firmware takes 4.13 s ahead for the past.
	setup{board: sim.Config{Dictionary: edited(t, "64000000", "520000000")}}.run(t, func(r *rig) {
		start := time.Now().Add(20 * time.Second)
		clock, at := r.conn.Clock().Instant(start), 0.0
		var seconds []float64
		for i, pause := range []float64{0, 1.04, 3.09, 3.1, 4.12, 4.14, 8.2595, 8.26, 8.3, 100} {
			var times []time.Time
			for _, gap := range []float64{pause, 0.001, 0.001, pause + 0.001} {
				at += gap
				seconds, times = append(seconds, at), append(times, start.Add(time.Duration(at*1e9)))
			}
			r.ok(r.motor.StepAt(r.ctx, []stepper.Direction{stepper.Forward, stepper.Backward}[i%3/2], times))
		}
		r.restsAt(16)
		r.onTime(clock, seconds, 25*time.Microsecond)
	})
}

func TestAMoveOfManyBuffersOfSteps(t *testing.T) {
	setup{board: sim.Config{History: 1 << 20}}.run(t, func(r *rig) {
		start := time.Now().Add(time.Second)
		clock, times := r.conn.Clock().Instant(start), make([]float64, 300_000)
		for i := range times {
			times[i] = (float64(i) + 0.5) / 30001
		}
		r.ok(r.motor.MoveAt(r.ctx, start, -300_000, stepper.Profile{Speed: 30001}))
		r.restsAt(-300_000)
		r.onTime(clock, times, 25*time.Microsecond)
	})
}

// ragged returns times that hardly compress, so that they fill a motor's queue.
func ragged(start time.Time, count int) (times []time.Time) {
	random := rand.New(rand.NewPCG(1, 2))
	for range count {
		start = start.Add(time.Millisecond + time.Duration(random.IntN(1e6)))
		times = append(times, start)
	}
	return times
}

func TestAStreamKeepsItsPaceWhileTheClockIsCorrected(t *testing.T) {
	wire := sim.Wire{Seed: 3, Latency: time.Millisecond, Jitter: 3 * time.Millisecond, Drift: 400}
	setup{board: sim.Config{Wire: wire}}.run(t, func(r *rig) {
		const gap = 50 * time.Microsecond
		next, times := time.Now().Add(200*time.Millisecond), make([]time.Time, 400)
		for range 250 {
			time.Sleep(time.Until(next) - 200*time.Millisecond)
			for i := range times {
				times[i], next = next, next.Add(gap)
			}
			r.ok(r.motor.StepAt(r.ctx, stepper.Forward, times))
		}
		r.restsAt(100_000)
		steps := r.shaft.Steps()
		for i := range steps[1:] {
			if got := time.Duration(steps[i+1].Clock-steps[i].Clock) * time.Second / 64e6; got < gap/3 || got > 2*gap {
				r.Fatalf("step %d comes %v after the one before, want about %v", i+1, got, gap)
			}
		}
	})
}

func TestMotorsShareASmallMoveQueueOnALossyLine(t *testing.T) {
	for seed := range uint64(5) {
		wire := uart
		wire.Seed, wire.Loss, wire.Drift = seed, 0.02, -80
		board := sim.Config{Wire: wire, MoveQueue: 100, Uptime: 66 * time.Second} // just before a wrap
		synctest.Test(t, func(t *testing.T) {
			simulator, conn := devicetest.Simulate(t, board)
			pins := [][2]string{{"PA1", "PA2"}, {"PB1", "PB2"}, {"PC1", "PC2"}}
			var rigs []*rig
			for _, p := range pins {
				motor := must(stepper.New(conn, stepper.Config{Step: p[0], Dir: p[1]}))
				rigs = append(rigs, &rig{T: t, ctx: t.Context(), motor: motor, shaft: must(simulator.Motor(p[0]))})
			}
			devicetest.Apply(t, conn)
			random, targets := rand.New(rand.NewPCG(seed, 0)), make([]int64, len(rigs))
			for i := range 30 {
				targets[i%3] = random.Int64N(4000) - 2000
				rigs[0].ok(rigs[i%3].motor.MoveTo(t.Context(), targets[i%3], brisk))
			}
			for i, r := range rigs {
				r.restsAt(targets[i])
			}
		})
	}
}

func TestStepsThatAreFarOffTakeNoPlaceInTheMoveQueue(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		r.ok(r.motor.StepAt(r.ctx, stepper.Forward, ragged(time.Now().Add(10*time.Second), 1500)))
		time.Sleep(9 * time.Second)
		if sent := len(must(sim.Ran[klipper.QueueStep](r.board))); sent > 0 {
			r.Errorf("%d commands wait in the MCU", sent)
		}
		r.restsAt(1500)
	})
}

func TestBadMovesAreRefusedAndHarmless(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		m, soon := r.motor, time.Now().Add(time.Second)
		r.ok(m.MoveAt(r.ctx, soon, 100, creep))
		cancelled, cancel := context.WithCancel(r.ctx)
		cancel()
		later := soon.Add(time.Minute)
		for _, c := range []struct {
			err  error
			want string
		}{
			{m.Move(r.ctx, 1, stepper.Profile{}), "a speed of 0"},
			{m.Move(r.ctx, 1, stepper.Profile{Speed: -5}), "a negative distance to go back"},
			{m.Move(r.ctx, 1, stepper.Profile{Speed: math.NaN()}), "a speed of NaN"},
			{m.Move(r.ctx, 1, stepper.Profile{Speed: 1, Accel: math.Inf(1)}), "an acceleration of +Inf"},
			{m.Move(r.ctx, 1, stepper.Profile{Speed: 1, Accel: -1}), "an acceleration of -1"},
			{m.Move(r.ctx, 1, stepper.Profile{Speed: 1e6}), "allow 250000"},
			{m.Move(r.ctx, 1, stepper.Profile{Speed: 1e-300}), "over 100 days"},
			{m.Move(r.ctx, math.MinInt64, brisk), "firmware counts only"},
			{m.MoveTo(r.ctx, 1<<30, brisk), "firmware counts only"},
			{m.MoveTo(r.ctx, math.MinInt64, brisk), "firmware counts only"},
			{m.Move(cancelled, 1, brisk), "canceled"},
			{m.MoveAt(r.ctx, time.Now().Add(-time.Hour), 1, brisk), "too late to be sent"},
			{m.MoveAt(r.ctx, time.Time{}, 1, brisk), "too late to be sent"},
			{m.MoveAt(r.ctx, soon.Add(time.Millisecond), 1, brisk), "give a later time"},
			{m.MoveAt(r.ctx, soon.AddDate(9000, 0, 0), 1, brisk), "over 100 days"},
			{m.StepAt(r.ctx, stepper.Forward, []time.Time{time.Now()}), "too late to be sent"},
			{m.StepAt(r.ctx, stepper.Forward, []time.Time{later, soon}), "step 1 comes -1m0s after"},
			{m.StepAt(r.ctx, stepper.Forward, []time.Time{later, later}), "this motor needs 4µs"},
			{m.StepAt(r.ctx, stepper.Forward, []time.Time{later, later.AddDate(9000, 0, 0)}), "over 100 days"},
			{m.StepAt(r.ctx, 0, []time.Time{later}), "Forward or Backward"},
			{m.Disable(r.ctx), "no enable pin"},
		} {
			if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
				r.Errorf("got %v, want %q", c.err, c.want)
			}
		}
		r.ok(m.Move(r.ctx, 0, brisk))
		r.ok(m.StepAt(r.ctx, stepper.Forward, nil))
		r.restsAt(100)
	})
}

func TestAMoveQueuedJustAsTheOneBeforeEnds(t *testing.T) {
	// A ceramic resonator is this far off, which a new connection has yet to learn. So the
	// first move ends a little before or after the host's time for it.
	for _, drift := range []float64{-5000, 5000} {
		for wait := 39700 * time.Millisecond; wait < 40400*time.Millisecond; wait += 47 * time.Millisecond {
			setup{board: sim.Config{Wire: sim.Wire{Latency: 15 * time.Millisecond, Drift: drift}}}.run(t, func(r *rig) {
				r.ok(r.motor.Move(r.ctx, 4000, stepper.Profile{Speed: 100}))
				time.Sleep(wait)
				r.ok(r.motor.Move(r.ctx, -1000, brisk))
				r.restsAt(3000)
			})
		}
	}
}
