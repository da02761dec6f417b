package tmc_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/runtime/device/tmc"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func Example() {
	ctx := context.Background()
	board, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(board.Close()) }()
	conn, err := mcu.Open(ctx, board.Connect()) // for a real board, mcu.Dial
	check(err)
	defer conn.Close()
	_, err = board.AttachTMC("PC4", 0)
	check(err)

	uart, err := tmc.New(conn, tmc.Config{Pin: "PC4"})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	check(uart.Write(ctx, 0, 0x6c, 0x10000055)) // CHOPCONF, of the driver at address 0
	value, err := uart.Read(ctx, 0, 0x6c)
	check(err)
	fmt.Printf("%#x\n", value)
	// Output: 0x10000055
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
