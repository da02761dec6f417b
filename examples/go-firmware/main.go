// Go-firmware is the host of a filament feeder whose firmware is in Go too. The firmware is
// the package feeder, from which kgen firmware writes the package sdk. With no address, the
// firmware's own handlers run behind the simulator's wire and pins.
//
//	go run ./examples/go-firmware [-motor PIN] [-sensor PIN] [ADDRESS]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/go-firmware/feeder"
	"github.com/kgen-project/kgen/examples/go-firmware/sdk"
	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var (
	motorPin  = flag.String("motor", "gpio2", "the `pin` that drives the motor")
	sensorPin = flag.String("sensor", "gpio3", "the `pin` of the filament switch")
)

var errRanOut = errors.New("the filament ran out")

func main() {
	flag.Parse()
	if err := run(demo.UntilSignal(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{Firmware: feeder.NewFirmware}, func(board *sim.MCU) error {
		sensor, err := board.Pin(*sensorPin)
		if err == nil {
			sensor.Set(true)
		}
		return err
	})
	if err != nil {
		return err
	}
	conn, err := dial(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := feed(ctx, conn, 200); err != nil {
		return err
	}
	fmt.Println("fed for 200 ms")
	return nil
}

// feed sets a lane up, runs its motor, and waits until that has stopped.
func feed(ctx context.Context, conn *mcu.Conn, milliseconds uint16) error {
	board, err := sdk.Bind(conn)
	if err != nil {
		return err
	}
	lane := board.AddLane(sdk.ConfigLane{MotorPin: sdk.Pin(*motorPin), SensorPin: sdk.Pin(*sensorPin)})
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}
	if err := board.SendLaneFeed(ctx, sdk.LaneFeed{OID: lane, Duration: milliseconds}); err != nil {
		return err
	}
	// A response that comes unasked can be lost, so this asks. OnLaneState would hear of the end sooner.
	for {
		switch state, err := board.LaneQuery(ctx, sdk.LaneQuery{OID: lane}); {
		case err != nil:
			return err
		case conn.ShutdownErr() != nil:
			return conn.ShutdownErr()
		case state.Running:
			time.Sleep(20 * time.Millisecond)
		case state.Left > 0:
			return fmt.Errorf("%w, with %d ms to go", errRanOut, state.Left)
		default:
			return nil
		}
	}
}
