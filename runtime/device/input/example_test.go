package input_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func ExampleAnalog() {
	ctx := context.Background()
	board, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(board.Close()) }()
	conn, err := mcu.Open(ctx, board.Connect()) // for a real board, mcu.Dial
	check(err)
	defer conn.Close()
	pin, err := board.Pin("PC0")
	check(err)
	pin.SetFraction(0.25)

	sensor, err := input.NewAnalog(conn, input.AnalogConfig{Pin: "PC0", Min: 0.05, Max: 0.99})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	reading, err := sensor.Read(ctx)
	check(err)
	fmt.Printf("%.2f\n", reading.Value)
	// Output: 0.25
}

func ExampleButton() {
	ctx := context.Background()
	board, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(board.Close()) }()
	conn, err := mcu.Open(ctx, board.Connect()) // for a real board, mcu.Dial
	check(err)
	defer conn.Close()
	pin, err := board.Pin("PC1")
	check(err)

	button, err := input.NewButton(conn, input.ButtonConfig{Pin: "^!PC1"})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	pin.Set(false) // the button connects its pin to ground
	event, err := button.Read(ctx)
	check(err)
	fmt.Println(event.Pressed)
	// Output: true
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
