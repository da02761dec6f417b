package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const watchdogRanOut = "Missed scheduling of next digital out event"

var ways = map[string]sim.Direction{"to the MCU": sim.ToMCU, "to the host": sim.ToHost, "both ways": sim.BothWays}

// A box is kept warm by the README's loop, under a supervisor.
type box struct {
	*rig
	heater, sensor *sim.Pin
	watchdog       time.Duration
	hung           atomic.Bool
	latest         atomic.Pointer[mcu.Conn]
	monitor        mcu.Monitor
	result         chan error
}

func (b *box) keepWarm(ctx context.Context, conn *mcu.Conn) error {
	b.latest.Store(conn)
	heater, err1 := output.NewPWM(conn, output.PWMConfig{Pin: "PB4", Watchdog: b.watchdog})
	sensor, err2 := input.NewAnalog(conn, input.AnalogConfig{Pin: "PC0", Min: 0.73, Max: 0.995})
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	_, err := conn.Config().Apply(ctx)
	for err == nil {
		if b.hung.Load() {
			<-ctx.Done()
		}
		if _, err = sensor.Read(ctx); err == nil {
			err = heater.Set(ctx, 0.5)
		}
	}
	return errors.Join(err, heater.Off())
}

// inBox runs a test once the box is warm.
func inBox(t *testing.T, wire sim.Wire, watchdog time.Duration, test func(*box)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		b := &box{watchdog: watchdog, result: make(chan error, 1)}
		b.rig = &rig{T: t, ctx: ctx, sim: sim.Start(t, sim.Config{Wire: wire, History: -1})}
		b.heater, _ = b.sim.Pin("PB4")
		b.sensor, _ = b.sim.Pin("PC0")
		b.sensor.SetFraction(0.9)
		dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, b.sim.Connect()) }
		go func() {
			defer close(b.result)
			b.result <- mcu.Supervise(ctx, dial, b.keepWarm, mcu.WithSupervisorLogger(nil), mcu.WithMonitor(&b.monitor))
		}()
		defer func() { cancel(); <-b.result }() //nolint:errcheck // this only waits for the supervisor
		b.wantWarmAfter(5*time.Second, "the start")
		test(b)
	})
}

func (b *box) wantWarmAfter(wait time.Duration, what string) {
	b.Helper()
	select {
	case err := <-b.result:
		b.Fatalf("after %s: %v", what, err)
	case <-time.After(wait):
	}
	if b.heater.Level() != 0.5 {
		b.Fatalf("after %s the heater is at %v; %+v", what, b.heater.Level(), b.monitor.Status())
	}
}

// wantEnd waits for the supervisor to return a shutdown, and to leave the MCU in it.
func (b *box) wantEnd(reason string) {
	b.Helper()
	select {
	case err := <-b.result:
		b.isShutdown(err, reason)
	case <-time.After(2 * time.Minute):
		b.Fatalf("the supervisor goes on: %+v", b.monitor.Status())
	}
	elapse(5 * time.Second)
	if _, down := b.sim.ShutdownReason(); !down || b.heater.Level() != 0 {
		b.Errorf("shut down: %v, with the heater at %v", down, b.heater.Level())
	}
}

func TestTheBoxIsWarmAgainAfterAnOutageOfAnyLength(t *testing.T) {
	seconds := []float64{0.1, 0.3, 1, 2, 2.7, 2.9, 3, 3.2, 4, 5, 5.5, 10, 60}
	for name, way := range ways {
		for seed := range *superviseSeeds {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, uint64(way)))
				for _, s := range seconds {
					for _, fault := range []func(*sim.MCU, sim.Direction, time.Duration){(*sim.MCU).Cut, (*sim.MCU).Hold} {
						inBox(t, uart, 3*time.Second, func(b *box) {
							// Samples of the clock are further apart after half a minute.
							elapse(time.Duration(random.Int64N(int64(time.Second))) + time.Duration(seed%2)*30*time.Second)
							length := time.Duration(s * (0.95 + 0.1*random.Float64()) * float64(time.Second))
							fault(b.sim, way, length)
							b.wantWarmAfter(length+6*time.Second, fmt.Sprint("an outage of ", length))
						})
					}
				}
			})
		}
	}
}

func TestTheBoxIsWarmAgainAfterItsCableWasOut(t *testing.T) {
	for _, length := range []time.Duration{time.Second, 2500 * time.Millisecond, 2900 * time.Millisecond, 20 * time.Second} {
		inBox(t, uart, 3*time.Second, func(b *box) {
			b.sim.Cut(sim.BothWays, length)
			b.ok(b.sim.Connect().Close())
			b.wantWarmAfter(length+6*time.Second, fmt.Sprint("a cable that was out for ", length))
		})
	}
}

func TestAnOutageThatStarvesAShortWatchdogIsSeen(t *testing.T) {
	for phase := range 5 {
		inBox(t, uart, 500*time.Millisecond, func(b *box) {
			elapse(30*time.Second + time.Duration(phase)*197*time.Millisecond)
			b.sim.Cut(sim.ToHost, 700*time.Millisecond)
			b.wantWarmAfter(5*time.Second, "the outage")
		})
	}
}

