package spi_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/runtime/device/spi"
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
	check(board.AttachSPI("PA4", func(data []byte) { data[1] = 0xe5 }))

	chip, err := spi.New(conn, spi.Config{Bus: "spi1", CS: "PA4", Mode: 3})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	reply := make([]byte, 2)
	check(chip.Tx([]byte{0x80, 0}, reply))
	fmt.Printf("%#x\n", reply[1])
	// Output: 0xe5
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
