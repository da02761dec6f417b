package stepper_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var drawing = stepper.Profile{Speed: 4000, Accel: 20000}

type point [2]int64

// A visit is where a pair of motors was after one of them had stepped.
type visit struct {
	clock mcu.Instant
	at    point
}

// trace merges the steps of two motors that began at 0.
func trace(x, y []sim.Step) (visits []visit) {
	var at point
	for steps := [2][]sim.Step{x, y}; len(steps[0])+len(steps[1]) > 0; {
		axis := 0
		if len(steps[0]) == 0 || len(steps[1]) > 0 && steps[1][0].Clock < steps[0][0].Clock {
			axis = 1
		}
		at[axis] = steps[axis][0].Position
		visits, steps[axis] = append(visits, visit{steps[axis][0].Clock, at}), steps[axis][1:]
	}
	return visits
}

func (r *rig) trace() []visit { return trace(r.shaft.Steps(), r.otherShaft.Steps()) }

func (r *rig) at() point { return point{r.shaft.Position(), r.otherShaft.Position()} }

// furthestFrom returns how far the visits stray from the line between 0 and end.
func furthestFrom(end point, visits []visit) (most float64) {
	length := math.Hypot(float64(end[0]), float64(end[1]))
	for _, v := range visits {
		most = max(most, math.Abs(float64(v.at[0]*end[1]-v.at[1]*end[0]))/length)
	}
	return most
}

// groupRestsAt checks that the group comes to rest at a point, by its own count and by its pulses.
func (r *rig) groupRestsAt(want point) {
	r.Helper()
	r.ok(r.axes.Wait(r.ctx))
	if got := must(r.axes.Position(r.ctx)); point(got) != want || r.at() != want {
		r.Fatalf("the position is %v, and the shafts are at %v; want %v", got, r.at(), want)
	}
}

func TestAGroupKeepsToItsLineAndItsProfile(t *testing.T) {
	for _, end := range []point{{3000, 4000}, {-4000, 3000}, {0, -5000}, {5000, 1}} {
		pair(uart).run(t, func(r *rig) {
			start := time.Now().Add(200 * ms)
			clock := r.conn.Clock().Instant(start)
			r.ok(r.axes.MoveAt(r.ctx, start, end[:], drawing))
			r.groupRestsAt(end)
			visits := r.trace()
			if off := furthestFrom(end, visits); off > 1 {
				r.Errorf("to %v: %.2f steps off the line", end, off)
			}
			// 5000 steps take 1.25 s, and the ramps 0.2 s more. The last step is some 8 ms before the end.
			took := r.conn.Clock().Duration(visits[len(visits)-1].clock.Sub(clock))
			if planned := drawing.LineDuration(end[:]); (took-1442*ms).Abs() > 2*ms || (planned-1450*ms).Abs() > ms {
				r.Errorf("to %v: the last step came after %v, of %v", end, took, planned)
			}
		})
	}
}

func TestAGroupIsOnItsLineAfterEveryKindOfStopOnALossyLink(t *testing.T) {
	end, worst := point{24000, -13001}, 0.0
	for seed := range 3 * *lossSeeds {
		random := rand.New(rand.NewPCG(seed, 0))
		wire := sim.Wire{Seed: seed, Baud: 250000, Latency: pick(random, ms, 30*ms), Loss: 0.05, Drift: 3000}
		pair(wire).run(t, func(r *rig) {
			for _, stop := range []func() error{
				r.axes.Stop,
				func() error { return r.axes.Brake(r.ctx) },
				r.other.Stop,
				func() error { r.board.Cut(sim.BothWays, 1500*ms); return nil },
			} {
				r.ok(r.axes.MoveTo(r.ctx, end[:], drawing))
				time.Sleep(time.Duration(650+random.IntN(400)) * ms)
				r.ok(stop())
				if err := r.axes.Wait(r.ctx); !errors.Is(err, stepper.ErrStopped) {
					r.fails(err, stepper.ErrKeepAlive)
				}
				r.groupRestsAt(r.at())
			}
			r.ok(r.axes.MoveTo(r.ctx, end[:], drawing))
			r.groupRestsAt(end)
			worst = max(worst, furthestFrom(end, r.trace()))
		})
	}
	if t.Logf("at most %.2f steps off the line", worst); worst > 2 {
		t.Fail()
	}
}

