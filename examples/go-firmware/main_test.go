package main

import (
	"context"
	"errors"
	"log"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/examples/go-firmware/feeder"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A bench is the firmware on a simulated board, with a spool in its lane and a host on its wire.
type bench struct {
	conn          *mcu.Conn
	motor, sensor *sim.Pin
}

func onBench(t *testing.T, test func(*testing.T, bench)) {
	synctest.Test(t, func(t *testing.T) { // so the motor takes no real time
		board := sim.Start(t, sim.Config{Firmware: feeder.NewFirmware, Wire: sim.Wire{Baud: 250000}})
		motor, err1 := board.Pin(*motorPin)
		sensor, err2 := board.Pin(*sensorPin)
		conn, err3 := mcu.Open(t.Context(), board.Connect())
		if err := errors.Join(err1, err2, err3); err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		sensor.Set(true)
		test(t, bench{conn, motor, sensor})
	})
}

func TestTheMotorRunsForItsTime(t *testing.T) {
	onBench(t, func(t *testing.T, b bench) {
		if err := feed(t.Context(), b.conn, 1500); err != nil {
			t.Fatal(err)
		}
		changes := b.motor.Changes()
		on, off := changes[len(changes)-2], changes[len(changes)-1]
		if ran := b.conn.Clock().Duration(mcu.Ticks(off.Clock - on.Clock)); on.Level != 1 || off.Level != 0 || ran != 1500*time.Millisecond {
			t.Errorf("the motor ran for %v: %v", ran, changes)
		}
	})
}

func TestTheMotorStopsWhenTheSpoolRunsOut(t *testing.T) {
	onBench(t, func(t *testing.T, b bench) {
		time.AfterFunc(time.Second, func() { b.sensor.Set(false) })
		if err := feed(t.Context(), b.conn, 5000); !errors.Is(err, errRanOut) || b.motor.Level() != 0 {
			t.Errorf("got %v, with the motor at %v", err, b.motor.Level())
		}
	})
}

func TestAnEmergencyStopSwitchesTheMotorOff(t *testing.T) {
	onBench(t, func(t *testing.T, b bench) {
		time.AfterFunc(time.Second, func() { _ = b.conn.EmergencyStop(t.Context()) })
		if err := feed(t.Context(), b.conn, 5000); !errors.As(err, new(*mcu.ShutdownError)) || b.motor.Level() != 0 {
			t.Errorf("got %v, with the motor at %v", err, b.motor.Level())
		}
	})
}

func TestFeedingAnEmptyLaneShutsDownWithTheReason(t *testing.T) {
	onBench(t, func(t *testing.T, b bench) {
		b.sensor.Set(false)
		err := feed(t.Context(), b.conn, 100)
		if down, ok := errors.AsType[*mcu.ShutdownError](err); !ok || down.Reason != "Fed an empty lane" {
			t.Errorf("got %v", err)
		}
	})
}

func Example() {
	if err := run(context.Background(), ""); err != nil {
		log.Fatal(err)
	}
	// Output: fed for 200 ms
}
