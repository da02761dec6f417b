package stepper_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var withEnable = setup{motor: stepper.Config{Enable: "PA3"}, board: sim.Config{Wire: uart}}

func TestCancelAndStopEndsAMoveThatHasJustBegun(t *testing.T) {
	for look := range 4 {
		setup{}.run(t, func(r *rig) {
			ctx := devicetest.NewRacingContext(r.ctx, look+1, func() { r.ok(r.motor.Stop()) })
			_ = r.motor.Move(ctx, 500, creep)
			time.Sleep(time.Second)
			if at := r.shaft.Position(); ctx.Context.Err() != nil && at != 0 || look == 0 && ctx.Context.Err() == nil {
				r.Fatalf("stopped at look %d, the motor ran to %d", look+1, at)
			}
		})
	}
}

func TestDisableTurnsTheMotorOffWhateverItsContext(t *testing.T) {
	withEnable.run(t, func(r *rig) {
		ended, cancel := context.WithCancel(r.ctx)
		cancel()
		r.ok(r.motor.Enable(r.ctx))
		if r.ok(r.motor.Disable(ended)); r.powered() {
			r.Fatal("a motor at rest is still powered")
		}

		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		r.ok(r.motor.Move(r.ctx, 3000, creep))
		err := r.motor.Disable(ctx)
		r.fails(err, context.DeadlineExceeded)
		if r.fails(err, stepper.ErrStopped); r.powered() {
			r.Fatal("a motor that was moving is still powered")
		}
		r.stoppedShort(800, 900)
	})
}

func TestDisableCancelsEarlierCallsAndComesBeforeLaterOnes(t *testing.T) {
	withEnable.run(t, func(r *rig) {
		var callers sync.WaitGroup
		r.ok(r.motor.Move(r.ctx, 1000, creep))
		for _, call := range []func(){
			func() { r.ok(r.motor.Wait(r.ctx)) },
			func() { _, err := r.motor.Home(r.ctx, r.endstop, 5000, creep); r.fails(err, stepper.ErrStopped) },
			func() { r.fails(r.motor.Enable(r.ctx), stepper.ErrStopped) },
			func() { r.ok(r.motor.Disable(r.ctx)) },
			func() { r.ok(r.motor.Move(r.ctx, 7, creep)) },
		} {
			callers.Go(call)
			time.Sleep(100 * ms)
		}
		callers.Wait()
		r.restsAt(1007)
		changes := must(r.board.Pin("PA3")).Changes()
		last, off := changes[len(changes)-1], changes[len(changes)-2]
		if steps := r.shaft.Steps(); last.Level != 1 || off.Clock < steps[999].Clock || last.Clock > steps[1000].Clock {
			r.Errorf("the power did not go off between the two moves: %v", changes)
		}
	})
}

func TestNothingMovesOrGetsPowerAfterAnEmergencyStopAndAClear(t *testing.T) {
	for delay := time.Duration(0); delay < 10*ms; delay += ms {
		withEnable.run(t, func(r *rig) {
			board := must(klipper.Bind(r.conn))
			r.ok(r.motor.Move(r.ctx, 3000, creep))
			r.ok(board.SendEmergencyStop(r.ctx))
			r.ok(board.SendClearShutdown(r.ctx))
			time.Sleep(delay)
			for range 2 {
				if r.motor.Move(r.ctx, 100, creep) == nil || r.motor.Enable(r.ctx) == nil {
					r.Fatalf("%v after the clear, a call was accepted", delay)
				}
			}
			r.ok(r.motor.Stop())
			r.ok(r.motor.Disable(r.ctx))
			time.Sleep(time.Second)
			if r.powered() || r.shaft.Position() != 0 {
				r.Fatalf("the motor is at %d, and powered: %v", r.shaft.Position(), r.powered())
			}
			r.fails(r.motor.Move(r.ctx, 100, creep), device.ErrNotApplied)
			devicetest.Apply(r, r.conn)
			r.stoppedShort(0, 0)
		})
	}
}

