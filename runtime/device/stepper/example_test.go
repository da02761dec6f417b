package stepper_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// connect returns a board whose motor presses a switch after 50 steps back.
func connect(ctx context.Context) (conn *mcu.Conn, disconnect func()) {
	board := must(sim.New(sim.Config{}))
	must(board.Motor("PA1")).AttachEndstop(must(board.Pin("PC0")), func(position int64) bool { return position <= -50 })
	conn = must(mcu.Open(ctx, board.Connect()))
	return conn, func() { conn.Close(); _ = board.Close() }
}

func Example() {
	ctx := context.Background()
	conn, disconnect := connect(ctx)
	defer disconnect()

	motor, err := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2", Enable: "!PA3"})
	check(err)
	endstop, err := stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: "^PC0"})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)

	home, err := motor.Home(ctx, endstop, -20000, stepper.Profile{Speed: 800, Accel: 8000})
	check(err)
	motor.SetOrigin(home)
	check(motor.MoveTo(ctx, 400, stepper.Profile{Speed: 8000, Accel: 40000}))
	check(motor.Wait(ctx))

	fmt.Println(motor.Position(ctx))
	// Output: 400 <nil>
}

func ExampleMotor_StepAt() {
	ctx := context.Background()
	conn, disconnect := connect(ctx)
	defer disconnect()
	motor, err := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2"})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)

	start, times := time.Now().Add(200*time.Millisecond), make([]time.Time, 100)
	for i := range times {
		times[i] = start.Add(time.Duration(i*i) * 10 * time.Microsecond) // ever slower
	}
	check(motor.StepAt(ctx, stepper.Backward, times))
	check(motor.Wait(ctx))

	fmt.Println(motor.Position(ctx))
	// Output: -100 <nil>
}

func ExampleGroup() {
	ctx := context.Background()
	conn, disconnect := connect(ctx)
	defer disconnect()
	x, err := stepper.New(conn, stepper.Config{Step: "PA1", Dir: "PA2"})
	check(err)
	y, err := stepper.New(conn, stepper.Config{Step: "PB1", Dir: "PB2"})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)

	axes, err := stepper.NewGroup(x, y)
	check(err)
	check(axes.MoveTo(ctx, []int64{800, 400}, stepper.Profile{Speed: 4000, Accel: 20000}))
	check(axes.Wait(ctx))

	// Two lines, with no stop at the corner between them.
	profile := stepper.Profile{Speed: 4000, Accel: 20000, EndSpeed: 1000}
	check(axes.Move(ctx, []int64{400, 0}, profile))
	profile.StartSpeed, profile.EndSpeed = 1000, 0
	check(axes.Move(ctx, []int64{400, 100}, profile))
	check(axes.Wait(ctx))

	fmt.Println(axes.Position(ctx))
	// Output: [1600 500] <nil>
}
