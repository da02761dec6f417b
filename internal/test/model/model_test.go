package model

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
)

var (
	seeds    = flag.Uint64("seeds", 100, "how many seeds to run")
	onlySeed = flag.Uint64("seed", 0, "run only this seed, and log its calls")
)

// busyTime is how long the program makes calls.
const busyTime = 4 * time.Second

func TestDevicesFailSafe(t *testing.T) {
	defer slog.SetLogLoggerLevel(slog.SetLogLoggerLevel(slog.LevelError + 1))
	first, last := uint64(1), *seeds
	if *onlySeed != 0 {
		first, last = *onlySeed, *onlySeed
	}
	for seed := first; seed <= last; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { newWorld(t, seed).run() })
		})
	}
}

func (w *world) fail(device, format string, args ...any) {
	w.Helper()
	w.Errorf("%s: "+format, append([]any{device}, args...)...)
}

func (w *world) run() {
	ctx, cancel := context.WithTimeout(w.Context(), 5*time.Minute)
	var watching, disturbing sync.WaitGroup
	watching.Go(func() { w.watch(ctx) })
	random := w.random()
	disturbing.Go(func() { w.disturb(ctx, random) })
	if w.seed%2 == 0 {
		w.supervised(ctx)
	} else {
		w.unsupervised(ctx, disturbing.Wait)
	}
	if ctx.Err() != nil {
		w.fail("the program", "it hangs")
	}
	time.Sleep(3 * time.Second) // what the MCU has been sent comes to pass
	cancel()
	disturbing.Wait()
	watching.Wait()

	for _, pin := range outputPins {
		w.checkOutput(pin)
	}
	for _, pin := range stepPins {
		w.checkMotor(pin)
	}
	w.checkPair()
	if *onlySeed != 0 {
		w.Logf("%+v", w.wire)
		for _, c := range w.calls {
			w.Log(c)
		}
		w.Log(w.traces)
	}
}

func (w *world) dial(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, w.board.Connect()) }

type devices struct {
	conn    *mcu.Conn
	outputs []anyOutput
	motors
}

func (w *world) setUp(ctx context.Context, conn *mcu.Conn) (devices, error) {
	outputs, err1 := newOutputs(conn)
	motors, err2 := newMotors(conn)
	d := devices{conn, outputs, motors}
	if err := errors.Join(err1, err2); err != nil {
		return d, err
	}
	return d, w.apply(ctx, conn)
}

func (w *world) apply(ctx context.Context, conn *mcu.Conn) error {
	return w.do(call{verb: apply}, func() error {
		_, err := conn.Config().Apply(ctx)
		return err
	})
}

// work calls the devices from many goroutines, until ctx ends.
func (w *world) work(ctx context.Context, d devices) {
	var workers sync.WaitGroup
	start := func(worker func(*rand.Rand)) {
		random := w.random()
		workers.Go(func() { worker(random) })
	}
	for _, o := range slices.Repeat(d.outputs, 2) {
		start(func(random *rand.Rand) { w.drive(ctx, o, random) })
	}
	start(func(random *rand.Rand) { w.moveSole(ctx, d.conn, d.sole, random) })
	start(func(random *rand.Rand) { w.stopSole(ctx, d.sole, random) })
	start(func(random *rand.Rand) { w.movePair(ctx, d.motors, random) })
	workers.Wait()
}

// unsupervised is a program that stops the MCU, clears shutdowns and connects again by itself.
func (w *world) unsupervised(ctx context.Context, untilCalm func()) {
	for connections := 0; connections < 3 && ctx.Err() == nil; connections++ {
		conn, err := w.dial(ctx)
		if err != nil {
			continue
		}
		if conn.ShutdownErr() != nil {
			_ = conn.Send(ctx, klipper.ClearShutdown{}) // Apply tells if that has failed
		}
		d, err := w.setUp(ctx, conn)
		if err == nil {
			busy, cancel := context.WithTimeout(ctx, busyTime)
			var operating sync.WaitGroup
			random := w.random()
			operating.Go(func() { w.operate(busy, conn, random) })
			w.work(busy, d)
			operating.Wait()
			cancel()
			untilCalm()
			time.Sleep(4 * time.Second) // all that was planned comes to pass
		}
		for _, o := range d.outputs {
			if err == nil && conn.Err() == nil {
				w.checkAtRest(ctx, o)
			}
		}
		_ = conn.Flush(ctx) // Close tells of what is left
		lost := errors.Join(err, conn.Err(), conn.ShutdownErr())
		if w.do(call{verb: ending}, func() error { return errors.Join(lost, conn.Close()) }) == nil || err == nil && conn.ShutdownErr() != nil {
			return
		}
	}
	untilCalm()
	w.board.Shutdown(byHand)
}

