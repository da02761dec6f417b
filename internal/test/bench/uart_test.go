package bench

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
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

// noisy flips a bit in so many bytes of a thousand, in both directions.
type noisy struct {
	io.ReadWriteCloser
	perMille int
	in, out  *rand.Rand
}

func (n *noisy) damage(p []byte, random *rand.Rand) []byte {
	for i := range p {
		if random.IntN(1000) < n.perMille {
			p[i] ^= 1 << random.IntN(8)
		}
	}
	return p
}

func (n *noisy) Read(p []byte) (int, error) {
	size, err := n.ReadWriteCloser.Read(p)
	return len(n.damage(p[:size], n.in)), err
}

func (n *noisy) Write(p []byte) (int, error) {
	return n.ReadWriteCloser.Write(n.damage(slices.Clone(p), n.out))
}

func BenchmarkContent(b *testing.B) {
	const commands, size = 7000, 8
	for _, perMille := range []int{0, 1} {
		b.Run(fmt.Sprint("damage=", perMille), func(b *testing.B) {
			board := sim.Start(b, sim.Config{Wire: uart, History: -1})
			conn, err := mcu.Open(b.Context(), &noisy{board.Connect(), perMille, rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(1, 2))})
			check(b, err)
			defer conn.Close()
			client, err := klipper.Bind(conn)
			check(b, err)
			check(b, sim.Handle(board, func(klipper.TrsyncStart) error { return nil }))
			for b.Loop() {
				for range commands {
					check(b, client.SendTrsyncStart(b.Context(), klipper.TrsyncStart{OID: firstTrsync, ReportClock: 1 << 24}))
				}
				check(b, conn.Flush(b.Context()))
			}
			b.ReportMetric(float64(b.N*commands*size)/b.Elapsed().Seconds(), "content-B/s")
		})
	}
}
