// Dryer keeps a box of filament warm for a while, also across a restart of its board, and pauses
// while its lid is open. With no address it runs on the simulator.
//
//	go run ./examples/dryer [-celsius 45] [-for 4h] [ADDRESS]
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const heaterPin, fanPin, sensorPin, lidPin = "PB4", "PB5", "PC0", "PC1"

var target = flag.Float64("celsius", 45, "the temperature to keep")

func main() {
	duration := flag.Duration("for", 3*time.Second, "how long to dry")
	flag.Parse()
	end := time.Now().Add(*duration)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	dial, err := dialer(ctx, flag.Arg(0))
	if err == nil {
		err = mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error { return run(ctx, conn, end, os.Stdout) })
	}
	if stop(); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, conn *mcu.Conn, end time.Time, out io.Writer) (err error) {
	heater, err1 := output.NewPWM(conn, output.PWMConfig{Pin: heaterPin, Watchdog: 3 * time.Second})
	fan, err2 := output.NewDigital(conn, output.DigitalConfig{Pin: fanPin, Watchdog: output.NoWatchdog})
	// The MCU itself shuts down above 80 °C, and if the sensor's wire breaks.
	sensor, err3 := input.NewAnalog(conn, input.AnalogConfig{Pin: sensorPin, Min: 0.73, Max: 0.995})
	lid, err4 := input.NewButton(conn, input.ButtonConfig{Pin: "^!" + lidPin})
	if err := errors.Join(err1, err2, err3, err4); err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, heater.Off(), fan.Off()) }()

	for time.Now().Before(end) {
		reading, readErr := sensor.Read(ctx)
		closed, lidErr := lid.Pressed(ctx)
		if err := cmp.Or(readErr, lidErr); err != nil {
			return err
		}
		now, power := celsius(reading.Value), 0.0
		if closed {
			power = min(max((*target-now)/4+0.25, 0), 1)
		}
		if err := cmp.Or(heater.Set(ctx, power), fan.Set(ctx, closed)); err != nil {
			return err
		}
		_, _ = fmt.Fprintf(out, "%.1f °C, heater %3.0f%%, lid closed: %v\n", now, 100*power, closed) // drying goes on
	}
	return nil
}

// celsius is for a thermistor of 100 kΩ with a β of 3950, under a pull-up of 4.7 kΩ.
func celsius(reading float64) float64 {
	ohms := 4700 * reading / (1 - reading)
	return 1/(1/298.15+math.Log(ohms/100e3)/3950) - 273.15
}
