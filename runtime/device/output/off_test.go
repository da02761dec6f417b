package output_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestOffWinsOverASetThatBeganBefore(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out := applied(r, build, output.NoWatchdog)
		for looks := 1; looks <= 3; looks++ {
			ctx := NewRacingContext(r.Ctx, looks, func() { r.OK(out.off()) })
			_ = out.set(ctx, 1) // it may have had its effect before Off
			ctx.Finish()
			time.Sleep(time.Second)
			wantLevel(r, "PB4", 0)
		}
	})
}

func TestALaterSetFollowsOffAndDoesNotReplaceIt(t *testing.T) {
	eachKind(t, sim.Config{Wire: sim.Wire{Baud: 250000}}, func(r *Rig, build maker) {
		out := applied(r, build, output.NoWatchdog)
		r.OK(out.set(r.Ctx, 1))
		time.Sleep(200 * ms)
		r.OK(out.setAt(r.Ctx, time.Now().Add(100*ms), 1)) // Off has to wait for this one
		var loop sync.WaitGroup
		loop.Go(func() {
			for range 50 {
				time.Sleep(ms)
				r.OK(out.set(r.Ctx, 1))
			}
		})
		r.OK(out.off())
		loop.Wait()
		time.Sleep(time.Second)
		var levels []float64
		for _, c := range r.Pin("PB4").Changes() {
			levels = append(levels, c.Level)
		}
		if levels = slices.Compact(levels); !slices.Equal(levels[max(len(levels)-3, 0):], []float64{1, 0, 1}) {
			r.Errorf("the pin had the levels %v, want on, off and on", levels)
		}
	})
}

func TestTheOutputIsOffWhenOffReturns(t *testing.T) {
	eachKind(t, sim.Config{Wire: sim.Wire{Latency: 5 * ms}}, func(r *Rig, build maker) {
		out := applied(r, build, output.NoWatchdog)
		for _, pause := range []time.Duration{0, 50 * ms, time.Second} {
			r.OK(out.set(r.Ctx, 1))
			time.Sleep(pause)
			r.OK(out.off())
			wantLevel(r, "PB4", 0)
			time.Sleep(time.Second)
			wantLevel(r, "PB4", 0)
		}
	})
}

func TestABlockedSetAtDoesNotOutliveOffOrSet(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out := applied(r, build, output.NoWatchdog)
		for _, replace := range []func() error{out.off, func() error { return out.set(r.Ctx, 0) }} {
			start := time.Now().Add(time.Minute)
			for i := range 64 {
				r.OK(out.setAt(r.Ctx, start.Add(time.Duration(i)*ms), 1))
			}
			blocked := make(chan error, 2)
			for range 2 {
				go func() { blocked <- out.setAt(r.Ctx, start.Add(time.Second), 1) }()
			}
			synctest.Wait()
			r.OK(replace())
			r.Is(<-blocked, output.ErrReplaced)
			r.Is(<-blocked, output.ErrReplaced)
			time.Sleep(2 * time.Minute)
			wantLevel(r, "PB4", 0)
		}
	})
}

func TestAnEmergencyStopEndsABlockedSetAt(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out, start := applied(r, build, output.NoWatchdog), time.Now().Add(time.Minute)
		blocked := make(chan error)
		go func() {
			var err error
			for i := 0; err == nil; i++ {
				err = out.setAt(r.Ctx, start.Add(time.Duration(i)*time.Second), 1)
			}
			blocked <- err
		}()
		synctest.Wait()
		r.OK(r.Conn.Send(r.Ctx, klipper.EmergencyStop{}))
		r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
		r.ShutDown(<-blocked, "Command request")
		r.Apply()
		time.Sleep(3 * time.Minute)
		wantLevel(r, "PB4", 0)
	})
}

