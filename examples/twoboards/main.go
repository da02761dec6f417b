// Twoboards is a machine of two boards that stop together: the main board feeds wire while the toolhead
// heats it. If either board shuts down or is unplugged, the other stops at once, and the work begins again
// when both are back. With no addresses it runs on two simulators, and pulls the main board's cable once.
//
//	go run ./examples/twoboards [MAIN-ADDRESS TOOLHEAD-ADDRESS]
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	stepPin, dirPin      = "PA1", "PA2" // of the main board
	heaterPin, sensorPin = "PB4", "PC0" // of the toolhead

	hot = 0.8 // what the sensor reads at the working temperature; it reads less when it is hotter
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	dials, err := dialers(ctx, flag.Args(), os.Stdout)
	if err == nil {
		err = mcu.SuperviseAll(ctx, dials, run)
	}
	if stop(); !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, conns []*mcu.Conn) error {
	mainBoard, toolhead := conns[0], conns[1]
	feeder, err1 := stepper.New(mainBoard, stepper.Config{Step: stepPin, Dir: dirPin})
	heater, err2 := output.NewDigital(toolhead, output.DigitalConfig{Pin: heaterPin, Watchdog: 3 * time.Second})
	sensor, err3 := input.NewAnalog(toolhead, input.AnalogConfig{Pin: sensorPin, Min: 0.73, Max: 0.995})
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	for _, conn := range conns {
		if _, err := conn.Config().Apply(ctx); err != nil {
			return err
		}
	}

	// This loop need not watch the other board: SuperviseAll stops both, whatever it is doing.
	for {
		reading, err := sensor.Read(ctx)
		if err == nil {
			err = heater.Set(ctx, reading.Value > hot)
		}
		if err == nil && reading.Value < hot+0.02 {
			err = cmp.Or(feeder.Move(ctx, 100, stepper.Profile{Speed: 2000, Accel: 50000}), feeder.Wait(ctx))
		}
		if err != nil {
			return errors.Join(err, feeder.Stop(), heater.Off())
		}
	}
}
