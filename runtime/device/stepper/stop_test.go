package stepper_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// stoppedShort checks that the motor has stopped on its way, and that it then moves rightly again.
func (r *rig) stoppedShort(least, most int64) {
	r.Helper()
	at := r.shaft.Position()
	if at < least || at > most {
		r.Fatalf("the motor stopped at %d, want from %d to %d", at, least, most)
	}
	r.restsAt(at)
	r.ok(r.motor.MoveTo(r.ctx, -50, brisk))
	r.restsAt(-50)
}

func TestStopDropsAllThatIsQueued(t *testing.T) {
	setup{board: sim.Config{Wire: uart}}.run(t, func(r *rig) {
		r.ok(r.motor.Stop()) // at rest
		for range 10 {
			r.ok(r.motor.Move(r.ctx, 1000, creep))
		}
		time.Sleep(600 * time.Millisecond)
		r.ok(r.motor.Stop())
		r.fails(r.motor.Wait(r.ctx), stepper.ErrStopped)
		r.stoppedShort(450, 500)
	})
}

func TestAMoveRightAfterAStop(t *testing.T) {
	setup{board: sim.Config{Wire: uart, MoveQueue: 8}}.run(t, func(r *rig) {
		for i := range 20 {
			r.ok(r.motor.MoveTo(r.ctx, int64(5000-i%2*10000), creep))
			time.Sleep(time.Duration(i) * 17 * time.Millisecond)
			r.ok(r.motor.Stop())
		}
		r.ok(r.motor.MoveTo(r.ctx, 7, creep))
		r.restsAt(7)
	})
}

func TestStopInterruptsACallThatIsBlocked(t *testing.T) {
	for name, call := range map[string]func(r *rig) error{
		"waiting for room": func(r *rig) (err error) {
			for err == nil {
				err = r.motor.Move(r.ctx, 5000, creep)
			}
			return err
		},
		"waiting for the end": func(r *rig) error {
			r.ok(r.motor.Move(r.ctx, 20000, creep))
			return r.motor.Wait(r.ctx)
		},
		"homing": func(r *rig) error {
			_, err := r.motor.Home(r.ctx, r.endstop, 20000, creep)
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			setup{}.run(t, func(r *rig) {
				time.AfterFunc(time.Second, func() { r.ok(r.motor.Stop()) })
				r.fails(call(r), stepper.ErrStopped)
				r.stoppedShort(500, 900)
			})
		})
	}
}

func TestAWaitThatGivesUpLeavesTheMotorRunning(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		r.ok(r.motor.MoveTo(ctx, 3000, creep))
		r.fails(r.motor.Wait(ctx), context.DeadlineExceeded)
		r.restsAt(3000)
	})
}

func TestTheMotorStopsWhenTheHostDies(t *testing.T) {
	setup{motor: stepper.Config{Enable: "!PA3"}}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 60000, stepper.Profile{Speed: 1000}))
		time.Sleep(3 * time.Second)
		died := r.shaft.Position()
		r.board.Cut(sim.BothWays, 5*time.Second) // so that Close cannot stop it
		_ = r.conn.Close()
		r.fails(r.motor.Wait(r.ctx), mcu.ErrClosed)
		time.Sleep(10 * time.Second)
		at := r.shaft.Position()
		if died < 2800 || at > died+1000 {
			r.Fatalf("the host died at %d, and the motor went on to %d", died, at)
		}

		// The next host finds it there, and turns it off.
		r.conn = devicetest.Connect(r, r.board)
		r.motor = must(stepper.New(r.conn, stepper.Config{Step: "PA1", Dir: "PA2", Enable: "!PA3"}))
		newEndstop(r.conn, "PC0")
		devicetest.Apply(r, r.conn)
		if must(r.board.Pin("PA3")).Level() != 1 {
			r.Error("the motor is still powered")
		}
		r.stoppedShort(at, at)
	})
}

