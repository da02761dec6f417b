// Blink flashes an LED three times, each edge at an exact time of the MCU's clock.
// With no address it runs on the simulator.
//
//	go run ./examples/blink [-pin PIN] [ADDRESS]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/generated/klipper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var pin = flag.String("pin", "PA5", "the LED's `pin`")

func main() {
	flag.Parse()
	if err := run(flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
	fmt.Println("blinked", *pin)
}

func run(address string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	conn, err := demo.Connect(ctx, address, sim.Config{})
	if err != nil {
		return err
	}
	defer conn.Close()
	return blink(ctx, conn)
}

func blink(ctx context.Context, conn *mcu.Conn) error {
	board, err := klipper.Bind(conn)
	if err != nil {
		return err
	}
	config := conn.Config()
	led := config.NewOID()
	config.Add(klipper.ConfigDigitalOut{OID: led, Pin: klipper.Pin(*pin)})
	if _, err := config.Apply(ctx); err != nil {
		return err
	}

	clock, queue := conn.Clock(), conn.NewQueue(0)
	at := clock.Now()
	for _, level := range []uint32{1, 0, 1, 0, 1, 0} {
		at += clock.Ticks(250 * time.Millisecond)
		edge := klipper.QueueDigitalOut{OID: led, Clock: uint32(at), OnTicks: level}
		if err := board.With(mcu.Options{Queue: queue, ReqClock: at}).SendQueueDigitalOut(ctx, edge); err != nil {
			return err
		}
	}
	return queue.Flush(ctx)
}
