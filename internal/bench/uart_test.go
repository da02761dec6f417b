package bench

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper"
	"github.com/kgen-project/kgen/internal/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// These run in real time, on a simulated serial line whose speed is the baseline.
var uart = sim.Wire{Baud: 250000, Latency: time.Millisecond}

func BenchmarkConnect(b *testing.B) {
	var dict *parse.Dictionary
	if os.Getenv("KGEN_TEST_CORPUS") != "" {
		var err error
		dict, err = parse.Parse(testenv.Dictionary(b, "klipper-2026.08-linuxprocess"))
		check(b, err)
	}
	for name, old := range map[string]bool{"current": false, "old": true} {
		b.Run("firmware="+name, func(b *testing.B) {
			board := sim.Start(b, sim.Config{Dictionary: dict, Wire: uart, TransmitBuffer: 96, OldTransmit: old, History: -1})
			for b.Loop() {
				conn, err := mcu.Open(b.Context(), board.Connect())
				check(b, err)
				check(b, conn.Close())
			}
		})
	}
}

func BenchmarkContent(b *testing.B) {
	const commands, size = 7000, 8
	// One byte in 1,000 damages 5.9% of the 61-byte blocks.
	for _, corruption := range []float64{0, 0.059} {
		b.Run(fmt.Sprint("damaged=", corruption), func(b *testing.B) {
			board := sim.Start(b, sim.Config{History: -1})
			conn, err := mcu.Open(b.Context(), board.Connect())
			check(b, err)
			defer conn.Close()
			client, err := klipper.Bind(conn)
			check(b, err)
			check(b, sim.Handle(board, func(klipper.TrsyncStart) error { return nil }))
			wire := uart
			wire.Corruption = corruption
			check(b, board.SetWire(wire))
			for b.Loop() {
				for range commands {
					check(b, client.SendTrsyncStart(b.Context(), klipper.TrsyncStart{ReportClock: 1 << 24}))
				}
				check(b, conn.Flush(b.Context()))
			}
			b.ReportMetric(float64(b.N*commands*size)/b.Elapsed().Seconds(), "content-B/s")
		})
	}
}
