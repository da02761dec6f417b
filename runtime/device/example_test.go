package device_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A program can do without a device that its firmware lacks.
func ExampleUnsupportedError() {
	bare, err := parse.Parse([]byte(`{"commands": {"get_clock": 2}, "responses": {"clock clock=%u": 3}, "config": {"CLOCK_FREQ": 1000000}}`))
	check(err)
	board, err := sim.New(sim.Config{Dictionary: bare})
	check(err)
	defer func() { check(board.Close()) }()
	conn, err := mcu.Open(context.Background(), board.Connect())
	check(err)
	defer conn.Close()

	_, err = input.NewButton(conn, input.ButtonConfig{Pin: "^!PC1"})
	if lack, ok := errors.AsType[*device.UnsupportedError](err); ok {
		fmt.Println("going on without", lack.Feature)
	}
	// Output: going on without buttons
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
