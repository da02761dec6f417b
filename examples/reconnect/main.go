// Reconnect restarts a board, sees its connection end, and connects again. With no
// address it runs on the simulator.
//
//	go run ./examples/reconnect [ADDRESS]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/generated/klipper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func main() {
	flag.Parse()
	if err := run(flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(address string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	dial := func() (*mcu.Conn, error) { return mcu.Dial(ctx, address) }
	if address == "" {
		board, err := sim.New(sim.Config{})
		if err != nil {
			return err
		}
		defer func() { _ = board.Close() }() // it fails only for a log
		dial = func() (*mcu.Conn, error) { return mcu.Open(ctx, board.Connect()) }
	}
	// A connection never outlives its MCU's state. Each new one starts from the
	// configuration, and Dial waits for a device that is still coming back.
	for range 2 {
		conn, err := dial()
		if err != nil {
			return err
		}
		if err := session(ctx, conn); err != nil {
			return err
		}
	}
	return nil
}

func session(ctx context.Context, conn *mcu.Conn) error {
	defer conn.Close()
	board, err := klipper.Bind(conn)
	if err != nil {
		return err
	}
	conn.Config().Add(klipper.ConfigTrsync{OID: conn.Config().NewOID()})
	result, err := conn.Config().Apply(ctx)
	if err != nil {
		return err
	}
	fmt.Println("configured a fresh MCU:", result.Fresh)

	if board.Has(klipper.Reset{}) {
		err = board.SendReset(ctx)
	} else if err = board.SendEmergencyStop(ctx); err == nil { // the Linux MCU has no reset
		err = board.SendConfigReset(ctx)
	}
	if err != nil {
		return err
	}
	select {
	case <-conn.Done():
		fmt.Println(conn.Err())
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