func TestStopAndDisableSucceedInAShutdownAndNotOnALostLink(t *testing.T) {
	withEnable.run(t, func(r *rig) {
		r.board.Shutdown("Command request")
		r.ok(r.motor.Stop())
		r.ok(r.motor.Disable(r.ctx))
	})
	withEnable.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 3000, creep))
		time.Sleep(time.Second)
		r.cut(r.board)
		if r.motor.Stop() == nil || r.motor.Disable(r.ctx) == nil {
			r.Error("a call claims to have reached the MCU")
		}
	})
}

func TestStopAndDisableWaitForAnEmergencyStopThatCutsThemShort(t *testing.T) {
	for name, call := range map[string]func(r *rig) error{
		"Stop":    func(r *rig) error { return r.motor.Stop() },
		"Disable": func(r *rig) error { _ = r.motor.Disable(r.ctx); return nil }, // which tells of the shutdown
	} {
		withEnable.run(t, func(r *rig) {
			r.ok(r.motor.Move(r.ctx, 3000, creep))
			time.Sleep(time.Second)
			r.board.Hold(sim.ToMCU, 300*ms)
			time.AfterFunc(10*ms, func() { r.ok(r.conn.EmergencyStop(r.ctx)) })
			r.ok(call(r))
			at, powered := r.shaft.Position(), r.powered()
			if time.Sleep(time.Second); r.shaft.Position() != at || powered && name == "Disable" {
				r.Errorf("%s returned at %d, powered: %v; the motor went on to %d", name, at, powered, r.shaft.Position())
			}
		})
	}
}

func TestEveryWaitThatIsUnderWayLearnsOfAFault(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 5000, creep))
		var callers sync.WaitGroup
		for range 3 {
			callers.Go(func() { r.fails(r.motor.Wait(r.ctx), stepper.ErrKeepAlive) })
		}
		time.Sleep(time.Second)
		r.board.Cut(sim.BothWays, 2*time.Second)
		callers.Wait()
		r.stoppedShort(1600, 1900)
	})
}

func TestFlushAndCloseCountTheMovesThatAreStillPlanned(t *testing.T) {
	setup{}.run(t, func(r *rig) {
		r.ok(r.motor.Move(r.ctx, 5000, creep))
		r.ok(r.conn.Flush(r.ctx))
		sent := 0
		for _, run := range must(sim.Ran[klipper.QueueStep](r.board)) {
			sent += int(run.Count)
		}
		if sent != 5000 {
			r.Errorf("after Flush the MCU has %d steps of 5000", sent)
		}
		r.ok(r.motor.Move(r.ctx, 5000, creep))
		if _, ok := errors.AsType[*mcu.UnacknowledgedError](r.conn.Close()); !ok {
			r.Error("Close did not tell of the move that it has dropped")
		}
	})
}

func TestHomingFailsWhenTheEndstopsMCUIsAppliedAgain(t *testing.T) {
	onBoth(t, setup{}, func(r *rig) {
		time.AfterFunc(time.Second, func() { devicetest.Apply(r, r.switchConn) })
		at, err := r.motor.Home(r.ctx, r.endstop, 100_000, creep)
		if err == nil || !strings.Contains(err.Error(), "applied again") {
			r.Fatalf("Home = %d, %v, though the switch never closed", at, err)
		}
		r.stoppedShort(800, 900)
	})
}

func TestARunThatReturnsItsMoveGetsAllOfIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{Wire: uart})
		dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, board.Connect()) }
		err := mcu.Supervise(t.Context(), dial, moveFar("PA1", "PA2"), mcu.WithSupervisorLogger(nil))
		if at := must(board.Motor("PA1")).Position(); at != 20000 || err != nil {
			t.Errorf("Supervise returned %v with the motor at %d; want it at 20000", err, at)
		}
	})
}

// moveFar returns a run that does not wait for its move.
func moveFar(step, dir string) func(context.Context, *mcu.Conn) error {
	return func(ctx context.Context, conn *mcu.Conn) error {
		motor := must(stepper.New(conn, stepper.Config{Step: step, Dir: dir}))
		if _, err := conn.Config().Apply(ctx); err != nil {
			return err
		}
		return motor.Move(ctx, 20000, brisk)
	}
}
