package main

import (
	"context"
	"log"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestReadsOverASlowLinkAndAgain(t *testing.T) {
	for _, latency := range []time.Duration{100 * time.Millisecond, 300 * time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			board := sim.Start(t, sim.Config{Wire: sim.Wire{Latency: latency}})
			for range 2 {
				conn, err := mcu.Open(t.Context(), board.Connect())
				if err != nil {
					t.Fatal(err)
				}
				defer conn.Close()
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				if err := printReadings(ctx, conn); err != nil {
					t.Fatalf("at %v: %v", latency, err)
				}
			}
		})
	}
}

func Example() {
	if err := run(context.Background(), ""); err != nil {
		log.Fatal(err)
	}
	// Output:
	// PA0 is at 25%
	// PA0 is at 25%
	// PA0 is at 25%
	// PA0 is at 25%
	// PA0 is at 25%
}
