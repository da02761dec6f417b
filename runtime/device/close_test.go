package device_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/avr"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A workshop has a motor that moves for a minute, and outputs that are to stay out of their safe
// state for as long. Its lamp is on for good.
type workshop struct {
	*Rig
	motor *stepper.Motor
	valve *output.Digital
}

func openWorkshop(r *Rig) workshop {
	const never = output.NoWatchdog
	w := workshop{Rig: r, motor: Must(stepper.New(r.Conn, stepper.Config{Step: "PA1", Dir: "PA2"}))}
	w.valve = Must(output.NewDigital(r.Conn, output.DigitalConfig{Pin: "!PB1", Watchdog: never}))
	heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PB2", Watchdog: never}))
	fan := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PB3", Watchdog: never, Hardware: true, SafeOn: true}))
	lamp := Must(output.NewDigital(r.Conn, output.DigitalConfig{Pin: "PB4", Watchdog: never}))
	r.Apply()
	end := time.Now().Add(time.Minute)
	r.OK(errors.Join(
		w.motor.Move(r.Ctx, 60000, stepper.Profile{Speed: 1000}), lamp.Set(r.Ctx, true),
		w.valve.Set(r.Ctx, true), w.valve.SetAt(r.Ctx, end, false),
		heater.Set(r.Ctx, 0.5), heater.SetAt(r.Ctx, end, 0),
		fan.Set(r.Ctx, 0.5), fan.SetAt(r.Ctx, end, 1)))
	time.Sleep(2 * time.Second)
	return w
}

func (w workshop) position() int64 { return Must(w.Board.Motor("PA1")).Position() }

// wantAtRest checks that the motor has stopped within some steps of a position, and that only the lamp is left on.
func (w workshop) wantAtRest(from, steps int64) {
	w.Helper()
	for range 2 {
		if got := w.position(); from < 1000 || got > from+steps {
			w.Errorf("the motor went on from %d to %d", from, got)
		}
		for pin, want := range map[string]float64{"PB1": 1, "PB2": 0, "PB3": 1, "PB4": 1} {
			if got := w.Pin(pin).Level(); got != want {
				w.Errorf("%s is at %v, want %v", pin, got, want)
			}
		}
		time.Sleep(5 * time.Second)
	}
	w.Running()
}

func TestCloseLeavesSafeWhatItCutsShort(t *testing.T) {
	for seed := range uint64(8) {
		wire, steps := sim.Wire{Baud: 250000, Latency: time.Millisecond}, int64(10)
		if seed > 0 {
			wire.Seed, wire.Loss, wire.Latency, steps = seed, 0.05, 30*time.Millisecond, 300
		}
		Virtual(t, sim.Config{Wire: wire}, func(r *Rig) {
			w := openWorkshop(r)
			from := w.position()
			if lost, ok := errors.AsType[*mcu.UnacknowledgedError](r.Conn.Close()); !ok || lost.Commands < 4 {
				r.Errorf("Close told of %v, want a move and three updates", lost)
			}
			w.wantAtRest(from, steps)
		})
	}
}

func TestCloseTellsOfAMoveWhoseStepsHadAllLeft(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		motor := Must(stepper.New(r.Conn, stepper.Config{Step: "PA1", Dir: "PA2"}))
		r.Apply()
		r.OK(motor.Move(r.Ctx, 500, stepper.Profile{Speed: 1000}))
		r.OK(r.Conn.Flush(r.Ctx))
		if _, ok := errors.AsType[*mcu.UnacknowledgedError](r.Conn.Close()); !ok {
			r.Error("Close did not tell of the move that it has stopped")
		}
	})
}

func TestNothingStartsWhileCloseWaits(t *testing.T) {
	Virtual(t, sim.Config{Wire: sim.Wire{Latency: 10 * time.Millisecond}}, func(r *Rig) {
		w := openWorkshop(r)
		from := w.position()
		time.AfterFunc(50*time.Millisecond, func() {
			r.Says(w.valve.Set(r.Ctx, true), mcu.ErrClosed.Error())
			r.Says(w.motor.Move(r.Ctx, 500, stepper.Profile{Speed: 1000}), mcu.ErrClosed.Error())
		})
		_ = r.Conn.Close()
		w.wantAtRest(from, 15)
	})
}

func TestCloseGivesUpOnADeadLink(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		openWorkshop(r)
		r.Board.Cut(sim.BothWays, time.Hour)
		began := time.Now()
		if err := r.Conn.Close(); err == nil || time.Since(began) > 2*time.Second {
			r.Errorf("Close gave %v after %v", err, time.Since(began))
		}
	})
}

func TestARunThatEndsEarlyLeavesItsDevicesSafe(t *testing.T) {
	errJam := errors.New("jammed")
	for name, end := range map[string]struct {
		cancels      bool
		result, want error
	}{
		"it fails":                        {false, errJam, errJam},
		"it is cancelled":                 {true, context.Canceled, context.Canceled},
		"it is cancelled and returns nil": {true, nil, context.Canceled},
	} {
		t.Run(name, func(t *testing.T) {
			Virtual(t, sim.Config{Wire: sim.Wire{Latency: 10 * time.Millisecond}}, func(r *Rig) {
				ctx, cancel := context.WithCancel(r.Ctx)
				defer cancel()
				var w workshop
				var from int64
				dial := func(context.Context) (*mcu.Conn, error) { return r.Conn, nil }
				r.Is(mcu.Supervise(ctx, dial, func(context.Context, *mcu.Conn) error {
					w = openWorkshop(r)
					if from = w.position(); end.cancels {
						cancel()
					}
					return end.result
				}, mcu.WithSupervisorLogger(nil)), end.want)
				w.wantAtRest(from, 15)
			})
		})
	}
}

func TestAVRIsLeftSafeByClose(t *testing.T) {
	chip := avr.Start(t)
	r := dial(t, chip.Path())
	motor := Must(stepper.New(r.Conn, stepper.Config{Step: "PA0", Dir: "PA1"}))
	heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "PA2", Watchdog: output.NoWatchdog}))
	r.Apply()
	r.OK(errors.Join(motor.Move(r.Ctx, 60000, stepper.Profile{Speed: 1000}),
		heater.Set(r.Ctx, 1), heater.SetAt(r.Ctx, time.Now().Add(time.Minute), 0)))
	time.Sleep(time.Second)
	wasOn := chip.High("PA2")
	r.Says(r.Conn.Close(), "acknowledged")
	edges := len(chip.Edges("PA0"))
	time.Sleep(300 * time.Millisecond)
	if later := len(chip.Edges("PA0")); edges == 0 || later != edges || !wasOn || chip.High("PA2") {
		t.Errorf("the step pin had %d edges and then %d; the heater was on: %v, and is: %v", edges, later, wasOn, chip.High("PA2"))
	}
}

func TestASecondCloseDoesNotCutTheFirstShort(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		w := openWorkshop(r)
		from := w.position()
		r.Board.Cut(sim.ToMCU, 50*time.Millisecond)
		second := make(chan error)
		time.AfterFunc(time.Millisecond, func() { second <- r.Conn.Close() })
		r.Says(errors.Join(r.Conn.Close(), <-second), "4 commands")
		w.wantAtRest(from, 200)
	})
}
