// Analog streams five readings of an analog pin. With no address it runs on the
// simulator.
//
//	go run ./examples/analog [-pin PIN] [ADDRESS]
package main

import (
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"math"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/generated/klipper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var pin = flag.String("pin", "PA0", "the sensor's `pin`")

func main() {
	flag.Parse()
	if err := run(flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(address string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	conn, err := demo.Connect(ctx, address, sim.Config{}, attachSensor)
	if err != nil {
		return err
	}
	defer conn.Close()
	board, err := klipper.Bind(conn, klipper.QueryAnalogIn{}, klipper.AnalogInState{})
	if err != nil {
		return err
	}

	clock, config := conn.Clock(), conn.Config()
	sensor := config.NewOID()
	readings := make(chan uint16)
	stop, err := board.OnAnalogInState(func(state klipper.AnalogInState, _ mcu.Meta) {
		select {
		case readings <- binary.LittleEndian.Uint16(state.Values):
		case <-ctx.Done():
		}
	}, sensor)
	if err != nil {
		return err
	}
	defer stop()

	config.Add(klipper.ConfigAnalogIn{OID: sensor, Pin: klipper.Pin(*pin)})
	config.AddInit(klipper.QueryAnalogIn{
		OID: sensor, Clock: uint32(clock.Now() + clock.Ticks(250*time.Millisecond)),
		SampleCount: 1, RestTicks: uint32(clock.Ticks(50 * time.Millisecond)),
		BytesPerReport: 2, MaxValue: math.MaxUint16,
	})
	if _, err := config.Apply(ctx); err != nil {
		return err
	}
	fullScale, _ := board.Constants().ADCMax()
	for range 5 {
		select {
		case value := <-readings:
			fmt.Printf("%s is at %.0f%%\n", *pin, 100*float64(value)/float64(fullScale))
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func attachSensor(board *sim.MCU) error {
	input, err := board.Pin(*pin)
	if err == nil {
		input.SetAnalog(1024)
	}
	return err
}
