package output_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const (
	ms        = time.Millisecond
	ticksInMs = 64000
)

// An anyOutput is each kind of output, with a duty cycle of 0 or 1 for a digital one.
type anyOutput struct {
	set   func(context.Context, float64) error
	setAt func(context.Context, time.Time, float64) error
	off   func() error
}

type maker func(*Rig, output.PWMConfig) anyOutput

func digital(r *Rig, c output.PWMConfig) anyOutput {
	d := Must(output.NewDigital(r.Conn, output.DigitalConfig{Pin: c.Pin, Watchdog: c.Watchdog, SafeOn: c.SafeOn}))
	return anyOutput{
		func(ctx context.Context, v float64) error { return d.Set(ctx, v > 0) },
		func(ctx context.Context, at time.Time, v float64) error { return d.SetAt(ctx, at, v > 0) },
		d.Off,
	}
}

func software(r *Rig, c output.PWMConfig) anyOutput {
	p := Must(output.NewPWM(r.Conn, c))
	return anyOutput{p.Set, p.SetAt, p.Off}
}

func hardware(r *Rig, c output.PWMConfig) anyOutput {
	c.Hardware = true
	return software(r, c)
}

func eachKind(t *testing.T, board sim.Config, test func(r *Rig, build maker)) {
	for name, build := range map[string]maker{"digital": digital, "software": software, "hardware": hardware} {
		t.Run(name, func(t *testing.T) { Virtual(t, board, func(r *Rig) { test(r, build) }) })
	}
}

func applied(r *Rig, build maker, watchdog time.Duration) anyOutput {
	out := build(r, output.PWMConfig{Pin: "PB4", Watchdog: watchdog})
	r.Apply()
	return out
}

func wantLevel(r *Rig, pin string, want float64) {
	r.Helper()
	if got := r.Pin(pin).Level(); math.Abs(got-want) > 0.004 {
		r.Fatalf("%s is at %v, want %v", pin, got, want)
	}
}

func TestPinsStartAndEndInTheirSafeState(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		cases := []struct {
			pin      string
			safeOn   bool
			safe     float64
			setsHigh float64
		}{{"PA0", false, 0, 1}, {"!PA1", false, 1, 0}, {"PA2", true, 1, 1}, {"!PA3", true, 0, 0}}
		var outs []anyOutput
		for _, c := range cases {
			outs = append(outs, build(r, output.PWMConfig{Pin: c.pin, SafeOn: c.safeOn, Watchdog: output.NoWatchdog}))
		}
		r.Apply()
		for i, c := range cases {
			wantLevel(r, c.pin, c.safe)
			for _, high := range []float64{1, 0, 1 - c.safe} {
				r.OK(outs[i].set(r.Ctx, 1-math.Abs(high-c.setsHigh)))
				time.Sleep(250 * ms)
				wantLevel(r, c.pin, high)
			}
		}
		r.Board.Shutdown("Command request")
		for _, c := range cases {
			wantLevel(r, c.pin, c.safe)
		}
	})
}

func TestAnInvertedPinIsLowForItsDutyCycle(t *testing.T) {
	for _, build := range []maker{software, hardware} {
		Virtual(t, sim.Config{}, func(r *Rig) {
			out := build(r, output.PWMConfig{Pin: "!PB4", Watchdog: time.Second})
			r.Apply()
			r.OK(out.set(r.Ctx, 0.3))
			time.Sleep(110 * ms)
			wantLevel(r, "PB4", 0.7)
		})
	}
}

func TestOnlyTheProgramFeedsTheWatchdog(t *testing.T) {
	eachKind(t, sim.Config{Wire: sim.Wire{Baud: 250000, Latency: 2 * ms}}, func(r *Rig, build maker) {
		out := applied(r, build, 1050*ms)
		for range 100 { // past a wrap of the clock, each time just soon enough
			r.OK(out.set(r.Ctx, 1))
			time.Sleep(1030 * ms)
		}
		r.Running()
		wantLevel(r, "PB4", 1)
		time.Sleep(240 * ms)
		wantLevel(r, "PB4", 0)
		time.Sleep(10 * ms)
		r.ShutDown(out.set(r.Ctx, 1), "Missed scheduling")
	})
}

func TestAnOutputMayRestThroughWrapsOfTheClock(t *testing.T) {
	eachKind(t, sim.Config{Wire: sim.Wire{Drift: 80}}, func(r *Rig, build maker) {
		out := applied(r, build, time.Second)
		for _, rest := range []time.Duration{34 * time.Second, 67108 * ms, 5 * time.Minute} {
			time.Sleep(rest)
			r.OK(out.set(r.Ctx, 1))
			time.Sleep(105 * ms)
			wantLevel(r, "PB4", 1)
			r.OK(out.off())
		}
		r.Running()
	})
}

