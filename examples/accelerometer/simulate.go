package main

import (
	"context"
	"math"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/sim"
)

func dialer(ctx context.Context, address string) (demo.Dial, error) {
	return demo.Dialer(ctx, address, sim.Config{}, shake)
}

// shake gives a simulator a chip that is shaken at 40 Hz, and whose oscillator is 1% fast.
func shake(board *sim.MCU) error {
	start := time.Now()
	return board.AttachADXL345(*cs, sim.ADXL345{Drift: 10_000, Acceleration: func(at time.Time) (x, y, z float64) {
		return 5 * math.Sin(2*math.Pi*40*at.Sub(start).Seconds()), 0, 9.81
	}})
}
