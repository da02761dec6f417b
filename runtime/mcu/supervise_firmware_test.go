//go:build linux

package mcu_test

import (
	"context"
	"errors"
	"syscall"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/mcu"
)

func superviseAt(t *testing.T, address string, run runFunc, opts ...mcu.SuperviseOption) error {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, address) }
	return mcu.Supervise(ctx, dial, run, append(opts, mcu.WithSupervisorLogger(nil))...)
}

// surviveRestarts takes real firmware from another configuration through a restart from
// outside, a Reset and a shutdown.
func surviveRestarts(t *testing.T, address string, restart func()) {
	t.Helper()
	earlier := dial(t, address)
	_, err := earlier.conn.Config().Apply(earlier.ctx)
	earlier.ok(errors.Join(err, earlier.conn.Close()))

	fresh, shutdowns := 0, 0
	err = superviseAt(t, address, func(ctx context.Context, conn *mcu.Conn) error {
		if err := configureFresh(ctx, conn); err != nil {
			return err
		}
		fresh++
		switch fresh {
		case 1:
			return until(restart)(ctx, conn)
		case 2:
			return conn.Reset(ctx)
		case 3:
			return until(func() { _ = conn.Send(ctx, klipper.EmergencyStop{}) })(ctx, conn)
		}
		return nil
	}, mcu.WithShutdownReset(func(*mcu.ShutdownError) bool { shutdowns++; return true }))
	if err != nil || fresh != 4 || shutdowns != 1 {
		t.Errorf("after %d fresh starts and %d shutdowns: %v", fresh, shutdowns, err)
	}
}

func TestFirmwareOfTheLinuxMCUIsSupervised(t *testing.T) {
	t.Parallel()
	pty, process := testenv.StartFirmware(t)
	surviveRestarts(t, pty, func() {
		_ = process.Kill()
		_, _ = process.Wait()
		testenv.StartFirmwareAt(t, pty)
	})
}

func TestFirmwareOfTheATmegaIsSupervised(t *testing.T) {
	board := avr.Start(t)
	surviveRestarts(t, board.Path(), board.Reset)
}

func TestFirmwareKeepsItsHeaterOffOnceTheSensorIsOutOfRange(t *testing.T) {
	board := avr.Start(t)
	updates := 0
	err := superviseAt(t, board.Path(), func(ctx context.Context, conn *mcu.Conn) error {
		return keepHeating(ctx, conn, "PA1", "PF0", func() {
			updates++
			switch updates {
			case 1:
				board.Reset()
			case 2:
				if !board.High("PA1") {
					t.Error("the heater is off after the restart")
				}
				board.SetVoltage("PF0", 5)
			}
		})
	})
	if e, ok := errors.AsType[*mcu.ShutdownError](err); !ok || e.Reason != "ADC out of range" || board.High("PA1") {
		t.Errorf("got %v; the heater is on: %v", err, board.High("PA1"))
	}
}

// A pseudo-terminal has no modem lines, so the error shows that they were tried.
func TestFirmwareIsResetByItsLinesOnlyWhenAskedOrSilent(t *testing.T) {
	t.Parallel()
	pty, process := testenv.StartFirmware(t)
	address := "serial:" + pty + "?reset=dtr"
	r := dial(t, address)
	r.is(r.conn.Reset(r.ctx), errors.ErrUnsupported)

	r.ok(process.Signal(syscall.SIGSTOP))
	_, err := mcu.Dial(r.ctx, address)
	r.is(err, mcu.ErrSilent)
	r.is(err, errors.ErrUnsupported)
}
