package main

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestEdgesAreExactlyAQuarterSecondApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{})
		conn, err := mcu.Open(t.Context(), board.Connect())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		if err := blink(t.Context(), conn); err != nil {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Second) // virtual time, in which the last edge comes

		led, err := board.Pin("PA5")
		if err != nil || len(led.Changes()) != 6 {
			t.Fatalf("want six edges, got %v, %v", led.Changes(), err)
		}
		for i, edge := range led.Changes() {
			if ticks := edge.Clock.Sub(led.Changes()[0].Clock); int(ticks) != i*16_000_000 || edge.Level != float64(1-i%2) {
				t.Errorf("edge %d goes to %v after %d ticks", i, edge.Level, ticks)
			}
		}
	})
}

func TestReturnsAfterItsLastBlinkSoThatItCanRunAgainAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{Wire: sim.Wire{Baud: 250000, Latency: time.Millisecond}})
		led, err := board.Pin("PA5")
		if err != nil {
			t.Fatal(err)
		}
		for _, edges := range []int{6, 12} {
			conn, err := mcu.Open(t.Context(), board.Connect())
			if err != nil {
				t.Fatal(err)
			}
			if err := errors.Join(blink(t.Context(), conn), conn.Close()); err != nil || len(led.Changes()) != edges {
				t.Fatalf("%d edges, want %d: %v", len(led.Changes()), edges, err)
			}
		}
	})
}

func TestRunsWithNoHardware(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if err := run(t.Context(), ""); err != nil {
			t.Error(err)
		}
	})
}
