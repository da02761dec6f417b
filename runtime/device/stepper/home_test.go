package stepper_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// onBoth runs a test with the endstop on the motor's MCU, and on another.
func onBoth(t *testing.T, s setup, test func(r *rig)) {
	s.board.Wire = uart
	t.Run("one MCU", func(t *testing.T) { s.run(t, test) })
	s.remote = &sim.Config{Uptime: time.Hour, Wire: sim.Wire{Latency: 2 * time.Millisecond, Drift: 100}}
	t.Run("two MCUs", func(t *testing.T) { s.run(t, test) })
}

func (r *rig) homesAt(want, distance int64, profile stepper.Profile) {
	r.Helper()
	if got, err := r.motor.Home(r.ctx, r.endstop, distance, profile); got != want || err != nil {
		r.Fatalf("Home = %d, %v; want %d", got, err, want)
	}
}

func TestHomingFindsTheStepThatPressedTheSwitch(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		r.switchAt(-800)
		for range 3 {
			r.homesAt(-800, -100_000, creep)
			overshoot := -800 - r.shaft.Position()
			if remote := r.switchBoard != r.board; overshoot > 5 || overshoot != 0 != remote {
				r.Fatalf("the motor went %d steps beyond the switch", overshoot)
			}
			r.ok(r.motor.MoveTo(r.ctx, -500, brisk)) // at once, and with no Wait before the next homing
		}
		r.motor.SetOrigin(-800)
		r.ok(r.motor.MoveTo(r.ctx, 100, brisk))
		r.ok(r.motor.Wait(r.ctx))
		if got := must(r.motor.Position(r.ctx)); got != 100 || r.shaft.Position() != -700 {
			r.Errorf("the position is %d, and the shaft at %d; want 100 and -700", got, r.shaft.Position())
		}
		r.homesAt(0, -1000, creep)
	})
}

func TestFastHomingStopsOnTheVeryStep(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		for position := int64(-2000); position > -40000; position -= 2003 {
			r.switchAt(position)
			r.homesAt(position, -100_000, stepper.Profile{Speed: 8000, Accel: 400_000})
		}
	})
}

func TestHomingWithInvertedPins(t *testing.T) {
	onBoth(t, setup{motor: stepper.Config{Step: "!PA1", Dir: "!PA2"}, endstop: "^!PC0"}, func(r *rig) {
		r.shaft.AttachEndstop(r.contact, func(p int64) bool { return p > -300 })
		r.homesAt(300, 1000, creep)
		if !must(r.endstop.Triggered(r.ctx)) {
			r.Error("the endstop is not triggered")
		}
	})
}

func TestTheFirstAndTheLastStepCanPressTheSwitch(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		r.switchAt(-200)
		r.homesAt(-200, -200, stepper.Profile{Speed: 1000})
		r.switchAt(-201)
		r.homesAt(-201, -200, stepper.Profile{Speed: 1000})
	})
}

func TestHomingAtATriggeredEndstopDoesNotMove(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		r.contact.Set(true)
		_, err := r.motor.Home(r.ctx, r.endstop, -1000, creep)
		r.fails(err, stepper.ErrAlreadyTriggered)
		r.restsAt(0)
	})
}

func TestHomingThatFindsNoSwitch(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		_, err := r.motor.Home(r.ctx, r.endstop, -1000, creep)
		r.fails(err, stepper.ErrNoTrigger)
		r.switchAt(-1100) // and it no longer stops the motor
		r.ok(r.motor.Move(r.ctx, -500, brisk))
		r.restsAt(-1500)
	})
}

func TestHomingStopsWhenItsContextEnds(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		_, err := r.motor.Home(ctx, r.endstop, 100_000, creep)
		r.fails(err, context.DeadlineExceeded)
		r.stoppedShort(800, 900)
	})
}

