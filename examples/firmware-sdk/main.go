// Firmware-sdk drives a made-up filament dryer through an SDK that is generated from its
// dictionary and its vendor's words in kgen.yaml. With no address it runs on the simulator.
//
//	go run ./examples/firmware-sdk [ADDRESS]
//
// "go generate" writes the SDK, by kgen.yaml, and then checks this program against
// each firmware that it supports. Against firmware/dryer-2.0.dict, that check fails.
package main

//go:generate go run github.com/kgen-project/kgen/cmd/kgen generate
//go:generate go run github.com/kgen-project/kgen/cmd/kgen check --against firmware/dryer-1.0.dict --against firmware/dryer-1.1.dict

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/kgen-project/kgen/examples/firmware-sdk/dryer"
	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/mcu"
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(demo.UntilSignal(), os.Stdout, flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	dial, err := dialer(ctx, address)
	if err != nil {
		return err
	}
	return mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error { return dry(ctx, out, conn) })
}

// dry starts to dry the left chamber, and prints its climate.
func dry(ctx context.Context, out io.Writer, conn *mcu.Conn) error {
	board, err := dryer.Bind(conn)
	if err != nil {
		return err
	}
	if err := board.SendSetHeater(ctx, dryer.SetHeater{Chamber: dryer.ChamberLeft, Celsius: 55}); err != nil {
		return err
	}
	if board.Has(dryer.SetFan{}) { // since firmware 1.1
		if err := board.SendSetFan(ctx, dryer.SetFan{Chamber: dryer.ChamberLeft, Percent: 40}); err != nil {
			return err
		}
	}
	climate, err := board.GetClimate(ctx, dryer.GetClimate{Chamber: dryer.ChamberLeft})
	if err != nil {
		return err
	}
	if err := turn(ctx, board); err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "%s chamber: %.0f °C, %d%% humidity\n", climate.Chamber, climate.Celsius, climate.Humidity)
	return err
}
