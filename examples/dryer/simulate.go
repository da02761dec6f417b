package main

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/sim"
)

func dialer(ctx context.Context, address string) (demo.Dial, error) {
	return demo.Dialer(ctx, address, sim.Config{},
		func(board *sim.MCU) error { return buildBox(ctx, board) })
}

// buildBox gives a simulator a box with its lid closed, which warms up in seconds until ctx ends.
func buildBox(ctx context.Context, board *sim.MCU) error {
	heater, heaterErr := board.Pin(heaterPin)
	sensor, sensorErr := board.Pin(sensorPin)
	lid, lidErr := board.Pin(lidPin)
	if err := errors.Join(heaterErr, sensorErr, lidErr); err != nil {
		return err
	}
	lid.Set(false)
	const room, step = 25.0, 20 * time.Millisecond
	sensor.SetFraction(thermistor(room))
	go func() {
		for air, ticks := room, time.Tick(step); ; sensor.SetFraction(thermistor(air)) {
			select {
			case <-ticks:
				air += (16*heater.Level() - 0.2*(air-room)) * step.Seconds()
			case <-ctx.Done():
				return
			}
		}
	}()
	return nil
}

// thermistor returns what the sensor's pin reads at a temperature.
func thermistor(celsius float64) float64 {
	ohms := 100e3 * math.Exp(3950*(1/(celsius+273.15)-1/298.15))
	return ohms / (ohms + 4700)
}
