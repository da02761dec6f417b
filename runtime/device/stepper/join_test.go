package stepper_test

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/sim"
)

// circle returns the corners of a polygon that starts and ends at 0, with its centre at (-radius, 0).
func circle(radius float64, segments int) (path []point) {
	for i := range segments + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(segments))
		path = append(path, point{int64(math.Round(radius*cos - radius)), int64(math.Round(radius * sin))})
	}
	return path
}

func apart(a, b point) float64 { return math.Hypot(float64(a[0]-b[0]), float64(a[1]-b[1])) }

func lengthOf(path []point) (length float64) {
	for i := range path[1:] {
		length += apart(path[i], path[i+1])
	}
	return length
}

// follow is a planner that takes all corners at speed, so that a path has the ramps of one straight line.
func follow(ctx context.Context, axes *stepper.Group, path []point, p stepper.Profile) error {
	done, length := 0.0, lengthOf(path)
	for i := range path[1:] {
		done += apart(path[i], path[i+1])
		p.StartSpeed, p.EndSpeed = p.EndSpeed, min(p.Speed, math.Sqrt(2*p.Accel*min(done, length-done)))
		if err := axes.MoveTo(ctx, path[i+1][:], p); err != nil {
			return err
		}
	}
	return nil
}

// drawCircle checks that a circle of 360 segments takes little more than its ideal time, from the
// first call until Wait returns.
func drawCircle(t *testing.T, axes *stepper.Group) {
	t.Helper()
	path, start := circle(1800, 360), time.Now()
	if err := follow(t.Context(), axes, path, drawing); err != nil {
		t.Fatal(err)
	}
	if err := axes.Wait(t.Context()); err != nil {
		t.Fatal(err)
	}
	took, ideal := time.Since(start), lengthOf(path)/4000+0.2
	if t.Logf("the circle took %v, %.3f times its ideal time", took, took.Seconds()/ideal); took.Seconds() > 1.2*ideal {
		t.Fail()
	}
}

// onCircle checks that the visits go once around the circle of drawCircle.
func onCircle(t *testing.T, visits []visit) {
	t.Helper()
	for _, v := range visits {
		if off := apart(v.at, point{-1800, 0}) - 1800; math.Abs(off) > 2 {
			t.Fatalf("%v is %.1f steps off the circle", v.at, off)
		}
	}
	if len(visits) != 8*1800 || visits[len(visits)-1].at != (point{}) {
		t.Errorf("the circle has %d steps, and ends at %v", len(visits), visits[len(visits)-1].at)
	}
}

func TestACircleOfJoinedMovesTakesItsIdealTime(t *testing.T) {
	for _, wire := range []sim.Wire{uart, {Baud: 115200, Latency: ms}, {Baud: 250000, Latency: ms, Loss: 0.05}} {
		pair(wire).run(t, func(r *rig) {
			drawCircle(r.T, r.axes)
			onCircle(r.T, r.trace())
		})
	}
}

func TestMovesThatJoinAtSpeedAreOneRamp(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		start, p := time.Now().Add(time.Second), brisk
		clock := r.conn.Clock().Instant(start)
		// At 40000 steps a second squared, 200 steps reach 4000 a second and 800 reach 8000.
		for _, part := range [][2]int64{{200, 4000}, {1000, 8000}, {1, 8000}, {2599, 4000}, {200, 0}} {
			p.StartSpeed, p.EndSpeed = p.EndSpeed, float64(part[1])
			r.ok(r.motor.MoveAt(r.ctx, start, part[0], p))
			start = start.Add(p.Duration(part[0]))
		}
		r.restsAt(4000)
		r.onTime(clock, idealTimes(4000, brisk), 25*time.Microsecond)
	})
}

func TestMovesThatEndAtSpeedWithNothingBehindComeToRestAndTell(t *testing.T) {
	for name, next := range map[string]func(r *rig, p stepper.Profile) error{
		"by Wait":          func(r *rig, _ stepper.Profile) error { return r.motor.Wait(r.ctx) },
		"by the late move": func(r *rig, p stepper.Profile) error { time.Sleep(1400 * ms); return r.motor.Move(r.ctx, 1000, p) },
	} {
		t.Run(name, func(t *testing.T) {
			setup{}.run(t, func(r *rig) {
				start, p := time.Now().Add(time.Second), brisk
				clock := r.conn.Clock().Instant(start)
				p.EndSpeed = 8000
				r.ok(r.motor.MoveAt(r.ctx, start, 3500, p))
				p.StartSpeed = 8000
				for range 5 { // none of which is long enough to stop in
					r.ok(r.motor.Move(r.ctx, 100, p))
				}
				time.Sleep(50 * ms)
				r.fails(next(r, p), stepper.ErrRanDry)
				r.restsAt(4000)
				r.onTime(clock, idealTimes(4000, brisk), 25*time.Microsecond)
			})
		})
	}
}

func TestAPlannerMayFeedAGroupAsItGoes(t *testing.T) {
	pair(uart).run(t, func(r *rig) {
		p, start := drawing, time.Now()
		p.EndSpeed = 4000
		r.ok(r.axes.Move(r.ctx, []int64{900, 1200}, p))
		p.StartSpeed = 4000
		for range 50 { // each lasts 50 ms
			time.Sleep(50 * ms)
			r.ok(r.axes.Move(r.ctx, []int64{120, 160}, p))
		}
		p.EndSpeed = 0
		r.ok(r.axes.Move(r.ctx, []int64{300, 400}, p))
		r.groupRestsAt(point{7200, 9600})
		if took := time.Since(start); took > 3400*ms {
			r.Errorf("12000 steps took %v, want 3.2 s and the lead", took)
		}
	})
}
