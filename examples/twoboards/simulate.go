package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/examples/internal/demo"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// dialers returns the ways to the two boards. With no addresses, it simulates a bench that reports to out.
func dialers(ctx context.Context, addresses []string, out io.Writer) ([]demo.Dial, error) {
	switch len(addresses) {
	case 0:
		b, err := newBench()
		if err != nil {
			return nil, err
		}
		go b.warm(ctx)
		go b.pullCable(ctx, out)
		return b.dials(), nil
	case 2:
		mainBoard, err1 := demo.Dialer(ctx, addresses[0], sim.Config{})
		toolhead, err2 := demo.Dialer(ctx, addresses[1], sim.Config{})
		return []demo.Dial{mainBoard, toolhead}, errors.Join(err1, err2)
	}
	return nil, errors.New("give the addresses of the main board and the toolhead, or none")
}

// A bench is the simulated machine.
type bench struct {
	mainBoard, toolhead *sim.MCU
	feeder              *sim.Motor
	heater, sensor      *sim.Pin
	unplugged           atomic.Bool // the main board
}

// cold is what the sensor reads in the room.
const cold = 0.95

func newBench() (*bench, error) {
	mainBoard, err1 := sim.New(sim.Config{Wire: sim.Wire{Baud: 250000}})
	toolhead, err2 := sim.New(sim.Config{Wire: sim.Wire{Drift: 80}})
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	feeder, err1 := mainBoard.Motor(stepPin)
	heater, err2 := toolhead.Pin(heaterPin)
	sensor, err3 := toolhead.Pin(sensorPin)
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	sensor.SetFraction(cold)
	return &bench{mainBoard: mainBoard, toolhead: toolhead, feeder: feeder, heater: heater, sensor: sensor}, nil
}

func (b *bench) dials() []demo.Dial {
	return []demo.Dial{
		func(ctx context.Context) (*mcu.Conn, error) {
			if b.unplugged.Load() {
				return nil, fs.ErrNotExist
			}
			return mcu.Open(ctx, b.mainBoard.Connect())
		},
		func(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, b.toolhead.Connect()) },
	}
}

// warm makes the sensor follow the heater until ctx ends. It then leaves the program the time to turn off.
func (b *bench) warm(ctx context.Context) {
	const step = 20 * time.Millisecond
	for reading := cold; sleep(ctx, step); b.sensor.SetFraction(reading) {
		reading += ((cold - reading) - 0.2*b.heater.Level()) * step.Seconds()
	}
	time.Sleep(5 * time.Second)
	_, _ = b.mainBoard.Close(), b.toolhead.Close() // they fail only for a log
}

// pullCable unplugs the main board for a while, and tells what the machine does.
func (b *bench) pullCable(ctx context.Context, out io.Writer) {
	report := func(after time.Duration, when string) {
		if sleep(ctx, after) {
			_, stopped := b.toolhead.ShutdownReason()
			_, _ = fmt.Fprintf(out, "%s: the toolhead is stopped: %v, with its heater at %v; %d steps fed\n",
				when, stopped, b.heater.Level(), b.feeder.Position()) // the machine goes on
		}
	}
	report(time.Second, "warming up")
	b.unplugged.Store(true)
	_ = b.mainBoard.Connect().Close() // this pushes the program's end of the cable out
	report(10*time.Millisecond, "the main board is unplugged")
	sleep(ctx, time.Second)
	b.unplugged.Store(false)
	report(4*time.Second, "it is back")
}

// sleep reports whether the time has passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
