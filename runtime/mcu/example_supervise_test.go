package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// This keeps a fan on through restarts and unpluggings, until the program is interrupted.
func ExampleSupervise() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, "/dev/ttyACM0") }
	err := mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error {
		board, err := klipper.Bind(conn)
		if err != nil {
			return err
		}
		fan := board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: klipper.PinPB4})
		conn.Config().AddInit(klipper.UpdateDigitalOut{OID: fan, Value: true})
		if _, err := conn.Config().Apply(ctx); err != nil {
			return err
		}
		<-ctx.Done() // the link is lost, the MCU has shut down, or the program is told to stop
		return ctx.Err()
	})
	if !errors.Is(err, context.Canceled) {
		log.Print(err)
	}
}

func ExampleConfig_SharePins() {
	ctx := context.Background()
	simulator, err := sim.New(sim.Config{})
	check(err)
	defer func() { check(simulator.Close()) }()
	conn, err := mcu.Open(ctx, simulator.Connect())
	check(err)
	defer conn.Close()
	board, err := klipper.Bind(conn)
	check(err)

	board.AddEndstop(klipper.ConfigEndstop{Pin: klipper.PinPA11})
	board.AddEndstop(klipper.ConfigEndstop{Pin: klipper.PinPA11})
	_, err = conn.Config().Apply(ctx)
	fmt.Println(err)

	conn.Config().SharePins("PA11")
	_, err = conn.Config().Apply(ctx)
	fmt.Println(err)
	// Output:
	// pin PA11 is the pin of config_endstop oid=0, and also the pin of config_endstop oid=1; choose another pin or, if this is meant, pass it to SharePins
	// <nil>
}

// The heater on the toolhead goes off as soon as the main board is unplugged, whatever the run is doing.
func ExampleSuperviseAll() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	run := func(ctx context.Context, conns []*mcu.Conn) error {
		heater, err := output.NewDigital(conns[1], output.DigitalConfig{Pin: "PB4", Watchdog: 3 * time.Second})
		if err != nil {
			return err
		}
		for _, err = conns[1].Config().Apply(ctx); err == nil; time.Sleep(time.Second) {
			err = heater.Set(ctx, true)
		}
		return errors.Join(err, heater.Off())
	}
	dials := []func(context.Context) (*mcu.Conn, error){
		func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, "/dev/ttyACM0") },
		func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, "can:can0/0e0d81e4210c") },
	}
	err := mcu.SuperviseAll(ctx, dials, run)
	if !errors.Is(err, context.Canceled) {
		log.Print(err)
	}
}
