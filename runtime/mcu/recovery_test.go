package mcu_test

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/sim"
)

// With no receive window, twelve blocks queue on a slow line, so that a round trip
// depends most on how many are ahead. That is where a timeout is hardest to judge.

func TestLossOnASlowLineNeverFreezesTheLink(t *testing.T) {
	for seed := range uint64(10) {
		virtual(t, sim.Config{Dictionary: windowless(t), Wire: uart}, func(r *rig) {
			w := uart
			w.Seed, w.Loss = seed, 0.1
			r.ok(r.sim.SetWire(w))
			r.flood(3000)
			steps := r.ran("queue_step")
			for i := 1; i < len(steps); i++ {
				if pause := steps[i].Clock.Sub(steps[i-1].Clock); pause > r.conn.Clock().Span(time.Second) {
					r.Fatalf("seed %d: nothing ran for %d ticks after command %d", seed, pause, i-1)
				}
			}
		})
	}
}

func TestNeedlessRetransmitsDoNotKeepEachOtherGoing(t *testing.T) {
	for _, longer := range []time.Duration{93 * time.Millisecond, 185 * time.Millisecond, 393 * time.Millisecond} {
		virtual(t, sim.Config{Dictionary: windowless(t), Wire: uart}, func(r *rig) {
			r.flood(3000)
			w := uart
			w.Latency += longer / 2
			r.ok(r.sim.SetWire(w))
			r.flood(20_000)
			settled := r.conn.Stats().Retransmits
			r.flood(1000)
			if n := r.conn.Stats().Retransmits; n != settled || n > 200 {
				r.Errorf("at a latency of %v: %d retransmits while adapting, and %d after", w.Latency, settled, n-settled)
			}
		})
	}
}