func TestUpdatesComeAtTheirTimes(t *testing.T) {
	eachKind(t, sim.Config{MoveQueue: 16, Wire: sim.Wire{Baud: 250000}}, func(r *Rig, build maker) {
		out := applied(r, build, time.Second)
		start, clock := time.Now(), r.Board.Clock()
		const count = 300
		for i := range count {
			r.OK(out.setAt(r.Ctx, start.Add(time.Duration(500+20*i)*ms), float64(1-i%2)))
		}
		r.OK(r.Conn.Flush(r.Ctx))
		time.Sleep(200 * ms)
		changes := slices.DeleteFunc(r.Pin("PB4").Changes(), func(c sim.Change) bool { return c.Clock <= clock })
		if len(changes) != count {
			r.Fatalf("the pin changed %d times, want %d", len(changes), count)
		}
		for i, c := range changes {
			if off := float64(c.Clock-clock)/ticksInMs - float64(500+20*i); math.Abs(off) > 0.3 {
				r.Fatalf("change %d is %v ms off", i, off)
			}
		}
	})
}

func TestSetAtRefusesWhatWouldShutTheMCUDown(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out, now := applied(r, build, time.Second), time.Now()
		for _, at := range []time.Time{{}, now.Add(-time.Hour), now, now.Add(5 * ms)} {
			r.Is(out.setAt(r.Ctx, at, 1), mcu.ErrTooLate)
		}
		r.OK(out.setAt(r.Ctx, now.Add(2*time.Minute), 1))
		r.Is(out.setAt(r.Ctx, now.Add(time.Minute), 0), device.ErrOutOfOrder)
		r.Is(out.setAt(r.Ctx, now.Add(2*time.Minute+1010*ms), 0), output.ErrWatchdog)
		r.OK(out.setAt(r.Ctx, now.Add(2*time.Minute+time.Second), 0))
		time.Sleep(2*time.Minute + 500*ms)
		wantLevel(r, "PB4", 1)
		time.Sleep(time.Minute)
		r.Running()
	})
}

func TestAScheduleTooDenseForTheLinkIsAnErrorAndNoShutdown(t *testing.T) {
	eachKind(t, sim.Config{Wire: sim.Wire{Baud: 250000}}, func(r *Rig, build maker) {
		out, start := applied(r, build, output.NoWatchdog), time.Now().Add(200*ms)
		var err error
		for i := 0; err == nil && i < 100_000; i++ {
			err = out.setAt(r.Ctx, start.Add(time.Duration(i)*200*time.Microsecond), float64(i%2))
		}
		r.Is(err, mcu.ErrTooLate)
		time.Sleep(time.Second)
		r.Running()
	})
}

func TestOffReplacesAFullScheduleAndOutlastsTheConnection(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out, start := applied(r, build, output.NoWatchdog), time.Now()
		r.OK(out.setAt(r.Ctx, start.Add(50*ms), 1))
		for i := range 64 {
			r.OK(out.setAt(r.Ctx, start.Add(time.Duration(1+i)*time.Second), 1))
		}
		ctx, cancel := context.WithTimeout(r.Ctx, 10*ms)
		defer cancel()
		r.Is(out.setAt(ctx, start.Add(time.Hour), 1), context.DeadlineExceeded)
		r.OK(out.off())
		r.OK(r.Conn.Close())
		time.Sleep(110 * ms)
		wantLevel(r, "PB4", 0)
		r.Running()
	})
}

func TestAFloodOfUpdatesKeepsWholeCyclesAndEndsAtTheLast(t *testing.T) {
	for _, wire := range []sim.Wire{{}, {Baud: 9600}, {Baud: 250000, Latency: 150 * ms}, {Baud: 250000, Loss: 0.02}} {
		Virtual(t, sim.Config{MoveQueue: 32}, func(r *Rig) {
			heater := applied(r, software, 3*time.Second)
			fan := hardware(&Rig{T: r.T, Conn: r.Conn}, output.PWMConfig{Pin: "PB5", Watchdog: time.Second})
			r.Is(fan.set(r.Ctx, 1), device.ErrNotApplied)
			r.OK(r.Board.SetWire(wire))
			time.Sleep(5 * time.Second)
			began := time.Now()
			for i := range 5000 {
				r.OK(heater.set(r.Ctx, 0.1+float64(i)/10000))
				time.Sleep(ms)
			}
			if took := time.Since(began); took != 5*time.Second {
				r.Errorf("the loop was slowed to %v", took)
			}
			time.Sleep(3 * time.Second)
			wantLevel(r, "PB4", 0.6)
			ran := Must(sim.Ran[klipper.QueueDigitalOut](r.Board))
			for i := 1; i < len(ran); i++ { // a lead that grows leaves a gap
				if gap := ran[i].Clock - ran[i-1].Clock; gap%(100*ticksInMs) != 0 || gap > 1000*ticksInMs {
					r.Fatalf("on %+v, update %d came after %v ms", wire, i, gap/ticksInMs)
				}
			}
		})
	}
}

func TestATimeFarAheadWaitsOnTheHost(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out := applied(r, build, output.NoWatchdog)
		for _, at := range []time.Time{time.Now().Add(3 * time.Hour), time.Now().AddDate(9000, 0, 0), time.Unix(1<<62, 0)} {
			r.OK(out.setAt(r.Ctx, at, 1))
			time.Sleep(70 * time.Second) // a wrap of the clock
			wantLevel(r, "PB4", 0)
			r.OK(out.off())
		}
		r.Running()
	})
}

