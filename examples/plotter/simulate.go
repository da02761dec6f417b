package main

import (
	"context"
	"errors"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/sim"
)

// edge is where each simulated carriage presses its endstop, from where it starts.
const edge = -5 * mm

func dialer(ctx context.Context, address string) (demo.Dial, error) {
	return demo.Dialer(ctx, address, sim.Config{}, wireEndstops)
}

func wireEndstops(board *sim.MCU) error {
	for stepPin, endstopPin := range map[string]string{"PA1": "PC0", "PB1": "PC1"} {
		carriage, err := board.Motor(stepPin)
		contact, pinErr := board.Pin(endstopPin)
		if err := errors.Join(err, pinErr); err != nil {
			return err
		}
		carriage.AttachEndstop(contact, func(position int64) bool { return position <= edge })
	}
	return nil
}
