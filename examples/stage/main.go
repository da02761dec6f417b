// Stage homes a linear stage against its endstop, and then visits some positions. If its board
// restarts, it begins again. With no address it runs on the simulator.
//
//	go run ./examples/stage [-step PIN] [-dir PIN] [-enable PIN] [-endstop PIN] [ADDRESS]
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
)

var (
	stepPin    = flag.String("step", "PA1", "the driver's step `pin`")
	dirPin     = flag.String("dir", "PA2", "the driver's direction `pin`")
	enablePin  = flag.String("enable", "!PA3", "the driver's enable `pin`")
	endstopPin = flag.String("endstop", "^PC0", "the endstop's `pin`")

	slow = stepper.Profile{Speed: 20 * mm, Accel: 500 * mm}
	fast = stepper.Profile{Speed: 150 * mm, Accel: 1500 * mm}
)

const mm = 80 // steps

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	dial, err := dialer(ctx, flag.Arg(0))
	if err == nil {
		err = mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error { return run(ctx, conn, report) })
	}
	if stop(); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func report(position int64) { fmt.Println("at", position/mm, "mm") }

func run(ctx context.Context, conn *mcu.Conn, arrived func(position int64)) error {
	motor, err := stepper.New(conn, stepper.Config{Step: *stepPin, Dir: *dirPin, Enable: *enablePin})
	if err != nil {
		return err
	}
	endstop, err := stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: *endstopPin})
	if err != nil {
		return err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return err
	}
	defer motor.Stop() //nolint:errcheck // without a link, the MCU stops it

	home, err := motor.Home(ctx, endstop, -200*mm, slow)
	if errors.Is(err, stepper.ErrAlreadyTriggered) {
		if err = motor.Move(ctx, 5*mm, slow); err == nil {
			home, err = motor.Home(ctx, endstop, -10*mm, slow)
		}
	}
	if err != nil {
		return err
	}
	motor.SetOrigin(home)

	for _, target := range []int64{50 * mm, 10 * mm, 25 * mm} {
		if err := cmp.Or(motor.MoveTo(ctx, target, fast), motor.Wait(ctx)); err != nil {
			return err
		}
		arrived(target)
	}
	return motor.Disable(ctx)
}
