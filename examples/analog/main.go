// Analog streams five readings of an analog pin. With no address it runs on the
// simulator.
//
//	go run ./examples/analog [-pin PIN] [ADDRESS]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const count = 5

var pin = flag.String("pin", "PA0", "the sensor's `pin`")

func main() {
	flag.Parse()
	if err := run(demo.UntilSignal(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{}, attachSensor)
	if err != nil {
		return err
	}
	return mcu.Supervise(ctx, dial, printReadings)
}

func printReadings(ctx context.Context, conn *mcu.Conn) error {
	sensor, err := input.NewAnalog(conn, input.AnalogConfig{Pin: *pin, Interval: 50 * time.Millisecond})
	if err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}
	for range count {
		reading, err := sensor.Read(ctx)
		if err != nil {
			return err
		}
		fmt.Printf("%s is at %.0f%%\n", *pin, 100*reading.Value)
	}
	return nil
}

func attachSensor(board *sim.MCU) error {
	sensor, err := board.Pin(*pin)
	if err == nil {
		sensor.SetFraction(0.25)
	}
	return err
}
