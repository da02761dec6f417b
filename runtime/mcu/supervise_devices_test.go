package mcu_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// moveAndReturn returns a run that ends as soon as its move of two seconds is accepted.
func moveAndReturn(steps int64, accepted func()) runFunc {
	return func(ctx context.Context, conn *mcu.Conn) error {
		motor, err := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2"})
		if err != nil {
			return err
		}
		if _, err := conn.Config().Apply(ctx); err != nil {
			return err
		}
		defer accepted()
		return motor.Move(ctx, steps, stepper.Profile{Speed: float64(steps) / 2, Accel: float64(steps) * 5})
	}
}

func TestSuperviseLetsTheLastMoveOfARunFinish(t *testing.T) {
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		motor, _ := s.sim.Motor("PA1")
		s.ok(s.supervise([]runFunc{moveAndReturn(20000, func() {})}))
		if at := motor.Position(); at != 20000 {
			t.Errorf("the motor is at %d", at)
		}
	})
}

func TestSuperviseTellsOfALastMoveThatIsCutShort(t *testing.T) {
	for name, event := range events {
		t.Run(name, func(t *testing.T) {
			scripted(t, sim.Config{Wire: uart}, func(s *script) {
				motor, _ := s.sim.Motor("PA1")
				err := s.supervise([]runFunc{moveAndReturn(20000, func() {
					time.AfterFunc(50*time.Millisecond, func() { event(s.sim) })
				})})
				if at := motor.Position(); err == nil || at == 20000 {
					t.Errorf("got %v, with the motor at %d", err, at)
				}
			})
		})
	}
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		var cancel context.CancelFunc
		s.ctx, cancel = context.WithCancel(s.ctx)
		defer cancel()
		s.is(s.supervise([]runFunc{moveAndReturn(20000, func() { time.AfterFunc(time.Millisecond, cancel) })}), context.Canceled)
	})
}

func TestApplyReturnsOnlyWhenTheLastHostsHeaterIsOff(t *testing.T) {
	for seed := range 3 * *superviseSeeds {
		virtual(t, sim.Config{Wire: sim.Wire{Seed: seed, Baud: 250000, Latency: 15 * time.Millisecond, Loss: 0.05}}, func(r *rig) {
			config := output.PWMConfig{Pin: "PB4", Watchdog: 5 * time.Second}
			heater, err1 := output.NewPWM(r.conn, config)
			_, err2 := r.conn.Config().Apply(r.ctx)
			r.ok(errors.Join(err1, err2))
			for range 600 {
				r.ok(heater.Set(r.ctx, 0.5))
				time.Sleep(100 * time.Millisecond)
			}
			next := connectTo(r.T, r.sim, r.sim.Connect())
			_, err1 = output.NewPWM(next.conn, config)
			_, err2 = next.conn.Config().Apply(r.ctx)
			r.ok(errors.Join(err1, err2))
			pin, _ := r.sim.Pin("PB4")
			for range 100 {
				if why, down := r.sim.ShutdownReason(); down || pin.Level() != 0 {
					t.Fatalf("seed %d: the heater is at %v; shut down: %q", seed, pin.Level(), why)
				}
				elapse(100 * time.Millisecond)
			}
		})
	}
}
