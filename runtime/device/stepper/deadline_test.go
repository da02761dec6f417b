package stepper_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/sim"
)

var lossSeeds = flag.Uint64("loss-seeds", 2, "how many runs the tests on lossy links make for each kind of link")

var steady = stepper.Profile{Speed: 2000}

// moveBoth starts both motors on the same steps, the second call a little after the first.
func (r *rig) moveBoth(distance int64) {
	r.Helper()
	start := time.Now().Add(300 * ms)
	r.ok(r.motor.MoveAt(r.ctx, start, distance, steady))
	time.Sleep(23 * ms)
	r.ok(r.other.MoveAt(r.ctx, start, distance, steady))
}

func TestAStallStopsAllMotorsOrNone(t *testing.T) {
	for _, keepAlives := range [][2]time.Duration{{0, 0}, {150 * ms, 150 * ms}, {0, 100 * ms}, {2 * time.Second, 250 * ms}} {
		stopped := 0
		for stall := 40 * ms; stall < 1200*ms; stall += stall / 4 {
			s := pair(uart)
			s.motor.KeepAlive, s.other.KeepAlive = keepAlives[0], keepAlives[1]
			s.run(t, func(r *rig) {
				r.moveBoth(4000)
				time.Sleep(500*ms + stall/7)
				r.board.Hold(sim.BothWays, stall)
				first, second := r.motor.Wait(r.ctx), r.other.Wait(r.ctx)
				r.running()
				at, otherAt := r.shaft.Position(), r.otherShaft.Position()
				if at != otherAt || (first == nil) != (at == 4000) || (second == nil) != (at == 4000) {
					r.Fatalf("%v, a stall of %v: the motors are at %d and %d, with %v and %v",
						keepAlives, stall, at, otherAt, first, second)
				}
				if first != nil {
					r.fails(first, stepper.ErrKeepAlive)
					r.fails(second, stepper.ErrKeepAlive)
					stopped++
				}
				if keepAlives[1] == 0 && stall < 750*ms && first != nil {
					r.Errorf("by default, a stall of %v stopped the motors", stall)
				}
			})
		}
		if stopped == 0 {
			t.Errorf("%v: no stall stopped the motors", keepAlives)
		}
	}
}

func TestAMotorOutlastsAStallThatOverrunsTheMCUsBuffer(t *testing.T) {
	for _, wire := range []sim.Wire{{}, {Latency: ms}, {Baud: 115200}, {Baud: 250000, Latency: 5 * ms}} {
		for _, stall := range []time.Duration{300 * ms, 500 * ms, 700 * ms} {
			for phase := 500 * ms; phase < 750*ms; phase += 47 * ms {
				pair(wire).run(t, func(r *rig) {
					for move := range int64(8) {
						r.ok(r.motor.MoveTo(r.ctx, 1000*(1-move%2), stepper.Profile{Speed: 5000, Accel: 50_000}))
					}
					time.Sleep(phase)
					r.board.Stall(stall)
					if err := r.motor.Wait(r.ctx); err != nil {
						r.Errorf("%+v, a stall of %v: %v", wire, stall, err)
					}
				})
			}
		}
	}
}

func TestAStallBetweenTwoCallsWithOneTimeLetsNeitherMotorRun(t *testing.T) {
	pair(sim.Wire{Baud: 250000, Latency: 15 * ms}).run(t, func(r *rig) {
		start := time.Now().Add(400 * ms)
		r.ok(r.motor.MoveAt(r.ctx, start, 1000, steady))
		time.Sleep(20 * ms)
		r.board.Hold(sim.BothWays, time.Second)
		r.ok(r.other.MoveAt(r.ctx, start, 1000, steady))
		if err := r.axes.Wait(r.ctx); err == nil || r.at() != (point{}) {
			r.Errorf("the motors are at %v, and Wait returned %v", r.at(), err)
		}
	})
}

func TestTheHostStopsTheOtherMotorsIfOneExpiresAlone(t *testing.T) {
	pair(uart).run(t, func(r *rig) {
		r.moveBoth(4000)
		time.Sleep(time.Second)
		trigger := must(sim.Ran[klipper.TrsyncStart](r.board))[0]
		r.ok(r.conn.Send(r.ctx, klipper.TrsyncTrigger{OID: trigger.OID, Reason: trigger.ExpireReason}))
		r.fails(r.other.Wait(r.ctx), stepper.ErrKeepAlive)
		r.fails(r.motor.Wait(r.ctx), stepper.ErrKeepAlive)
		if apart := r.otherShaft.Position() - r.shaft.Position(); apart > 10 {
			r.Errorf("the second motor took %d steps more", apart)
		}
	})
}

func TestStopAndHomeLeaveTheOtherMotorsAlone(t *testing.T) {
	pair(uart).run(t, func(r *rig) {
		r.switchAt(0)
		r.moveBoth(8000)
		time.Sleep(500 * ms)
		r.ok(r.motor.Stop())
		r.homesAt(0, -5000, creep)
		if r.ok(r.other.Wait(r.ctx)); r.otherShaft.Position() != 8000 {
			r.Errorf("the other motor is at %d", r.otherShaft.Position())
		}
	})
}

func TestStepsThatAStallMakesLateDoNotShutTheMCUDown(t *testing.T) {
	// The move queue holds a tenth of a second of these steps, which is far less than the KeepAlive.
	setup{board: sim.Config{Wire: uart, MoveQueue: 40}}.run(t, func(r *rig) {
		r.ok(r.motor.StepAt(r.ctx, stepper.Forward, ragged(time.Now().Add(200*ms), 3000)))
		time.Sleep(1700 * ms)
		r.board.Hold(sim.BothWays, 300*ms)
		r.fails(r.motor.Wait(r.ctx), stepper.ErrKeepAlive)
		r.running()
		r.stoppedShort(950, 1150)
	})
}