func TestManyPausesDoNotTakeAGroupOffItsLine(t *testing.T) {
	pair(uart).run(t, func(r *rig) {
		end := point{-23000, 9001}
		for i := 0; r.at() != end; i++ {
			r.ok(r.axes.MoveTo(r.ctx, end[:], drawing))
			if time.Sleep(time.Duration(150+i) * ms); i%8 == 0 {
				r.ok(r.axes.Brake(r.ctx))
			} else {
				r.ok(r.axes.Stop())
			}
		}
		if off := furthestFrom(end, r.trace()); off > 1 {
			r.Errorf("%.2f steps off the line", off)
		}
	})
}

// speedsOf returns the speed along the path over each stretch of 100 visits, with the clock of its middle.
func speedsOf(visits []visit, frequency float64) (clocks []mcu.Instant, speeds []float64) {
	for i := 0; i+100 < len(visits); i += 10 {
		from, to := visits[i], visits[i+100]
		distance := math.Hypot(float64(to.at[0]-from.at[0]), float64(to.at[1]-from.at[1]))
		clocks = append(clocks, from.clock.Add(to.clock.Sub(from.clock)/2))
		speeds = append(speeds, distance*frequency/float64(to.clock.Sub(from.clock)))
	}
	return clocks, speeds
}

// brakingBegan checks that visits slow down from drawing's speed at its acceleration, and returns when that began.
func brakingBegan(t *testing.T, visits []visit, frequency float64) mcu.Instant {
	t.Helper()
	clocks, speeds := speedsOf(visits, frequency)
	below := func(speed float64) int {
		i := len(speeds) - 1
		for speeds[i-1] < speed {
			i--
		}
		return i
	}
	fast, slow := below(3600), below(1800)
	accel := (speeds[fast] - speeds[slow]) * frequency / float64(clocks[slow].Sub(clocks[fast]))
	if accel < 17000 || accel > 23000 {
		t.Errorf("it slowed down by %.0f steps a second each second, want 20000", accel)
	}
	return clocks[fast].Add(-mcu.Ticks((4000 - speeds[fast]) / 20000 * frequency))
}

func TestBrakingBeginsWithin300msAndKeepsToItsAcceleration(t *testing.T) {
	for _, latency := range []time.Duration{0, ms, 30 * ms} {
		for wait := time.Second; wait < 1050*ms; wait += 11 * ms {
			pair(sim.Wire{Baud: 250000, Latency: latency}).run(t, func(r *rig) {
				r.ok(r.axes.MoveTo(r.ctx, []int64{16000, 12000}, drawing))
				r.ok(r.axes.MoveTo(r.ctx, []int64{0, 0}, drawing))
				time.Sleep(wait)
				asked := r.board.Clock()
				r.ok(r.axes.Brake(r.ctx))
				rest := r.at()
				r.fails(r.axes.Wait(r.ctx), stepper.ErrStopped)
				time.Sleep(time.Second)
				r.groupRestsAt(rest)
				if after := r.conn.Clock().Duration(brakingBegan(r.T, r.trace(), 64e6).Sub(asked)); after > 300*ms {
					r.Errorf("at a latency of %v, braking began after %v", latency, after)
				}
			})
		}
	}
}