func TestAfterAStopAndAClearOnlyOffWorks(t *testing.T) {
	eachKind(t, sim.Config{Wire: sim.Wire{Latency: 5 * ms}}, func(r *Rig, build maker) {
		fan := build(r, output.PWMConfig{Pin: "PB5", Watchdog: output.NoWatchdog, SafeOn: true})
		out := applied(r, build, output.NoWatchdog)
		r.OK(r.Conn.Send(r.Ctx, klipper.EmergencyStop{}))
		r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
		r.ShutDown(out.set(r.Ctx, 1), "Command request")
		time.Sleep(time.Second)
		r.Is(out.set(r.Ctx, 1), device.ErrNotApplied)
		wantLevel(r, "PB4", 0)
		wantLevel(r, "PB5", 1)
		r.OK(errors.Join(out.off(), fan.off()))
		wantLevel(r, "PB5", 0)
	})
}

// flood keeps a connection's window full until it returns.
func flood(r *Rig) (stop func()) {
	ctx, cancel := context.WithCancel(r.Ctx)
	var sending sync.WaitGroup
	sending.Go(func() {
		for r.Conn.Send(ctx, klipper.DebugNop{}) == nil { //nolint:revive // the condition does the work
		}
	})
	return func() { cancel(); sending.Wait() }
}

func TestAnUpdateThatCannotBeOnTimeLeavesTheOutputSafe(t *testing.T) {
	fast := ChipDictionary("stm32h743xx", "64000000", "400000000")
	for _, outage := range []time.Duration{600 * ms, 4500 * ms} {
		eachKind(t, sim.Config{Dictionary: fast, Wire: sim.Wire{Baud: 57600}, History: 16}, func(r *Rig, build maker) {
			out := applied(r, build, output.NoWatchdog)
			r.OK(out.set(r.Ctx, 1))
			time.Sleep(3 * time.Second)
			stop := flood(r)
			time.Sleep(time.Second)
			r.Board.Cut(sim.BothWays, outage)
			r.OK(out.setAt(r.Ctx, time.Now().Add(400*ms), 0))
			r.OK(out.setAt(r.Ctx, time.Now().Add(time.Minute), 1))
			time.Sleep(outage + time.Second)
			stop()
			time.Sleep(2 * time.Minute)
			r.Running()
			r.OK(r.Conn.Err())
			wantLevel(r, "PB4", 0)
			r.Is(out.set(r.Ctx, 1), mcu.ErrTooLate)
			r.OK(out.set(r.Ctx, 1))
		})
	}
}

func TestTheNextHostFindsTheOutputSafeAfterALossyMinute(t *testing.T) {
	for seed, wire := range []sim.Wire{{Baud: 250000}, {}, {Baud: 250000, Latency: 3 * ms}} {
		eachKind(t, sim.Config{Wire: wire, History: 16}, func(r *Rig, build maker) {
			out := applied(r, build, 3*time.Second)
			wire.Loss, wire.Seed = 0.05, uint64(seed)
			r.OK(r.Board.SetWire(wire))
			for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(100 * ms) {
				r.OK(out.set(r.Ctx, 1))
			}
			lead := 20 * ms
			for out.setAt(r.Ctx, time.Now().Add(lead), 1) != nil {
				lead += 50 * ms
			}
			r.OK(out.setAt(r.Ctx, time.Now().Add(lead+500*ms), 1))
			time.Sleep(10 * ms)
			wire.Loss = 0
			r.OK(r.Board.SetWire(wire))
			r.NextHost()
			applied(r, build, 3*time.Second)
			wantLevel(r, "PB4", 0)
			time.Sleep(5 * time.Second)
			wantLevel(r, "PB4", 0)
			r.Running()
		})
	}
}

func TestFlushAndCloseCountWhatIsPlanned(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out := applied(r, build, output.NoWatchdog)
		r.OK(out.setAt(r.Ctx, time.Now().Add(time.Minute), 1))
		r.OK(r.Conn.Flush(r.Ctx))
		time.Sleep(130 * ms)
		wantLevel(r, "PB4", 1)
		r.OK(out.setAt(r.Ctx, time.Now().Add(time.Minute), 0))
		if lost, ok := errors.AsType[*mcu.UnacknowledgedError](r.Conn.Close()); !ok || lost.Commands != 1 {
			r.Errorf("Close told of %v, want one command", lost)
		}
	})
}