func TestAnyMixOfCallsLeavesTheMCURunning(t *testing.T) {
	for seed, wire := range []sim.Wire{
		{}, {Baud: 9600}, {Baud: 250000, Latency: 60 * ms, Jitter: 3 * ms, Drift: -90}, {Latency: 8 * ms, Drift: -5000},
	} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			eachKind(t, sim.Config{Wire: wire, MoveQueue: 32, Uptime: 50 * time.Second}, func(r *Rig, build maker) {
				out := applied(r, build, output.NoWatchdog)
				var callers sync.WaitGroup
				for caller := range uint64(2) {
					callers.Go(func() {
						random := rand.New(rand.NewPCG(uint64(seed), caller))
						for range 700 {
							err := anyCall(r.Ctx, out, random)
							refused := errors.Is(err, mcu.ErrTooLate) || errors.Is(err, device.ErrOutOfOrder)
							if err != nil && !refused && !errors.Is(err, output.ErrReplaced) {
								r.Error(err)
								return
							}
						}
					})
				}
				callers.Wait()
				r.OK(out.set(r.Ctx, 1))
				time.Sleep(time.Second)
				wantLevel(r, "PB4", 1)
			})
		})
	}
}

func anyCall(ctx context.Context, out anyOutput, random *rand.Rand) error {
	duty := float64(random.IntN(3)) / 2
	switch random.IntN(8) {
	case 0:
		return out.off()
	case 1, 2:
		return out.set(ctx, duty)
	case 3, 4:
		time.Sleep(time.Duration(random.IntN(150)) * ms)
		return nil
	default:
		return out.setAt(ctx, time.Now().Add(time.Duration(random.IntN(500))*ms), duty)
	}
}

func TestTheNextHostFindsTheOutputSafe(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		r.OK(applied(r, build, time.Second).setAt(r.Ctx, time.Now().Add(100*ms), 1))
		time.Sleep(ms) // it now waits on the MCU
		r.NextHost()
		out := applied(r, build, time.Second)
		wantLevel(r, "PB4", 0)
		time.Sleep(3 * time.Second)
		wantLevel(r, "PB4", 0)
		r.Running()

		r.OK(out.set(r.Ctx, 1))
		r.NextHost()
		r.OK(applied(r, build, time.Second).set(r.Ctx, 1))
		time.Sleep(400 * ms)
		wantLevel(r, "PB4", 1)
	})
}

func TestCallsSayWhyTheyCannotWork(t *testing.T) {
	eachKind(t, sim.Config{}, func(r *Rig, build maker) {
		out := build(r, output.PWMConfig{Pin: "PB4", Watchdog: output.NoWatchdog})
		all := func() []error {
			return []error{out.setAt(r.Ctx, time.Now().Add(time.Second), 1), out.set(r.Ctx, 1), out.off()}
		}
		for _, err := range all() {
			r.Is(err, device.ErrNotApplied)
		}
		r.Apply()
		r.OK(out.setAt(r.Ctx, time.Now().Add(time.Hour), 1))
		r.Board.Shutdown("ADC out of range")
		time.Sleep(ms)
		for _, err := range all() {
			r.ShutDown(err, "ADC out of range")
		}
		r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
		time.Sleep(ms)
		errs := all()
		r.Is(errs[0], device.ErrNotApplied)
		r.Is(errs[1], device.ErrNotApplied)
		r.OK(errs[2])
		r.Apply()
		r.OK(errors.Join(all()...))
		r.Conn.Close()
		for _, err := range all() {
			r.Is(err, mcu.ErrClosed)
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		for want, c := range map[string]output.PWMConfig{
			`"PB4" has no Watchdog`:             {Pin: "PB4"},
			"Watchdog of -1s":                   {Pin: "PB4", Watchdog: -time.Second},
			"Watchdog of 3ns":                   {Pin: "PB4", Watchdog: 3},
			"1m0s: give from 50ms to 31.4s":     {Pin: "PB4", Watchdog: time.Minute},
			"Period of 1µs":                     {Pin: "PB4", Watchdog: time.Second, Period: time.Microsecond},
			"shorter than the Period of 2s":     {Pin: "PB4", Watchdog: time.Second, Period: 2 * time.Second},
			`"^PB4": it takes no pull resistor`: {Pin: "^PB4", Watchdog: time.Second},
		} {
			_, err := output.NewPWM(r.Conn, c)
			r.Says(err, want)
		}
		_, err := output.NewDigital(r.Conn, output.DigitalConfig{Pin: "PB4"})
		r.Says(err, "output.NoWatchdog")
		out := applied(r, software, time.Second)
		for _, duty := range []float64{-0.1, 1.01, math.NaN(), math.Inf(1)} {
			r.Says(out.set(r.Ctx, duty), "give from 0 to 1")
		}
	})
}
