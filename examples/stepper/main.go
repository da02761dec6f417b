// Stepper sends its own queue_step commands for an accelerating move, and prints where
// the motor ends. Package runtime/device/stepper does that for you, as in examples/stage.
// With no address it runs on the simulator.
//
//	go run ./examples/stepper [-step PIN] [-dir PIN] [ADDRESS]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var (
	stepPin = flag.String("step", "PA1", "the driver's step `pin`")
	dirPin  = flag.String("dir", "PA2", "the driver's direction `pin`")
)

// speeds are in steps a second. The motor takes stepsEach steps from each to the next.
var speeds = []float64{500, 900, 1200, 1400, 1400, 1200, 900, 500}

const stepsEach = 100

func main() {
	flag.Parse()
	if err := run(demo.UntilSignal(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{})
	if err != nil {
		return err
	}
	return mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error {
		position, err := move(ctx, conn, time.Now().Add(250*time.Millisecond))
		if err == nil {
			fmt.Println("position:", position)
		}
		return err
	})
}

// move configures the stepper, moves it from start on, and returns its position.
func move(ctx context.Context, conn *mcu.Conn, start time.Time) (int32, error) {
	board, err := klipper.Bind(conn, klipper.ConfigStepper{}, klipper.QueueStep{})
	if err != nil {
		return 0, err
	}
	clock := conn.Clock()
	motor := board.AddStepper(klipper.ConfigStepper{
		StepPin: klipper.Pin(*stepPin), DirPin: klipper.Pin(*dirPin), StepPulseTicks: clock.Span(2 * time.Microsecond),
	})
	if _, err := conn.Config().Apply(ctx); err != nil {
		return 0, err
	}

	// Each move must arrive before it starts (ReqClock). The connection holds it back
	// for as long as the MCU's move queue is full.
	queue, at := conn.NewQueue(0), clock.Instant(start)
	due := func() klipper.Client { return board.With(mcu.Options{Queue: queue, ReqClock: at}) }
	if err := due().SendResetStepClock(ctx, klipper.ResetStepClock{OID: motor, Clock: at}); err != nil {
		return 0, err
	}
	if err := due().SendSetNextStepDir(ctx, klipper.SetNextStepDir{OID: motor, Dir: true}); err != nil {
		return 0, err
	}
	for i, speed := range speeds[1:] {
		from, to := mcu.Ticks(clock.Frequency()/speeds[i]), mcu.Ticks(clock.Frequency()/speed)
		add := (to - from) / stepsEach
		steps := klipper.QueueStep{OID: motor, Interval: from, Count: stepsEach, Add: int16(add)}
		if err := due().SendQueueStep(ctx, steps); err != nil {
			return 0, err
		}
		at = at.Add(stepsEach*from + add*stepsEach*(stepsEach-1)/2)
	}

	// The query is held until the last step has been taken.
	after := board.With(mcu.Options{Queue: queue, MinClock: at.Add(clock.Span(10 * time.Millisecond))})
	state, err := after.StepperGetPosition(ctx, klipper.StepperGetPosition{OID: motor})
	return state.Pos, err
}
