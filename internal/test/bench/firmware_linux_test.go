package bench

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/term"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/wire"
)

func dialFirmware(b *testing.B) klipper.Client {
	pty, _ := testenv.StartFirmware(b)
	conn, err := mcu.Dial(b.Context(), pty)
	check(b, err)
	b.Cleanup(func() { conn.Close() })
	board, err := klipper.Bind(conn)
	check(b, err)
	return board
}

// A bareLink is the baseline: one goroutine that writes blocks and reads acks with
// blocking system calls, and would not survive the loss of a byte.
type bareLink struct {
	port      *os.File
	scanner   wire.Scanner
	in, out   []byte
	sent, got uint8
}

func openBare(b *testing.B) *bareLink {
	pty, _ := testenv.StartFirmware(b)
	return openBareAt(b, pty)
}

// openBareAt needs firmware that is fresh, and so expects block 0.
func openBareAt(b *testing.B, pty string) *bareLink {
	port, err := os.OpenFile(pty, os.O_RDWR|syscall.O_NOCTTY, 0)
	check(b, err)
	b.Cleanup(func() { check(b, port.Close()) })
	_, err = term.MakeRaw(int(port.Fd())) // Fd also takes it out of Go's poller
	check(b, err)
	check(b, syscall.SetNonblock(int(port.Fd()), false))
	return &bareLink{port: port, in: make([]byte, 4096)}
}

func (l *bareLink) inFlight() int { return int((l.sent - l.got) & wire.SeqMask) }

func (l *bareLink) write(b *testing.B, content []byte, blocks int) {
	l.out = l.out[:0]
	for range blocks {
		l.out, l.sent = wire.AppendBlock(l.out, l.sent, content), l.sent+1
	}
	_, err := l.port.Write(l.out)
	check(b, err)
}

func (l *bareLink) read(b *testing.B) {
	n, err := l.port.Read(l.in)
	check(b, err)
	l.scanner.Feed(l.in[:n])
	for f := l.scanner.Next(); f != nil; f = l.scanner.Next() {
		l.got = f.Seq
	}
}

func encodeForFirmware(b *testing.B, messages ...codec.Message) (content []byte) {
	board := dialFirmware(b)
	defer board.Conn().Close()
	for _, m := range messages {
		var err error
		content, err = m.Append(content, board.Conn().Binding())
		check(b, err)
	}
	return content
}

func timeEach(b *testing.B, roundTrip func()) {
	times := make([]time.Duration, 0, 1<<20)
	for b.Loop() {
		start := time.Now()
		roundTrip()
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2]), "median-ns")
	b.ReportMetric(float64(times[len(times)*99/100]), "p99-ns")
}

func BenchmarkRoundTrip(b *testing.B) {
	b.Run("link=kgen", func(b *testing.B) {
		board := dialFirmware(b)
		timeEach(b, func() {
			_, err := board.GetClock(b.Context())
			check(b, err)
		})
	})
	b.Run("link=bare", func(b *testing.B) {
		l, getClock := openBare(b), encodeForFirmware(b, klipper.GetClock{})
		timeEach(b, func() {
			for l.write(b, getClock, 1); l.inFlight() > 0; {
				l.read(b)
			}
		})
	})
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

const floodSize = 70_000

func timeFlood(b *testing.B, flood func()) {
	cpu := cpuTime(b)
	for b.Loop() {
		flood()
	}
	b.ReportMetric(float64(b.N*floodSize)/b.Elapsed().Seconds(), "commands/s")
	b.ReportMetric(float64(cpuTime(b)-cpu)/float64(b.N*floodSize), "cpu-ns/command")
}

var (
	// Eight bytes that need no hardware, start no timer and bring no response. The clock is one
	// just after the first wrap, which this firmware has within a second of its start.
	harmless      = klipper.TrsyncStart{OID: firstTrsync, ReportClock: 1<<32 + 1<<24}
	harmlessSetup = []codec.Message{klipper.AllocateOIDs{Count: 1}, klipper.ConfigTrsync{OID: firstTrsync}}
)

func dialForHarmless(b *testing.B) klipper.Client {
	board := dialFirmware(b)
	for _, m := range harmlessSetup {
		check(b, board.Conn().Send(b.Context(), m))
	}
	return board
}

var settle = flag.Duration("settle", 0, "leave a connection idle this long before light loads; a new one is busier for 30 s")

// reportCPU reports the share of a core that this process takes from now until the function that it returns is called.
func reportCPU(b *testing.B) func() {
	cpu, start := cpuTime(b), time.Now()
	return func() { b.ReportMetric(100*float64(cpuTime(b)-cpu)/float64(time.Since(start)), "cpu-%") }
}

// BenchmarkBursts sends at a printer's pace. With no commands, it shows what a Go program pays for waking up.
func BenchmarkBursts(b *testing.B) {
	for _, commands := range []int{30, 0} {
		b.Run(fmt.Sprint("commands=", commands), func(b *testing.B) {
			board, pace := dialForHarmless(b), time.Tick(10*time.Millisecond)
			defer reportCPU(b)()
			for b.Loop() {
				<-pace
				for range commands {
					check(b, board.SendTrsyncStart(b.Context(), harmless))
				}
			}
			check(b, board.Conn().Flush(b.Context()))
			b.ReportMetric(float64(board.Conn().Stats().BytesSent)/float64(b.N), "wire-B/op")
		})
	}
}

// BenchmarkHeldBursts leaves that pace to MinClock. An operation hands over the bursts of a quarter of a second.
func BenchmarkHeldBursts(b *testing.B) {
	const period, bursts = 10 * time.Millisecond, 25
	board := dialForHarmless(b)
	clock, queue, pace := board.Conn().Clock(), board.Conn().NewQueue(2048), time.Tick(bursts*period)
	at := clock.In((bursts + 5) * period)
	defer reportCPU(b)()
	for b.Loop() {
		<-pace
		for range bursts {
			at = at.Add(clock.Span(period))
			held := board.With(mcu.Options{Queue: queue, MinClock: at})
			for range 30 {
				check(b, held.SendTrsyncStart(b.Context(), harmless))
			}
		}
	}
}

func BenchmarkFlood(b *testing.B) {
	b.Run("link=kgen", func(b *testing.B) {
		board := dialForHarmless(b)
		timeFlood(b, func() {
			for range floodSize {
				check(b, board.SendTrsyncStart(b.Context(), harmless))
			}
			check(b, board.Conn().Flush(b.Context()))
		})
		b.ReportMetric(float64(board.Conn().Stats().BytesSent)/float64(b.N*floodSize), "wire-B/command")
	})
	b.Run("link=bare", func(b *testing.B) {
		l, content := openBare(b), encodeForFirmware(b, slices.Repeat([]codec.Message{harmless}, 7)...)
		l.write(b, encodeForFirmware(b, harmlessSetup...), 1)
		timeFlood(b, func() {
			for left := floodSize / 7; left > 0 || l.inFlight() > 0; l.read(b) {
				if n := min(left, 12-l.inFlight()); n > 0 {
					l.write(b, content, n)
					left -= n
				}
			}
		})
	})
}

func BenchmarkIdle(b *testing.B) {
	dialFirmware(b)
	time.Sleep(*settle)
	defer reportCPU(b)()
	for b.Loop() {
		time.Sleep(5 * time.Second)
	}
}
