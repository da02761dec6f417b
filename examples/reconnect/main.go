// Reconnect configures a board, restarts it, and carries on, twice over. It also takes over a
// board that is shut down or has another configuration. With no address it runs on the simulator.
//
//	go run ./examples/reconnect [ADDRESS]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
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
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{})
	if err != nil {
		return err
	}
	return supervise(ctx, dial)
}

func supervise(ctx context.Context, dial demo.Dial) error {
	restarts := 0

	// A connection never outlives its MCU's state, so each run starts from the configuration.
	session := func(ctx context.Context, conn *mcu.Conn) error {
		if restarts == 2 {
			return nil // on a live connection, this ends Supervise
		}
		if err := configure(ctx, conn); err != nil {
			return err
		}
		if err := conn.Reset(ctx); err != nil {
			return err
		}
		restarts++
		fmt.Println(conn.Err())
		return nil
	}

	// A shutdown is a safety stop. This program drives nothing, so it may clear one that it inherits.
	inherited := func(*mcu.ShutdownError) bool { return restarts == 0 }
	return mcu.Supervise(ctx, dial, session, mcu.WithShutdownReset(inherited))
}

func configure(ctx context.Context, conn *mcu.Conn) error {
	board, err := klipper.Bind(conn)
	if err != nil {
		return err
	}
	board.AddTrsync(klipper.ConfigTrsync{})
	result, err := conn.Config().Apply(ctx)
	if err == nil {
		fmt.Println("configured a fresh MCU:", result.Fresh)
	}
	return err
}
