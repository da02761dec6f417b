// Blink flashes an LED three times, and the MCU times each edge.
// With no address it runs on the simulator.
//
//	go run ./examples/blink [-pin PIN] [ADDRESS]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var pin = flag.String("pin", "PA5", "the LED's `pin`")

func main() {
	flag.Parse()
	if err := run(demo.UntilSignal(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
	fmt.Println("blinked", *pin)
}

func run(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{})
	if err != nil {
		return err
	}
	return mcu.Supervise(ctx, dial, blink)
}

func blink(ctx context.Context, conn *mcu.Conn) error {
	led, err := output.NewDigital(conn, output.DigitalConfig{Pin: *pin, Watchdog: output.NoWatchdog})
	if err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}

	at := time.Now().Add(500 * time.Millisecond)
	for _, on := range []bool{true, false, true, false, true, false} {
		at = at.Add(250 * time.Millisecond)
		if err := led.SetAt(ctx, at, on); err != nil {
			return err
		}
	}

	// The edges are only scheduled. The context ends early if the link is lost or the MCU shuts down.
	select {
	case <-time.After(time.Until(at) + 10*time.Millisecond):
		return nil
	case <-ctx.Done():
		return errors.Join(ctx.Err(), led.Off())
	}
}