func TestLevelFollowsThePinAndFeedsNoWatchdog(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		heater := Must(output.NewPWM(r.Conn, output.PWMConfig{Pin: "!PB4", Watchdog: time.Second}))
		lamp := Must(output.NewDigital(r.Conn, output.DigitalConfig{Pin: "!PB5", Watchdog: output.NoWatchdog}))
		_, err := heater.Level()
		r.Is(err, device.ErrNotApplied)
		r.Apply()
		r.OK(heater.Set(r.Ctx, 0.25))
		r.OK(lamp.Set(r.Ctx, true))
		r.OK(lamp.SetAt(r.Ctx, time.Now().Add(505*ms), false))
		for i := range 110 {
			duty, on := Must(heater.Level()), Must(lamp.Level())
			if want := 0.25 * float64(min(i/10, 1)); duty != want || on != (i <= 50) {
				r.Fatalf("after %d ms the levels are %v and %v", 10*i, duty, on)
			}
			time.Sleep(10 * ms)
		}
		time.Sleep(10 * ms)
		_, err = heater.Level()
		r.ShutDown(err, "Missed scheduling")
	})
}

func TestASuspendedHostLeavesTheOutputSafe(t *testing.T) {
	for name, suspend := range map[string]func(*Rig, *output.Digital){
		"stopped": func(_ *Rig, lamp *output.Digital) { lamp.Oversleep(time.Minute) },
		"asleep":  func(r *Rig, _ *output.Digital) { safety.Of(r.Conn).ClockJumped() },
	} {
		t.Run(name, func(t *testing.T) {
			Virtual(t, sim.Config{}, func(r *Rig) {
				lamp := Must(output.NewDigital(r.Conn, output.DigitalConfig{Pin: "PB4", Watchdog: output.NoWatchdog}))
				r.Apply()
				r.OK(lamp.Set(r.Ctx, true))
				r.OK(lamp.SetAt(r.Ctx, time.Now().Add(time.Second), false))
				r.OK(lamp.SetAt(r.Ctx, time.Now().Add(time.Minute+time.Second), true))
				suspend(r, lamp)
				time.Sleep(2 * time.Minute)
				r.Running()
				wantLevel(r, "PB4", 0)
				r.Is(lamp.Set(r.Ctx, true), mcu.ErrTooLate)
				wantLevel(r, "PB4", 0)
			})
		})
	}
}

func TestAScheduleThatSuperviseCutsShortEndsSafe(t *testing.T) {
	for limit, want := range map[time.Duration]error{time.Second: context.DeadlineExceeded, time.Hour: nil} {
		eachKind(t, sim.Config{}, func(r *Rig, build maker) {
			ctx, cancel := context.WithTimeout(context.Background(), limit)
			defer cancel()
			dial := func(context.Context) (*mcu.Conn, error) { return r.Conn, nil }
			r.Is(mcu.Supervise(ctx, dial, func(ctx context.Context, _ *mcu.Conn) error {
				out := applied(r, build, output.NoWatchdog)
				return errors.Join(out.set(ctx, 1), out.setAt(ctx, time.Now().Add(time.Minute), 0))
			}, mcu.WithSupervisorLogger(nil)), want)
			if wantLevel(r, "PB4", 0); len(pulses(r.Pin("PB4").Changes())) != 1 {
				r.Errorf("the pin's changes are %v, want one pulse", r.Pin("PB4").Changes())
			}
		})
	}
}

func TestAnUpdateThatWaitedPastItsTimeIsToldOf(t *testing.T) {
	Virtual(t, sim.Config{Wire: sim.Wire{Baud: 57600}, History: 16}, func(r *Rig) {
		lamp := applied(r, digital, output.NoWatchdog)
		defer flood(r)()
		r.Board.Cut(sim.BothWays, 2*time.Second)
		time.Sleep(10 * ms)
		brief, cancel := context.WithTimeout(r.Ctx, ms)
		defer cancel()
		r.Is(lamp.set(brief, 0), context.DeadlineExceeded) // it waits for the link, and so does all behind it
		r.OK(lamp.setAt(r.Ctx, time.Now().Add(500*ms), 1))
		time.Sleep(time.Second)
		r.Is(lamp.set(r.Ctx, 1), mcu.ErrTooLate)
	})
}
