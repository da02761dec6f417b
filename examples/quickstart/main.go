// Quickstart says what a board is, through an SDK that kgen generates from the
// simulator. With no address it also runs on the simulator.
//
//	go run ./examples/quickstart [ADDRESS]
package main

//go:generate go run github.com/kgen-project/kgen/cmd/kgen generate

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/examples/quickstart/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func main() {
	flag.Parse()
	if err := run(demo.UntilSignal(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{Uptime: time.Hour})
	if err != nil {
		return err
	}
	return mcu.Supervise(ctx, dial, introduce)
}

func introduce(ctx context.Context, conn *mcu.Conn) error {
	board, err := sdk.Bind(conn)
	if err != nil {
		return err
	}

	chip, _ := board.Constants().MCU()
	frequency, _ := board.Constants().ClockFreq()
	fmt.Printf("firmware %q on %q at %d MHz\n", conn.Dictionary().Version, chip, frequency/1e6)

	uptime, err := board.GetUptime(ctx)
	if err != nil {
		return err
	}
	ticks := uint64(uptime.High)<<32 | uint64(uptime.Clock)
	fmt.Printf("up for %.0f minutes\n", float64(ticks)/float64(frequency)/60)

	config, err := board.GetConfig(ctx)
	if err != nil {
		return err
	}
	fmt.Println(config)

	pong, err := board.DebugPing(ctx, sdk.DebugPing{Data: []byte("hello")}, nil)
	if err != nil {
		return err
	}
	fmt.Println(pong)
	return nil
}