func TestBrakeAtAnyMomentLeavesTheGroupReadyToGoOn(t *testing.T) {
	path := circle(400, 24)
	for wait := time.Duration(0); wait < 1100*ms; wait += 53 * ms {
		pair(uart).run(t, func(r *rig) {
			r.ok(r.axes.Brake(r.ctx)) // at rest
			r.ok(follow(r.ctx, r.axes, path, drawing))
			time.Sleep(wait)
			ended, cancel := context.WithCancel(r.ctx)
			cancel()
			if err := r.axes.Brake(ended); err != nil {
				r.fails(err, context.Canceled)
			}
			r.ok(r.axes.Move(r.ctx, []int64{0, 0}, drawing)) // which waits for the rest
			visits := r.trace()
			for _, v := range visits {
				if radius := math.Hypot(float64(v.at[0]+400), float64(v.at[1])); radius < 395 || radius > 402 {
					r.Fatalf("after %v: %v is not on the path", wait, v.at)
				}
			}
			if _, speeds := speedsOf(visits[len(visits)-101:], 64e6); speeds[0] > 1100 {
				r.Errorf("after %v: the last steps were at %.0f a second", wait, speeds[0])
			}
			r.ok(r.axes.Move(r.ctx, []int64{10, -10}, drawing))
			last := visits[len(visits)-1].at
			r.groupRestsAt(point{last[0] + 10, last[1] - 10})
		})
	}
}

func TestALongerBrakeDelayOutlastsALongerStall(t *testing.T) {
	for delay, want := range map[time.Duration]error{270 * ms: stepper.ErrKeepAlive, 600 * ms: nil} {
		pair(uart).run(t, func(r *rig) {
			end := point{8000, 3000}
			r.ok(r.axes.SetBrakeDelay(delay))
			r.ok(r.axes.MoveTo(r.ctx, end[:], drawing))
			time.Sleep(time.Second)
			r.board.Hold(sim.BothWays, 400*ms)
			r.fails(r.axes.Wait(r.ctx), want)
			r.ok(r.other.Wait(r.ctx)) // a fault is told once, not by each member again
			r.ok(r.axes.MoveTo(r.ctx, end[:], drawing))
			if r.groupRestsAt(end); furthestFrom(end, r.trace()) > 2 {
				r.Error("the group left its line")
			}
		})
	}
}

func TestMembersAndTheirGroupTakeTurns(t *testing.T) {
	pair(uart).run(t, func(r *rig) {
		r.switchAt(-50)
		r.ok(r.other.Move(r.ctx, 300, creep))
		r.ok(r.axes.Move(r.ctx, []int64{1000, 1000}, drawing))
		if at := r.at(); at != (point{0, 300}) {
			r.Fatalf("the group's move was queued with the motors at %v", at)
		}
		if _, err := r.motor.Home(r.ctx, r.endstop, -5000, creep); err == nil || !strings.Contains(err.Error(), "group") {
			r.Fatalf("Home during the group's move: %v", err)
		}
		r.ok(r.other.Move(r.ctx, -100, creep))
		r.groupRestsAt(point{1000, 1200})
		r.homesAt(-50, -5000, creep)
		r.motor.SetOrigin(-50)

		swapped := must(stepper.NewGroup(r.other, r.motor))
		r.ok(r.axes.MoveTo(r.ctx, []int64{500, 0}, drawing))
		r.ok(swapped.MoveTo(r.ctx, []int64{20, 60}, drawing))
		if r.ok(r.motor.Wait(r.ctx)); r.at() != (point{10, 20}) {
			r.Errorf("the shafts are at %v", r.at())
		}
	})
}

func TestStoppingAMemberOrItsGroupCancelsTheCallsOfBoth(t *testing.T) {
	for name, stop := range map[string]func(r *rig) error{
		"a member": func(r *rig) error { return r.other.Stop() },
		"Stop":     func(r *rig) error { return r.axes.Stop() },
		"Brake":    func(r *rig) error { return r.axes.Brake(r.ctx) },
	} {
		for _, alone := range []bool{false, true} {
			pair(uart).run(t, func(r *rig) {
				results := make(chan error)
				if alone {
					r.ok(r.other.Move(r.ctx, 20000, drawing))
				} else {
					r.ok(r.axes.Move(r.ctx, []int64{20000, 20000}, drawing))
					go func() { results <- r.motor.Move(r.ctx, 5, creep) }()
				}
				go func() {
					var err error
					for err == nil {
						err = r.axes.Move(r.ctx, []int64{100, 100}, drawing)
					}
					results <- err
				}()
				time.Sleep(time.Second)
				r.ok(stop(r))
				rest := r.at()
				if r.fails(<-results, stepper.ErrStopped); !alone {
					r.fails(<-results, stepper.ErrStopped)
				}
				if time.Sleep(2 * time.Second); r.at() != rest || rest[1] > 4000 {
					r.Errorf("%s: the shafts went from %v to %v", name, rest, r.at())
				}
			})
		}
	}
}

