package adxl345_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kgen-project/kgen/runtime/device/adxl345"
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
	check(board.AttachADXL345("PA4", sim.ADXL345{}))

	sensor, err := adxl345.New(conn, adxl345.Config{SPI: spi.Config{Bus: "spi1", CS: "PA4"}})
	check(err)
	_, err = conn.Config().Apply(ctx)
	check(err)
	check(sensor.Start(ctx))
	defer func() { check(sensor.Stop()) }()
	for range 1000 {
		sample, err := sensor.Read(ctx)
		check(err)
		fmt.Println(sample.Time, sample.Value.Z, sample.Lost)
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