// byHand is the shutdown by whoever comes after a program that has given up.
const byHand = "Command request"

// operate stops the MCU now and then, and recovers from each shutdown, at once or after a while.
func (w *world) operate(ctx context.Context, conn *mcu.Conn, random *rand.Rand) {
	lasting := context.WithoutCancel(ctx)
	for pause(ctx, upTo(random, 2*time.Second)) {
		switch choice := random.IntN(5); {
		case conn.ShutdownErr() != nil:
		case choice == 0:
			if w.do(call{verb: emergencyStop}, func() error { return conn.EmergencyStop(lasting) }) != nil {
				return
			}
		case choice == 1: // with the clear right behind it
			_ = w.do(call{verb: emergencyStop}, func() error {
				err := errors.Join(conn.Send(ctx, klipper.EmergencyStop{}), conn.Send(lasting, klipper.ClearShutdown{}))
				_, askErr := conn.Query(lasting, klipper.GetConfig{})
				return errors.Join(err, askErr)
			})
		default:
			continue
		}
		if conn.ShutdownErr() != nil {
			_ = conn.Send(lasting, klipper.ClearShutdown{}) // Apply tells if that has failed
		}
		pause(ctx, upTo(random, 300*ms))
		_ = w.apply(lasting, conn)
	}
}

var errRunaway = errors.New("thermal runaway")

// supervised is a program under Supervise, which ends with an error of its own, or with work still queued.
func (w *world) supervised(ctx context.Context) {
	random := w.random()
	var said bool // the result of a run is final
	var sayErr error
	var last journey
	err := mcu.Supervise(ctx, w.dial, func(ctx context.Context, conn *mcu.Conn) (err error) {
		if said {
			w.fail("Supervise", "at %v it repeats a run that had returned %v", w.now(), sayErr)
		}
		w.checkNotOverheated()
		d, err := w.setUp(ctx, conn)
		if err != nil {
			return err
		}
		busy, cancel := context.WithTimeout(ctx, upTo(random, busyTime))
		defer cancel()
		w.work(busy, d)
		if random.IntN(3) == 0 {
			said, sayErr = true, errRunaway
			return errors.Join(ctx.Err(), errRunaway)
		}
		w.arrive(ctx, d.sole, &last, 0)
		_ = w.do(call{verb: off, device: digitalPin}, d.outputs[0].off) // it may tell of an earlier fault
		err = errors.Join(w.move(ctx, d.sole, &last, 300), w.setAt(ctx, d.outputs[0], 2*time.Second, 1))
		said = err == nil && conn.Err() == nil && conn.ShutdownErr() == nil
		return errors.Join(err, ctx.Err())
	})
	_ = w.do(call{verb: ending}, func() error { return err })
	lamp, _ := w.board.Pin(digitalPin)
	switch at := w.position(solePin); {
	case sayErr != nil && !errors.Is(err, sayErr):
		w.fail("Supervise", "it returned %v, and not the run's own error", err)
	case err == nil && (last.known && at != last.target || lamp.Level() != 1):
		w.fail("Supervise", "it returned nil with the motor at %d of %d, and the lamp at %v", at, last.target, lamp.Level())
	case err != nil:
		w.board.Shutdown(byHand)
	}
}

// checkNotOverheated fails if a run begins after a shutdown that nothing explains, unless a
// restart has wiped that out.
func (w *world) checkNotOverheated() {
	faults := slices.DeleteFunc(w.callsOf(""), func(c call) bool { return c.verb != fault })
	if len(faults) == 1 && errors.Is(faults[0].err, faultError(overheated)) && w.wire.Loss == 0 && faults[0].ended < w.now()-time.Second {
		w.fail("Supervise", "at %v it starts a run after %v", w.now(), faults[0])
	}
}
