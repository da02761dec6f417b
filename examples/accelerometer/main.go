// Accelerometer logs an ADXL345 as CSV, in seconds and m/s². With no address it runs on the
// simulator.
//
//	go run ./examples/accelerometer [-bus NAME] [-cs PIN] [-rate 3200] [-for 1s] [ADDRESS]
package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/kgen-project/kgen/runtime/device/adxl345"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/mcu"
)

var (
	bus      = flag.String("bus", "spi1", "the SPI bus's `name`")
	cs       = flag.String("cs", "PA4", "the chip select `pin`")
	rate     = flag.Int("rate", 3200, "`samples` a second")
	duration = flag.Duration("for", time.Second, "how long to log")
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	dial, err := dialer(ctx, flag.Arg(0))
	if err == nil {
		err = mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error { return run(ctx, conn, os.Stdout) })
	}
	if stop(); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, conn *mcu.Conn, out io.Writer) (err error) {
	sensor, err := adxl345.New(conn, adxl345.Config{SPI: spi.Config{Bus: *bus, CS: *cs}, Rate: *rate})
	if err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}
	if err := sensor.Start(ctx); err != nil {
		return err
	}
	csv := bufio.NewWriter(out)
	defer func() { err = cmp.Or(err, sensor.Stop(), csv.Flush()) }()

	_, _ = fmt.Fprintln(csv, "time,x,y,z,lost") // Flush reports any error in writing
	first, err := sensor.Read(ctx)
	for s := first; err == nil && s.Time.Sub(first.Time) < *duration; s, err = sensor.Read(ctx) {
		a := s.Value
		_, _ = fmt.Fprintf(csv, "%.6f,%.3f,%.3f,%.3f,%d\n", s.Time.Sub(first.Time).Seconds(), a.X, a.Y, a.Z, s.Lost)
	}
	return err
}
