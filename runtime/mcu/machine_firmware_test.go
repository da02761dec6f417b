//go:build linux

package mcu_test

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A cable leads to an emulated AVR, and can lose all that goes in either direction.
type cable struct {
	board      *avr.Board
	deaf, mute atomic.Bool // the board is
}

func (c *cable) plug() (io.ReadWriteCloser, error) {
	port, err := os.OpenFile(c.board.Path(), os.O_RDWR|syscall.O_NOCTTY, 0)
	return &tap{ReadWriteCloser: port, read: func(p []byte) (int, error) {
		for {
			if n, err := port.Read(p); err != nil || !c.mute.Load() {
				return n, err
			}
		}
	}, write: func(p []byte) (int, error) {
		if c.deaf.Load() {
			return len(p), nil
		}
		return port.Write(p)
	}}, err
}

func (c *cable) dial(ctx context.Context) (*mcu.Conn, error) {
	port, err := c.plug()
	if err != nil {
		return nil, err
	}
	return mcu.Open(ctx, port)
}

// turnOn turns on a heater that has no watchdog, and starts a sensor.
func turnOn(ctx context.Context, conn *mcu.Conn) error {
	heater, err1 := output.NewDigital(conn, output.DigitalConfig{Pin: "PA1", Watchdog: output.NoWatchdog})
	_, err2 := input.NewAnalog(conn, input.AnalogConfig{Pin: "PF0", Max: 0.9})
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}
	return heater.Set(ctx, true)
}

// awaitLow returns how long it takes a pin of the AVR to go low.
func awaitLow(t *testing.T, board *avr.Board, pin string) time.Duration {
	t.Helper()
	start := time.Now()
	for ; board.High(pin); time.Sleep(time.Millisecond) {
		if time.Since(start) > 10*time.Second {
			t.Errorf("%s stays high", pin)
			break
		}
	}
	return time.Since(start)
}

func TestAVRGetsAnEmergencyStopThatIsFollowedByCloseOnABusyLine(t *testing.T) {
	board := avr.Start(t)
	r := dial(t, board.Path())
	r.ok(turnOn(r.ctx, r.conn))
	busy := r.parse("set_digital_out pin=PA0 value=1")
	for range 1000 {
		r.ok(r.conn.Send(r.ctx, busy))
	}
	r.ok(r.board.SendEmergencyStop(r.ctx))
	_ = r.conn.Close() // it counts the others
	if board.High("PA1") {
		t.Error("the heater is on")
	}
	r.isShutdown(dial(t, board.Path()).conn.ShutdownErr(), stopReason)
}

func TestAVRFinishesTheLastMoveOfARun(t *testing.T) {
	board := avr.Start(t)
	if err := superviseAt(t, board.Path(), moveAndReturn(4000, func() {})); err != nil || pulses(board, "PA1") != 4000 {
		t.Errorf("got %v after %d steps", err, pulses(board, "PA1"))
	}
}

func TestAVRThatHearsNothingIsNotTakenForReset(t *testing.T) {
	c := &cable{board: avr.Start(t)}
	port, err := c.plug()
	if err != nil {
		t.Fatal(err)
	}
	r := connectTo(t, nil, port)
	r.ok(turnOn(r.ctx, r.conn))
	c.deaf.Store(true)
	if err := r.conn.Reset(r.ctx); !errors.Is(err, mcu.ErrSilent) || !strings.Contains(err.Error(), "still talks") {
		t.Errorf("got %v", err)
	}
}

func TestAVRIsWarmAgainAfterOutages(t *testing.T) {
	c := &cable{board: avr.Start(t)}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	outages := []*atomic.Bool{&c.deaf, &c.mute}
	err := mcu.Supervise(ctx, c.dial, func(ctx context.Context, conn *mcu.Conn) error {
		heater, err1 := output.NewPWM(conn, output.PWMConfig{Pin: "PA1", Watchdog: time.Second})
		sensor, err2 := input.NewAnalog(conn, input.AnalogConfig{Pin: "PF0"})
		_, err := conn.Config().Apply(ctx)
		for round, err := 0, errors.Join(err1, err2, err); ; round++ {
			if err != nil {
				return errors.Join(err, heater.Off())
			}
			if round == 6 {
				if !c.board.High("PA1") {
					t.Error("the heater is off")
				}
				if len(outages) == 0 {
					return heater.Off()
				}
				out := outages[0]
				out.Store(true)
				time.AfterFunc(2*time.Second, func() { out.Store(false) })
				outages = outages[1:]
			}
			if _, err = sensor.Read(ctx); err == nil {
				err = heater.Set(ctx, 1)
			}
		}
	}, mcu.WithSupervisorLogger(nil))
	if err != nil {
		t.Error(err)
	}
}

func TestAVRAndTheLinuxMCUAreOneMachine(t *testing.T) {
	c := &cable{board: avr.Start(t)}
	pty, process := testenv.StartFirmware(t)
	ctx, cancel := context.WithTimeout(t.Context(), 90*time.Second)
	defer cancel()
	faults := []struct {
		name         string
		strike, mend func()
	}{
		{"the Linux MCU is killed", func() { _ = process.Kill(); _, _ = process.Wait() }, func() { process = testenv.StartFirmwareAt(t, pty) }},
		{"the Linux MCU is silent", func() { _ = process.Signal(syscall.SIGSTOP) }, func() {
			_ = process.Kill()
			_, _ = process.Wait()
			process = testenv.StartFirmwareAt(t, pty)
		}},
		{"the AVR is mute", func() { c.mute.Store(true) }, func() { c.mute.Store(false) }},
		{"the AVR restarts", c.board.Reset, func() {}},
		{"the AVR's sensor fails", func() { c.board.SetVoltage("PF0", 5) }, func() {}},
	}
	runs := make(chan []*mcu.Conn)
	result := make(chan error, 1)
	dialLinux := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, pty) }
	go func() {
		result <- mcu.SuperviseAll(ctx, []func(context.Context) (*mcu.Conn, error){dialLinux, c.dial},
			func(ctx context.Context, conns []*mcu.Conn) error {
				_, err := conns[0].Config().Apply(ctx)
				if err = errors.Join(err, turnOn(ctx, conns[1])); err != nil {
					return err
				}
				runs <- conns
				<-runs // the run is blocked while the machine stops
				return ctx.Err()
			}, mcu.WithSupervisorLogger(nil))
	}()
	for _, fault := range faults {
		select {
		case err := <-result:
			t.Fatalf("before %s: %v", fault.name, err)
		case conns := <-runs:
			if !c.board.High("PA1") {
				t.Errorf("before %s the heater is off", fault.name)
			}
			fault.strike()
			t.Logf("%s: the heater is off after %v", fault.name, awaitLow(t, c.board, "PA1"))
			for conns[0].Err() == nil && conns[0].ShutdownErr() == nil && ctx.Err() == nil {
				time.Sleep(time.Millisecond)
			}
			fault.mend()
			runs <- nil
		}
	}
	err := <-result
	if shutdown, ok := errors.AsType[*mcu.ShutdownError](err); !ok || shutdown.Reason != sensorLost || strings.Contains(err.Error(), "board 0") {
		t.Errorf("got %v", err)
	}
	r := dial(t, pty)
	r.isShutdown(r.conn.ShutdownErr(), stopReason)
}
