package mcu_test

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A load is one step of traffic on a line of this speed, which a goroutine repeats.
type load func(ctx context.Context, r *rig, baud int) error

func commandLoad(ctx context.Context, r *rig, _ int) error {
	return r.board.SendQueueStep(ctx, mark(1<<30))
}

func pingLoad(ctx context.Context, r *rig, _ int) error {
	return r.board.SendDebugPing(ctx, klipper.DebugPing{Data: make([]byte, 20)})
}

// responseLoad has the MCU send all that its line can carry, so that every answer waits in its transmit buffer.
func responseLoad(_ context.Context, r *rig, baud int) error {
	const size = 35
	time.Sleep(size * 10 * time.Second / time.Duration(baud))
	return r.sim.Send(klipper.SPITransferResponse{OID: spiOID(0), Response: make([]byte, size-8)})
}

// worstClockError runs loads from the start of a connection, with a pause in the middle, and follows its clock.
func worstClockError(t *testing.T, w sim.Wire, loads ...load) (worst time.Duration) {
	virtual(t, sim.Config{History: -1, Wire: w, Uptime: time.Minute}, func(r *rig) {
		r.acceptMarks()
		follow := func(d time.Duration) {
			for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(77 * time.Millisecond) {
				worst = max(worst, time.Until(r.sim.Clock().Time(r.conn.Clock())).Abs())
			}
		}
		for _, d := range []time.Duration{40 * time.Second, 20 * time.Second} {
			ctx, cancel := context.WithCancel(r.ctx)
			var wg sync.WaitGroup
			for _, step := range loads {
				wg.Go(func() {
					for ctx.Err() == nil && step(ctx, r, w.Baud) == nil {
						continue
					}
				})
			}
			follow(d)
			cancel()
			wg.Wait()
			follow(5 * time.Second)
		}
		r.ok(r.conn.Err())
	})
	return worst
}

func TestTrafficDoesNotBiasTheClock(t *testing.T) {
	for name, loads := range map[string][]load{
		"idle": nil, "commands": {commandLoad}, "pings": {pingLoad},
		"responses": {responseLoad}, "both": {commandLoad, responseLoad},
	} {
		for _, baud := range []int{38400, 115200, 250000} {
			t.Run(fmt.Sprint(name, "/", baud), func(t *testing.T) {
				worst := worstClockError(t, sim.Wire{Baud: baud, Latency: time.Millisecond, Drift: 100}, loads...)
				if t.Log(worst); worst > 500*time.Microsecond {
					t.Errorf("the clock was up to %v off", worst)
				}
			})
		}
	}
}

func TestTrafficDoesNotBiasTheClockOnALineWithJitter(t *testing.T) {
	w := sim.Wire{Baud: 115200, Latency: time.Millisecond, Jitter: 500 * time.Microsecond, Drift: -100}
	for name, c := range map[string]struct {
		step  load
		bound time.Duration
	}{
		"commands": {commandLoad, 500 * time.Microsecond},
		// This misses the target of 500 µs in the first four seconds, while the drift is unknown.
		"responses": {responseLoad, time.Millisecond},
	} {
		for w.Seed = range uint64(10) {
			if worst := worstClockError(t, w, c.step); worst > c.bound {
				t.Errorf("%s, seed %d: the clock was up to %v off", name, w.Seed, worst)
			}
		}
	}
}

func TestClockSamplesDoNotHoldUpALinkWithALongLatency(t *testing.T) {
	for _, latency := range []time.Duration{25 * time.Millisecond, 75 * time.Millisecond} {
		virtual(t, sim.Config{Dictionary: windowless(t), Wire: sim.Wire{Latency: latency}}, func(r *rig) {
			r.acceptMarks()
			const windows = 200
			start := time.Now()
			for range windows * 12 * 11 { // eleven of these fill a block
				r.ok(r.board.SendQueueStep(r.ctx, mark(1)))
			}
			r.ok(r.conn.Flush(r.ctx))
			if trips := time.Since(start) / (2 * latency); trips > windows*104/100 {
				t.Errorf("at a latency of %v, %d full windows took %d round trips", latency, windows, trips)
			}
		})
	}
}
