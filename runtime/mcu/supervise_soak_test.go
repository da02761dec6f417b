package mcu_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var superviseSeeds = flag.Uint64("supervise-seeds", 1, "how many series of 1,000 faults the supervised heater meets")

const heaterWatchdog = 3 * time.Second

// keepHeating holds a heater on for as long as ctx lasts, and has the MCU watch its sensor.
// It calls heating after each update.
func keepHeating(ctx context.Context, conn *mcu.Conn, heaterPin, sensorPin klipper.Pin, heating func()) error {
	board, err := klipper.Bind(conn)
	if err != nil {
		return err
	}
	clock, config := conn.Clock(), conn.Config()
	heater, sensor := outputOID(config.NewOID()), analogOID(config.NewOID())
	config.Add(
		klipper.ConfigDigitalOut{OID: heater, Pin: heaterPin, MaxDuration: clock.Span(heaterWatchdog)},
		klipper.ConfigAnalogIn{OID: sensor, Pin: sensorPin},
	)
	config.AddInitFunc(func(start mcu.Instant) codec.Message {
		// A stall may hold this up, and a clock that has passed is a shutdown.
		return klipper.QueryAnalogIn{
			OID: sensor, Clock: start.Add(clock.Span(time.Second)), RestTicks: clock.Span(time.Second / 4),
			SampleCount: 1, BytesPerReport: 2, MaxValue: 900, RangeCheckCount: 1,
		}
	})
	if _, err := config.Apply(ctx); err != nil {
		return err
	}
	for {
		if err := board.SendUpdateDigitalOut(ctx, klipper.UpdateDigitalOut{OID: heater, Value: true}); err != nil {
			return err
		}
		if err := conn.Flush(ctx); err != nil {
			return err
		}
		heating()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(250 * time.Millisecond):
		}
	}
}

// A pulse is a signal that is dropped while nobody has taken the one before.
type pulse chan struct{}

func (p pulse) send() {
	select {
	case p <- struct{}{}:
	default:
	}
}

func TestSupervisedHeaterSurvivesAThousandFaultsButNotItsSensor(t *testing.T) {
	for seed := range *superviseSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { superviseHeater(t, seed) })
	}
}

func superviseHeater(t *testing.T, seed uint64) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{Wire: uart, History: -1})
		heater, _ := board.Pin("PB4")
		sensor, _ := board.Pin("PA0")
		var (
			unplugged, running atomic.Bool
			conns              []weak.Pointer[mcu.Conn]
		)
		heating, result := make(pulse, 1), make(chan error, 1)
		go func() {
			result <- mcu.Supervise(t.Context(), func(ctx context.Context) (*mcu.Conn, error) {
				if unplugged.Load() {
					return nil, fs.ErrNotExist
				}
				return mcu.Open(ctx, board.Connect())
			}, func(ctx context.Context, conn *mcu.Conn) error {
				if running.Swap(true) {
					t.Error("two runs overlap")
				}
				defer running.Store(false)
				conns = append(conns, weak.Make(conn))
				return keepHeating(ctx, conn, klipper.PinPB4, klipper.PinPA0, heating.send)
			}, mcu.WithSupervisorLogger(nil))
		}()
		awaitHeat := func(faults int) {
			for range 3 { // the first two may tell of updates from before the fault
				select {
				case <-heating:
				case err := <-result:
					t.Fatalf("after %d faults: %v", faults, err)
				}
			}
			if heater.Level() != 1 {
				t.Fatalf("after %d faults the heater is off", faults)
			}
		}

		random := rand.New(rand.NewPCG(seed, 0))
		upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
		strike := func(longest time.Duration) {
			switch lasts := upTo(longest); random.IntN(3) {
			case 0:
				board.Restart()
			case 1:
				unplugged.Store(true)
				_ = board.Connect().Close()
				time.Sleep(lasts)
				unplugged.Store(false)
			default:
				board.Stall(lasts)
				time.Sleep(lasts)
			}
		}
		for faults := 0; faults < 1000; faults += 3 {
			strike(2 * time.Second)
			awaitHeat(faults + 1)
			time.Sleep(upTo(300 * time.Millisecond))

			// The second of these finds the host still connecting, or configuring.
			strike(700 * time.Millisecond)
			time.Sleep(upTo(300 * time.Millisecond))
			strike(700 * time.Millisecond)
			awaitHeat(faults + 3)
			time.Sleep(upTo(300 * time.Millisecond))
		}

		sensor.SetAnalog(1000)
		if e, ok := errors.AsType[*mcu.ShutdownError](<-result); !ok || e.Reason != "ADC out of range" {
			t.Fatalf("got %v", e)
		}
		sensor.SetAnalog(0)
		elapse(time.Hour)
		if _, down := board.ShutdownReason(); !down || heater.Level() != 0 {
			t.Errorf("shut down: %v, with the heater at %v", down, heater.Level())
		}

		// The bubble fails the test if a goroutine is left.
		runtime.GC()
		runtime.GC() // the first leaves what is in pools
		for i, conn := range conns {
			if conn.Value() != nil {
				t.Fatalf("connection %d of %d is still in memory", i, len(conns))
			}
		}
		t.Logf("%d runs, %d restarts", len(conns), board.Counters().Restarts)
	})
}