func TestBadGroupsAndMovesAreRefusedAndHarmless(t *testing.T) {
	pair(uart).run(t, func(r *rig) {
		_, elsewhere := devicetest.Simulate(r, sim.Config{})
		stranger := must(stepper.New(elsewhere, stepper.Config{Step: "PA1", Dir: "PA2"}))
		group := func(motors ...*stepper.Motor) error { _, err := stepper.NewGroup(motors...); return err }
		move := func(p stepper.Profile, distances ...int64) error {
			p.Speed = cmp.Or(p.Speed, 4000)
			return r.axes.Move(r.ctx, distances, p)
		}
		_, homing := r.motor.Home(r.ctx, r.endstop, 100, stepper.Profile{Speed: 100, Accel: 100, EndSpeed: 10})
		r.ok(move(stepper.Profile{Accel: 20000, EndSpeed: 1000}, 300, 400))
		for want, err := range map[string]error{
			"one or more motors":            errors.Join(group(), group(r.motor, nil)),
			"motor 2 of the group is on":    group(r.motor, stranger),
			"motors 1 and 3":                group(r.motor, r.other, r.motor),
			"has 3 numbers":                 move(drawing, 1, 2, 3),
			"has 0 numbers":                 r.axes.MoveTo(r.ctx, nil, drawing),
			"firmware counts only":          move(drawing, 1, math.MinInt64),
			"allow 250000":                  move(stepper.Profile{Speed: 1e6}, 3, 4),
			"to the Speed of 4000":          move(stepper.Profile{Accel: 1, StartSpeed: 4001}, 3, 4),
			"an EndSpeed of NaN":            move(stepper.Profile{Accel: 1, EndSpeed: math.NaN()}, 3, 4),
			"a StartSpeed of -1":            move(stepper.Profile{Accel: 1, StartSpeed: -1}, 3, 4),
			"needs an Accel":                move(stepper.Profile{StartSpeed: 1000}, 3, 4),
			"the higher one can be 100":     move(stepper.Profile{Accel: 1000, StartSpeed: 1000}, 3, 4),
			"give this one that StartSpeed": move(drawing, 3, 4),
			"leave no pause": r.axes.MoveAt(r.ctx, time.Now().Add(time.Second), []int64{300, 400},
				stepper.Profile{Speed: 4000, Accel: 20000, StartSpeed: 1000}),
			"give it no EndSpeed": homing,
			"from 100ms to 2s":    r.axes.SetBrakeDelay(0),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				r.Errorf("got %v, want %q", err, want)
			}
		}
		r.ok(move(stepper.Profile{Accel: 20000, StartSpeed: 1000}, 300, 400))
		r.groupRestsAt(point{600, 800})
	})
}

func TestAGroupOfThreeWithASmallMoveQueue(t *testing.T) {
	devicetest.Virtual(t, sim.Config{Wire: uart, MoveQueue: 16}, func(r *devicetest.Rig) {
		var motors []*stepper.Motor
		for _, port := range []string{"PA", "PB", "PC"} {
			motors = append(motors, must(stepper.New(r.Conn, stepper.Config{Step: port + "1", Dir: "!" + port + "2"})))
		}
		r.Apply()
		axes, random, end := must(stepper.NewGroup(motors...)), rand.New(rand.NewPCG(1, 1)), make([]int64, 3)
		for range 20 {
			for i := range end {
				end[i] = random.Int64N(2000) - 1000
			}
			r.OK(axes.MoveTo(r.Ctx, end, brisk))
		}
		r.OK(axes.Wait(r.Ctx))
		if got := must(axes.Position(r.Ctx)); !slices.Equal(got, end) || must(r.Board.Motor("PC1")).Position() != -end[2] {
			r.Errorf("the position is %v, want %v", got, end)
		}
	})
}