func TestTheBoxEndsForGoodWhenItsSensorFailsAlsoInAnOutage(t *testing.T) {
	for _, way := range ways {
		for _, length := range []time.Duration{0, 2 * time.Second, 20 * time.Second} {
			inBox(t, uart, 3*time.Second, func(b *box) {
				b.sensor.SetFraction(1)
				b.sim.Cut(way, length)
				elapse(time.Second)
				b.sensor.SetFraction(0.9)
				b.wantEnd(sensorLost)
			})
		}
	}
}

func TestTheBoxEndsForGoodWhenItsLoopHangs(t *testing.T) {
	for seed := range 10 * *superviseSeeds {
		inBox(t, sim.Wire{Seed: seed, Baud: 250000, Latency: 5 * time.Millisecond, Loss: 0.05}, 3*time.Second, func(b *box) {
			b.hung.Store(true)
			b.wantEnd(watchdogRanOut)
			if runs := b.monitor.Status().Runs; runs != 1 {
				t.Errorf("seed %d: %d runs", seed, runs)
			}
		})
	}
}

func TestAnOutageDoesNotExplainAWatchdogThatItDidNotStarve(t *testing.T) {
	for name, hang := range map[string]func(*box){
		"it was over before": func(b *box) {
			b.sim.Cut(sim.ToHost, time.Second)
			b.wantWarmAfter(3*time.Second, "the outage")
			b.hung.Store(true)
		},
		"it began after": func(b *box) {
			b.hung.Store(true)
			b.drop(uart, 1000, "shutdown", "config")
			elapse(4 * time.Second)
			b.sim.Cut(sim.BothWays, 10*time.Second)
			b.ok(b.sim.SetWire(uart))
			b.hung.Store(false)
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBox(t, uart, 3*time.Second, func(b *box) {
				hang(b)
				b.wantEnd(watchdogRanOut)
			})
		})
	}
}

func TestTheFifthOutageShutdownWithNoSoundMinuteBetweenIsReturned(t *testing.T) {
	inBox(t, uart, 3*time.Second, func(b *box) {
		for _, sound := range []int{10, 10, 10, 65, 10, 10, 50} {
			b.sim.Cut(sim.ToHost, 4*time.Second)
			b.wantWarmAfter(time.Duration(4+sound)*time.Second, "an outage")
		}
		b.sim.Cut(sim.ToHost, 4*time.Second)
		b.wantWarmAfter(14*time.Second, "the fourth outage since the sound minute")
		b.sim.Cut(sim.ToHost, 4*time.Second)
		b.wantEnd(watchdogRanOut)
	})
}

func TestTheProgramsEmergencyStopIsNeverTakenForAnOutage(t *testing.T) {
	for _, way := range ways {
		for _, after := range []time.Duration{time.Second, 3500 * time.Millisecond} {
			inBox(t, uart, 3*time.Second, func(b *box) {
				if way == sim.ToMCU && after > time.Second {
					return // the host has heard of the watchdog, and the run is over
				}
				b.sim.Cut(way, 4*time.Second)
				elapse(after)
				b.ok(b.latest.Load().EmergencyStop(b.ctx))
				reason, _ := b.sim.ShutdownReason()
				b.wantEnd(reason)
			})
		}
	}
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.isShutdown(s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			s.sim.Cut(sim.BothWays, 10*time.Second)
			<-ctx.Done()
			return conn.EmergencyStop(ctx)
		}}), stopReason)
	})
}

func TestAnEmergencyStopBetweenTwoRunsIsDeliveredAndEndsTheSupervisor(t *testing.T) {
	inBox(t, uart, 20*time.Second, func(b *box) {
		b.sim.Cut(sim.BothWays, 10*time.Second)
		elapse(8 * time.Second)
		b.is(b.latest.Load().EmergencyStop(b.ctx), mcu.ErrSilent)
		b.wantEnd(stopReason)
	})
}

func TestALateCommandIsExcusedOnlyIfAnOutageHeldItUp(t *testing.T) {
	late := func(s *script, outage, pause time.Duration) runFunc {
		return func(ctx context.Context, conn *mcu.Conn) error {
			s.sim.Cut(sim.ToMCU, outage)
			time.Sleep(pause)
			s.ok(conn.Send(ctx, mark(1)))
			<-ctx.Done()
			return ctx.Err()
		}
	}
	scripted(t, sim.Config{Wire: uart}, func(s *script) {
		s.ok(s.sim.HandleUntyped("queue_step", func(codec.Untyped) error { return errors.New(tooClose) }))
		s.ok(s.supervise([]runFunc{late(s, 300*time.Millisecond, 0), succeed}))
		s.isShutdown(s.supervise([]runFunc{late(s, time.Second, 1200*time.Millisecond)}), tooClose)
	})
}
