package stepper_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestStopEndsEveryCallThatWaits(t *testing.T) {
	setup{motor: stepper.Config{Enable: "PA3"}}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 5000, creep))
		var callers sync.WaitGroup
		for i, call := range []func() error{
			func() error { return r.motor.Wait(r.ctx) },
			func() error { _, err := r.motor.Home(r.ctx, r.endstop, 5000, creep); return err },
			func() error { return r.motor.Move(r.ctx, 5000, creep) },
			func() error { return r.motor.Wait(r.ctx) },
			func() error { return r.motor.Disable(r.ctx) },
		} {
			callers.Go(func() {
				if err := call(); !errors.Is(err, stepper.ErrStopped) {
					r.Errorf("call %d: got %v, want that the motor was stopped", i, err)
				}
			})
			time.Sleep(200 * time.Millisecond)
		}
		r.ok(r.motor.Stop())
		callers.Wait()
		if must(r.board.Pin("PA3")).Level() != 0 {
			r.Error("Disable left the motor powered")
		}
		r.stoppedShort(850, 900)
	})
}

func TestWaitTellsOfAStopThatCameBeforeIt(t *testing.T) {
	setup{motor: stepper.Config{Enable: "PA3"}}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 5000, creep))
		time.Sleep(time.Second)
		r.ok(r.motor.Stop())
		r.fails(r.motor.Wait(r.ctx), stepper.ErrStopped)
		r.stoppedShort(850, 900)

		r.ok(r.motor.Stop()) // at rest, it drops nothing
		r.ok(r.motor.Wait(r.ctx))

		for _, stay := range []func() error{
			func() error { return r.motor.MoveTo(r.ctx, -50, creep) },
			func() error { return r.motor.Move(r.ctx, 0, creep) },
		} {
			r.ok(r.motor.Move(r.ctx, 5000, creep))
			r.ok(r.motor.Stop())
			r.ok(stay()) // a move that follows starts anew, even if it has no steps
			r.restsAt(-50)
		}

		r.ok(r.motor.Move(r.ctx, 5000, creep))
		r.ok(r.motor.Stop())
		r.ok(r.motor.Disable(r.ctx))
	})
}

func TestAMoveThatGivesUpBeforeItIsQueuedLeavesTheOthersRunning(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		times, queued := ragged(time.Now().Add(10*time.Minute), 2000), 0
		for r.motor.StepAt(ctx, stepper.Forward, times[queued:queued+1]) == nil {
			queued++
		}
		r.fails(ctx.Err(), context.DeadlineExceeded)
		r.restsAt(int64(queued))
	})
}

func TestAStreamLearnsOfAShutdownThatIsClearedAtOnce(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		must(r.conn.OnShutdown(func(*mcu.ShutdownError) { r.ok(r.conn.Send(r.ctx, klipper.ClearShutdown{})) }))
		r.ok(r.motor.Move(r.ctx, 60000, creep))
		time.Sleep(1010 * time.Millisecond)
		r.board.Shutdown("Command request")
		time.Sleep(time.Second)
		if _, ok := errors.AsType[*mcu.ShutdownError](r.motor.Move(r.ctx, 100, creep)); !ok {
			r.Fatal("a move was queued behind steps that the shutdown has dropped")
		}
		r.fails(r.motor.Move(r.ctx, 100, creep), device.ErrNotApplied)
		devicetest.Apply(r, r.conn)
		r.stoppedShort(850, 900)
	})
}

func TestAMoveRightAfterAShutdownAtRestIsCleared(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 10, brisk))
		r.restsAt(10)
		must(r.conn.OnShutdown(func(*mcu.ShutdownError) {
			r.ok(r.conn.Send(r.ctx, klipper.ClearShutdown{}))
			devicetest.Apply(r, r.conn)
			r.ok(r.motor.Move(r.ctx, 10, brisk))
		}))
		r.board.Shutdown("Command request")
		time.Sleep(time.Second)
		r.restsAt(20)
	})
}

func TestASecondApplyStopsTheMotorAndSaysSo(t *testing.T) {
	setup{board: sim.Config{Wire: uart}}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 1000, creep))
		r.ok(r.motor.Move(r.ctx, -1000, creep)) // so that the position does not give it away
		devicetest.Apply(r, r.conn)
		if err := r.motor.Wait(r.ctx); err == nil {
			r.Fatalf("Wait succeeded after %d of 2000 steps", len(r.shaft.Steps()))
		}
		r.stoppedShort(0, 0)
	})
}

func TestAShortKeepAliveNeverShutsTheMCUDown(t *testing.T) {
	motor := stepper.Config{KeepAlive: 25 * time.Millisecond}
	t.Run("on a slow link", func(t *testing.T) {
		setup{motor: motor, board: sim.Config{Wire: sim.Wire{Latency: 30 * time.Millisecond}}}.run(t, func(r *rig) {
			r.ok(r.motor.Move(r.ctx, 1000, creep))
			r.fails(r.motor.Wait(r.ctx), stepper.ErrKeepAlive)
		})
	})
	t.Run("when the start of a move is held up", func(t *testing.T) {
		setup{motor: motor}.run(t, func(r *rig) {
			r.board.Stall(60 * time.Millisecond)
			r.ok(r.motor.Move(r.ctx, 1000, creep))
			r.restsAt(1000)
		})
	})
}

func TestADelayShorterThanTheKeepAliveSparesAMoveThatIsNotDueYet(t *testing.T) {
	setup{motor: stepper.Config{KeepAlive: time.Second}}.run(t, func(r *rig) {
		r.ok(r.board.SetWire(sim.Wire{Latency: 150 * time.Millisecond}))
		r.ok(r.motor.MoveAt(r.ctx, time.Now().Add(time.Second), 1000, creep))
		time.Sleep(time.Millisecond)
		r.ok(r.board.SetWire(sim.Wire{}))
		r.restsAt(1000)
	})
}

func TestTheReportsOfAnEndstopLeaveRoomOnASlowLine(t *testing.T) {
	remote := sim.Config{Wire: sim.Wire{Baud: 115200}}
	setup{motor: stepper.Config{KeepAlive: 25 * time.Millisecond}, remote: &remote}.run(t, func(r *rig) {
		r.switchAt(-800)
		r.homesAt(-800, -5000, creep)
		if dropped := r.switchBoard.Counters().Dropped; dropped > 0 {
			r.Errorf("the endstop's MCU had no room for %d responses", dropped)
		}
	})
}
