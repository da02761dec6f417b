package main

import (
	"context"
	"errors"
	"log"
	"testing"
	"testing/synctest"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/device/i2c"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func read(t *testing.T, board *sim.MCU) (float64, error) {
	t.Helper()
	conn, err := mcu.Open(t.Context(), board.Connect())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return temperature(t.Context(), conn)
}

func TestFrostIsReadOverABadCable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the timeouts take no real time
		board := sim.Start(t, sim.Config{Wire: sim.Wire{Seed: 1, Baud: 250000, Loss: 0.2}})
		err := sim.Handle(board, func(cmd klipper.I2CTransfer) error {
			return board.Send(klipper.I2CResponse{OID: cmd.OID, I2CBusStatus: klipper.I2CBusStatusSuccess, Response: []byte{0xfa, 0x80}})
		})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := read(t, board); got != -5.5 {
			t.Errorf("got %v, %v; want -5.5", got, err)
		}
		if buses, _ := sim.Ran[klipper.I2CSetBus](board); len(buses) != 1 || buses[0].Address != 0x48 {
			t.Errorf("the bus was set up with %v", buses)
		}
	})
}

func TestMissingChipIsAnError(t *testing.T) {
	if got, err := read(t, sim.Start(t, sim.Config{})); !errors.Is(err, i2c.ErrNACK) {
		t.Errorf("got %v, %v; want a NACK", got, err)
	}
}

func Example() {
	if err := run(context.Background(), ""); err != nil {
		log.Fatal(err)
	}
	// Output: 21.5 °C
}
