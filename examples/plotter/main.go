// Plotter homes two axes and draws a star. Enter pauses it, and Enter again resumes it. With no
// address it runs on the simulator.
//
//	go run ./examples/plotter [ADDRESS]
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	enter := make(chan struct{})
	go func() {
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			enter <- struct{}{}
		}
	}()
	dial, err := dialer(ctx, flag.Arg(0))
	if err == nil {
		err = mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error { return run(ctx, conn, enter) })
	}
	if stop(); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func run(ctx context.Context, conn *mcu.Conn, enter <-chan struct{}) error {
	x, err1 := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2", Enable: "!PA3"})
	y, err2 := stepper.New(conn, stepper.Config{Step: "PB1", Dir: "PB2", Enable: "!PB3"})
	xMin, err3 := stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: "^PC0"})
	yMin, err4 := stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: "^PC1"})
	pen, err5 := output.NewDigital(conn, output.DigitalConfig{Pin: "PC2", Watchdog: output.NoWatchdog})
	if err := errors.Join(err1, err2, err3, err4, err5); err != nil {
		return err
	}
	axes, err := stepper.NewGroup(x, y)
	if err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}

	p := plotter{axes, pen, enter}
	if err = home(ctx, x, xMin); err == nil {
		err = home(ctx, y, yMin)
	}
	if err == nil {
		err = p.draw(ctx, star)
	}
	// However the drawing has ended, the pen goes up and the motors go off.
	return errors.Join(err, pen.Off(), x.Disable(ctx), y.Disable(ctx))
}