func TestAnOutageLongerThanTheKeepAliveIsReportedOnce(t *testing.T) {
	for name, next := range map[string]func(r *rig) error{
		"by Wait":          func(r *rig) error { return r.motor.Wait(r.ctx) },
		"by the next move": func(r *rig) error { time.Sleep(5 * time.Second); return r.motor.Move(r.ctx, 5, brisk) },
	} {
		t.Run(name, func(t *testing.T) {
			setup{motor: stepper.Config{KeepAlive: 100 * time.Millisecond}}.run(t, func(r *rig) {
				r.ok(r.motor.Move(r.ctx, 60000, stepper.Profile{Speed: 1000}))
				time.Sleep(1100 * time.Millisecond)
				r.cut(r.board)
				time.Sleep(500 * time.Millisecond)
				r.ok(r.board.SetWire(sim.Wire{}))
				r.fails(next(r), stepper.ErrKeepAlive)
				r.stoppedShort(1050, 1100)
			})
		})
	}
}

func TestAShutdownEndsTheMove(t *testing.T) {
	for name, cleared := range map[string]time.Duration{"cleared later": time.Second, "at once": time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			setup{}.run(t, func(r *rig) {
				r.ok(r.motor.Move(r.ctx, 5000, creep))
				time.Sleep(1010 * time.Millisecond)
				r.board.Shutdown("Command request")
				time.Sleep(cleared)
				r.ok(r.conn.Send(r.ctx, klipper.ClearShutdown{}))
				err := r.motor.Wait(r.ctx)
				if err == nil || !strings.Contains(err.Error(), "shut down") {
					r.Fatalf("got %v, want the shutdown", err)
				}
				devicetest.Apply(r, r.conn)
				r.stoppedShort(850, 900)
			})
		})
	}
}

func TestAMotorAtRestSendsNothing(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 100, brisk))
		time.Sleep(time.Second)
		before := len(must(sim.Ran[klipper.TrsyncSetTimeout](r.board)))
		time.Sleep(time.Minute)
		if after := len(must(sim.Ran[klipper.TrsyncSetTimeout](r.board))); before == 0 || after != before {
			r.Errorf("%d keep-alives during the move, and %d after it", before, after-before)
		}
	})
}

func TestCallsFromManyGoroutinesKeepThePositionRight(t *testing.T) {
	expected := []error{
		nil, context.DeadlineExceeded, stepper.ErrStopped, stepper.ErrNoTrigger, stepper.ErrAlreadyTriggered,
	}
	for seed := range uint64(5) {
		onBoth(t, setup{motor: stepper.Config{Enable: "PA3"}}, func(r *rig) {
			r.switchAt(-100)
			var callers sync.WaitGroup
			for caller := range uint64(3) {
				callers.Go(func() {
					random := rand.New(rand.NewPCG(seed, caller))
					for range 40 {
						err := r.callAtRandom(random)
						if !slices.ContainsFunc(expected, func(e error) bool { return errors.Is(err, e) }) {
							r.Errorf("seed %d: %v", seed, err)
						}
					}
				})
			}
			callers.Wait()
			r.ok(r.motor.MoveTo(r.ctx, 33, brisk))
			r.restsAt(33)
		})
	}
}

func (r *rig) callAtRandom(random *rand.Rand) (err error) {
	time.Sleep(time.Duration(random.IntN(200)) * time.Millisecond)
	ctx, cancel := context.WithTimeout(r.ctx, time.Duration(random.IntN(500))*time.Millisecond)
	defer cancel()
	switch random.IntN(7) {
	case 0:
		err = r.motor.Stop()
	case 1:
		_, err = r.motor.Home(ctx, r.endstop, -400, brisk)
	case 2:
		_, err = r.motor.Position(ctx)
	case 3:
		err = r.motor.Wait(ctx)
	case 4:
		err = r.motor.Disable(ctx)
	default:
		err = r.motor.MoveTo(ctx, random.Int64N(500)-120, brisk)
	}
	return err
}
