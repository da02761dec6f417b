package bench

import (
	"fmt"
	"net"
	"runtime"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/barepeer"
	"github.com/kgen-project/kgen/runtime/mcu"
)

var firstTrsync = klipper.Trsync(mcu.ObjectOf(0))

func connectToBarePeer(b *testing.B) klipper.Client {
	host, far := net.Pipe()
	go barepeer.Serve(far)
	conn, err := mcu.Open(b.Context(), host)
	check(b, err)
	b.Cleanup(func() { conn.Close() })
	board, err := klipper.Bind(conn)
	check(b, err)
	return board
}

// BenchmarkSend floods one queue, while others hold a command for its clock.
func BenchmarkSend(b *testing.B) {
	for _, held := range []int{0, 1000} {
		b.Run(fmt.Sprint("held=", held), func(b *testing.B) {
			board := connectToBarePeer(b)
			conn, step := board.Conn(), klipper.QueueStep{OID: klipper.Stepper(mcu.ObjectOf(0)), Interval: 7458, Count: 10, Add: 331}
			for range held {
				later := conn.Clock().Instant(time.Now().Add(time.Hour))
				check(b, board.With(mcu.Options{Queue: conn.NewQueue(1), MinClock: later}).SendQueueStep(b.Context(), step))
			}
			for b.Loop() {
				check(b, board.SendQueueStep(b.Context(), step))
			}
		})
	}
}

func BenchmarkIdleHandler(b *testing.B) {
	live := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc + m.StackInuse)
	}
	const handlers = 100
	var held float64
	for b.Loop() {
		board := connectToBarePeer(b)
		before := live()
		for range handlers {
			_, err := board.OnPong(func(klipper.Pong, mcu.Meta) {})
			check(b, err)
		}
		held = max(held, (live()-before)/handlers)
		check(b, board.Conn().Close())
	}
	b.ReportMetric(held, "B/handler")
}
