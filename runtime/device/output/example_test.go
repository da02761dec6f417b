package output_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func ExamplePWM() {
	ctx := context.Background()
	board, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(board.Close()) }()
	conn, err := mcu.Open(ctx, board.Connect()) // for a real board, mcu.Dial
	check(err)
	defer conn.Close()

	heater, err := output.NewPWM(conn, output.PWMConfig{Pin: "PB4", Watchdog: 3 * time.Second})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	defer func() { check(heater.Off()) }()

	for range time.Tick(time.Second) { // if this loop hangs, the MCU turns the heater off
		check(heater.Set(ctx, 0.4))
	}
}

func ExampleDigital() {
	ctx := context.Background()
	board, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(board.Close()) }()
	conn, err := mcu.Open(ctx, board.Connect()) // for a real board, mcu.Dial
	check(err)
	defer conn.Close()

	lamp, err := output.NewDigital(conn, output.DigitalConfig{Pin: "PB5", Watchdog: output.NoWatchdog})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	check(lamp.Set(ctx, true))

	pin, err := board.Pin("PB5")
	check(err)
	fmt.Println(pin.Level())
	// Output: 1
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