func TestHomingStopsWhenTheEndstopsMCUFails(t *testing.T) {
	for name, fail := range map[string]func(r *rig){
		"silent":    func(r *rig) { r.cut(r.switchBoard) },
		"shut down": func(r *rig) { r.switchBoard.Shutdown("Command request") },
		"restarted": func(r *rig) { r.switchBoard.Restart() },
	} {
		t.Run(name, func(t *testing.T) {
			setup{remote: &sim.Config{}}.run(t, func(r *rig) {
				time.AfterFunc(time.Second, func() { fail(r) })
				_, err := r.motor.Home(r.ctx, r.endstop, 100_000, creep)
				r.fails(err, stepper.ErrKeepAlive)
				if _, ok := errors.AsType[*mcu.ShutdownError](err); ok != (name == "shut down") {
					r.Errorf("got %v", err)
				}
				r.stoppedShort(875, 875+250)
			})
		})
	}
}

func TestHomingOverLossyLines(t *testing.T) {
	for seed := range uint64(20) {
		wire := uart
		wire.Seed, wire.Loss = seed, 0.05
		s := setup{board: sim.Config{Wire: wire}}
		if seed%2 == 1 {
			s.remote = &sim.Config{Wire: wire}
		}
		s.run(t, func(r *rig) {
			r.switchAt(-700)
			if at, err := r.motor.Home(r.ctx, r.endstop, -5000, creep); at < -701 || at > -699 || err != nil {
				r.Fatalf("seed %d: Home = %d, %v; want -700", seed, at, err)
			}
			r.ok(r.motor.MoveTo(r.ctx, 0, creep))
			r.restsAt(0)
		})
	}
}

func TestHomingOutlastsALossyLink(t *testing.T) {
	for seed := range 5 * *lossSeeds {
		setup{board: sim.Config{Wire: sim.Wire{Seed: seed, Loss: 0.05, Latency: 30 * ms, Baud: 250000}}}.run(t, func(r *rig) {
			r.switchAt(-5000)
			if home, err := r.motor.Home(r.ctx, r.endstop, -8000, creep); home != -5000 || err != nil {
				r.Errorf("with seed %d, home is at %d, %v", seed, home, err)
			}
		})
	}
}

func TestAShortStallOnlyPausesHoming(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		r.switchAt(-3000)
		time.AfterFunc(time.Second, func() {
			r.board.Hold(sim.ToMCU, 500*ms)
			time.Sleep(250 * ms)
			paused := r.shaft.Position()
			if time.Sleep(240 * ms); r.shaft.Position() != paused {
				r.Error("the motor went on without its host")
			}
		})
		if home, err := r.motor.Home(r.ctx, r.endstop, -8000, creep); home != -3000 || err != nil {
			r.Errorf("home is at %d, %v", home, err)
		}
	})
}

func TestPausedHomingEndsWhereItShould(t *testing.T) {
	for name, c := range map[string]struct {
		keepAlive, stall time.Duration
		stop             bool
		want             error
		furthest         int64
	}{
		"at its distance":           {0, 500 * ms, false, stepper.ErrNoTrigger, 3000},
		"at a Stop":                 {0, 500 * ms, true, stepper.ErrStopped, 1150},
		"after a long stall":        {0, 1100 * ms, false, stepper.ErrKeepAlive, 1150},
		"at a KeepAlive of its own": {250 * ms, 500 * ms, false, stepper.ErrKeepAlive, 1150},
	} {
		t.Run(name, func(t *testing.T) {
			setup{motor: stepper.Config{KeepAlive: c.keepAlive}}.run(t, func(r *rig) {
				time.AfterFunc(time.Second, func() {
					r.board.Hold(sim.BothWays, c.stall)
					if time.Sleep(400 * ms); c.stop {
						r.ok(r.motor.Stop())
					}
				})
				_, err := r.motor.Home(r.ctx, r.endstop, 3000, creep)
				r.fails(err, c.want)
				time.Sleep(5 * time.Second)
				if got := r.shaft.Position(); got > c.furthest || got < c.furthest-100 {
					r.Errorf("the motor ended at %d, want up to %d", got, c.furthest)
				}
				r.ok(r.motor.Move(r.ctx, 5, brisk))
			})
		})
	}
}
