// Hosttest is a small host, a driver for an LM75 thermometer on I2C. Its tests show
// how to test such code on the simulator. With no address it runs there too.
//
//	go run ./examples/hosttest [-bus BUS] [ADDRESS]
package main

import (
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/device/i2c"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

var bus = flag.String("bus", "i2c1", "the thermometer's I2C `bus`")

const chipAddress = 0x48

func main() {
	flag.Parse()
	if err := run(demo.UntilSignal(), flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, address string) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	dial, err := demo.Dialer(ctx, address, sim.Config{}, func(board *sim.MCU) error {
		return board.AttachI2C(*bus, chipAddress, func(_, read []byte) error { copy(read, "\x15\x80"); return nil })
	})
	if err != nil {
		return err
	}
	return mcu.Supervise(ctx, dial, func(ctx context.Context, conn *mcu.Conn) error {
		celsius, err := temperature(ctx, conn)
		if err == nil {
			fmt.Println(celsius, "°C")
		}
		return err
	})
}

// temperature sets the thermometer up, and reads it.
func temperature(ctx context.Context, conn *mcu.Conn) (float64, error) {
	// A transfer may have side effects, so one whose answer is lost runs again only if we say so.
	wires, err := i2c.New(conn, i2c.Config{Bus: *bus, Addresses: []uint16{chipAddress}, Repeat: true})
	if err != nil {
		return 0, err
	}
	if _, err := conn.Config().Apply(ctx); err != nil {
		return 0, err
	}
	var reply [2]byte
	if err := wires.Tx(chipAddress, []byte{0}, reply[:]); err != nil {
		return 0, fmt.Errorf("the thermometer: %w", err)
	}
	return float64(int16(binary.BigEndian.Uint16(reply[:]))) / 256, nil
}
