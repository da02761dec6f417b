package i2c_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/runtime/device/i2c"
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
	check(board.AttachI2C("i2c1", 0x48, func(_, read []byte) error { read[0] = 25; return nil }))

	bus, err := i2c.New(conn, i2c.Config{Bus: "i2c1", Addresses: []uint16{0x48}})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	temperature := make([]byte, 2)
	check(bus.Tx(0x48, []byte{0x00}, temperature))
	fmt.Println(temperature[0])
	// Output: 25
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
