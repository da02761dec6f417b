// Twoboards drives two different boards with one SDK, and switches a pin on each
// at the same moment. Their ids, pin names and clocks all differ. With no addresses
// it runs on two simulators. It dials for itself, because mcu.Supervise looks after one
// board, and this work needs both connections at once.
//
//	go run ./examples/twoboards [-main PIN] [-toolhead PIN] [ADDRESS ADDRESS]
package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var pins = [2]*string{
	flag.String("main", "PA5", "the first board's `pin`"),
	flag.String("toolhead", "gpio7", "the second board's `pin`"),
}

//go:embed toolhead.dict
var toolhead []byte

func main() {
	flag.Parse()
	if err := run([2]string{flag.Arg(0), flag.Arg(1)}); err != nil {
		log.Fatal(err)
	}
}

func run(addresses [2]string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	dict, err := parse.Parse(toolhead)
	if err != nil {
		return err
	}
	var boards [2]klipper.Client
	for i, simulated := range []sim.Config{{}, {Dictionary: dict}} {
		dial, err := demo.Dialer(ctx, addresses[i], simulated)
		if err != nil {
			return err
		}
		conn, err := dial(ctx)
		if err != nil {
			return err
		}
		defer conn.Close()
		if boards[i], err = klipper.Bind(conn, klipper.SetDigitalOut{}); err != nil {
			return err
		}
	}

	// Host time is what the two clocks have in common.
	moment := time.Now().Add(100 * time.Millisecond)
	for i, board := range boards {
		then := board.With(mcu.Options{MinClock: board.Conn().Clock().Instant(moment)})
		if err := then.SendSetDigitalOut(ctx, klipper.SetDigitalOut{Pin: klipper.Pin(*pins[i]), Value: true}); err != nil {
			return err
		}
	}
	for i, board := range boards {
		if err := board.Conn().Flush(ctx); err != nil {
			return err
		}
		chip, _ := board.Constants().MCU()
		fmt.Printf("%s is on at %q, which has steppers: %v\n", *pins[i], chip, board.Has(klipper.QueueStep{}))
	}
	return nil
}
