package sim_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"
	"testing/synctest"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func Example() {
	ctx := context.Background()
	board, err := sim.New(sim.Config{})
	if err != nil {
		log.Fatal(err)
	}
	conn, err := mcu.Open(ctx, board.Connect())
	if err != nil {
		log.Fatal(err)
	}
	client, _ := klipper.Bind(conn)
	_ = client.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: true})
	_ = conn.Flush(ctx)

	led, _ := board.Pin("PA5")
	fmt.Println(led.Level())
	fmt.Println(sim.Ran[klipper.SetDigitalOut](board))
	fmt.Println(conn.Close(), board.Close())
	// Output:
	// 1
	// [set_digital_out pin=PA5 value=1] <nil>
	// <nil> <nil>
}

func ExampleHandle() {
	ctx := context.Background()
	board, _ := sim.New(sim.Config{})
	_ = sim.Handle(board, func(cmd klipper.StepperGetPosition) error {
		return board.Send(klipper.StepperPosition{OID: cmd.OID, Pos: -1200})
	})

	conn, err := mcu.Open(ctx, board.Connect())
	if err != nil {
		log.Fatal(err)
	}
	client, _ := klipper.Bind(conn)
	fmt.Println(client.StepperGetPosition(ctx, klipper.StepperGetPosition{OID: klipper.Stepper(mcu.ObjectOf(3))}))
	fmt.Println(conn.Close(), board.Close())
	// Output:
	// stepper_position oid=3 pos=-1200 <nil>
	// <nil> <nil>
}

func ExampleMotor_AttachEndstop() {
	board, _ := sim.New(sim.Config{})
	motor, _ := board.Motor("PA0")
	endstop, _ := board.Pin("PC1")
	motor.AttachEndstop(endstop, func(position int64) bool { return position <= -800 })

	fmt.Println(motor.Position(), board.Close())
	// Output: 0 <nil>
}

func ExampleMCU_AttachADXL345() {
	board, err := sim.New(sim.Config{})
	if err != nil {
		log.Fatal(err)
	}
	start := time.Now()
	err = board.AttachADXL345("PA4", sim.ADXL345{
		Drift: 3000, // parts per million
		Acceleration: func(at time.Time) (x, y, z float64) {
			return math.Sin(2 * math.Pi * 40 * at.Sub(start).Seconds()), 0, 9.81
		},
	})
	fmt.Println(err, board.Close())
	// Output: <nil> <nil>
}

func TestLightComesOnOverABadWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{})
		conn, err := mcu.Open(t.Context(), board.Connect())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		client := must(klipper.Bind(conn))

		err = board.SetWire(sim.Wire{Seed: 7, Baud: 250000, Latency: time.Millisecond, Loss: 0.1, Corruption: 0.1})
		check(t, err)
		for i := range 101 {
			check(t, client.SendSetDigitalOut(t.Context(), klipper.SetDigitalOut{Pin: klipper.PinPA5, Value: i%2 == 0}))
			check(t, conn.Flush(t.Context()))
		}

		led, err := board.Pin("PA5")
		check(t, err)
		if led.Level() != 1 || len(led.Changes()) != 101 {
			t.Errorf("the light is at %v after %v", led.Level(), led.Changes())
		}
		if faults := board.Counters(); faults.Lost == 0 || faults.Corrupted == 0 {
			t.Errorf("the wire was not bad: %+v", faults)
		}
	})
}