func TestADeadHostsMotorsStopWithinTheirKeepAlive(t *testing.T) {
	for _, c := range []struct {
		given, bound time.Duration
		homing       bool
	}{
		{0, time.Second, false}, {0, 250 * ms, true}, {25 * ms, 25 * ms, false}, {25 * ms, 25 * ms, true},
		{400 * ms, 400 * ms, true}, {2 * time.Second, 2 * time.Second, false},
	} {
		for life := 10 * ms; life < 700*ms; life += life / 2 {
			setup{motor: stepper.Config{KeepAlive: c.given}, board: sim.Config{Wire: uart}}.run(t, func(r *rig) {
				go func() {
					if c.homing {
						_, _ = r.motor.Home(r.ctx, r.endstop, 60000, steady)
					} else {
						_ = r.motor.Move(r.ctx, 60000, steady)
					}
				}()
				time.Sleep(life)
				r.cut(r.board)
				died := r.board.Clock()
				time.Sleep(3 * time.Second)
				last := lastStep(r.shaft)
				if after := r.conn.Clock().Duration(last.Sub(died)); after > c.bound || last == 0 && life > 200*ms {
					r.Errorf("%+v: the host died after %v, and the last step came %v later", c, life, after)
				}
			})
		}
	}
}

func TestMovesAndHomingWorkAtLongRoundTrips(t *testing.T) {
	for _, latency := range []time.Duration{49 * ms, 85 * ms, 110 * ms} {
		pair(sim.Wire{Latency: latency}).run(t, func(r *rig) {
			r.switchAt(-12000)
			r.homesAt(-12000, -20000, creep)
			r.ok(r.motor.Move(r.ctx, 12700, brisk))
			r.ok(r.motor.Move(r.ctx, -200, brisk))
			r.restsAt(500)
			r.ok(r.axes.MoveTo(r.ctx, []int64{9000, 100}, brisk))
			r.restsAt(9000)
		})
	}
}

func TestAMoveThatIsOverBeforeTheDeadlinePassesHasSucceeded(t *testing.T) {
	for _, c := range []struct {
		there, back int64
		want        error
	}{
		{800, 0, nil},
		{100, 700, nil},
		// The deadline passes while this one waits at its target, with the way there and back still to go.
		{0, 0, stepper.ErrKeepAlive},
	} {
		setup{board: sim.Config{Wire: uart}}.run(t, func(r *rig) {
			r.ok(r.motor.Move(r.ctx, c.there, creep))
			r.ok(r.motor.Move(r.ctx, -c.back, creep))
			if c.want != nil {
				r.ok(r.motor.MoveAt(r.ctx, time.Now().Add(1430*ms), 1, brisk))
				r.ok(r.motor.Move(r.ctx, -1, brisk))
			}
			time.Sleep(500 * ms)
			r.board.Cut(sim.BothWays, 2*time.Second)
			r.fails(r.motor.Wait(r.ctx), c.want)
			r.restsAt(c.there - c.back)
		})
	}
}

func TestRunsOfSixtyMovesSurviveALossyLink(t *testing.T) {
	for _, group := range []bool{false, true} {
		// One run in a hundred may fail at 5%. That is rounded up, since the order of goroutines differs between
		// two runs of one seed.
		for loss, allowed := range map[float64]uint64{0.01: 0, 0.05: (*lossSeeds + 99) / 100} {
			for _, latency := range []time.Duration{ms, 30 * ms} {
				t.Run(fmt.Sprint("group ", group, " ", loss, " ", latency), func(t *testing.T) {
					failures := failedRuns(t, group, sim.Wire{Baud: 250000, Latency: latency, Loss: loss})
					if t.Logf("%d of %d runs failed", failures, *lossSeeds); failures > allowed {
						t.Fail()
					}
				})
			}
		}
	}
}

// failedRuns counts the seeds whose moves fail. For a lone motor the losses begin with no warning,
// after the connection is made. A group on a link that seems sound keeps less in hand, so that it can brake.
func failedRuns(t *testing.T, group bool, wire sim.Wire) (failures uint64) {
	for seed := range *lossSeeds {
		wire.Seed = seed + 1
		s := pair(wire)
		if s.board.History = -1; !group {
			s.board.Wire.Loss = 0
		}
		s.run(t, func(r *rig) {
			r.ok(r.board.SetWire(wire))
			if err := r.sixtyMoves(seed, group); err != nil {
				r.Logf("seed %d: %v", seed, err)
				failures++
			}
		})
	}
	return failures
}

// sixtyMoves waits for each move if the seed is even, and otherwise for a few of them.
func (r *rig) sixtyMoves(seed uint64, group bool) (err error) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := 0; i < 60 && err == nil; i++ {
		x := random.Int64N(3000)
		if group {
			err = r.axes.MoveTo(r.ctx, []int64{x, random.Int64N(3000)}, brisk)
		} else {
			err = r.motor.MoveTo(r.ctx, x, brisk)
		}
		if err == nil && (seed%2 == 0 || i%10 == 9) {
			if err = r.axes.Wait(r.ctx); err == nil && r.shaft.Position() != x {
				r.Fatal("Wait returned nil before the motor had arrived")
			}
		}
	}
	return err
}
