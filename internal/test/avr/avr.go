// Package avr runs Klipper's real ATmega2560 firmware on an emulated chip, with its UART on a pseudo-terminal and
// its pins in the test's hands:
//
//	board := avr.Start(t)
//	conn, err := mcu.Dial(ctx, board.Path())
//	...
//	board.WaitUntil(end)
//	edges := board.Edges("PA0")
//
// The chip keeps pace with the wall clock. When a busy machine makes it lag, it catches up, and whatever the host
// or the test did meanwhile reaches the firmware late, but never early. SPI returns the bytes that it sends.
//
// The emulator is the C program in testdata, on top of libsimavr.
package avr

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
)

// Frequency is the number of the chip's clock ticks in a second.
const Frequency = 16_000_000

// An Edge is a change of a pin's level.
type Edge struct {
	Clock uint64 // the firmware's own clock, which starts again at a reset
	High  bool   // the level after the change
}

// A Board is a running chip. Its methods may be called from any goroutine, and report a failure to the test. Each
// returns once the chip has caught up with the time of the call.
type Board struct {
	tb      testing.TB
	process *os.Process

	requesting sync.Mutex // held from a request until its answer
	requests   io.Writer
	answers    chan uint64 // closed when the emulator ends

	mu    sync.Mutex // guards the rest
	path  string
	edges map[int][]Edge
}

// Start runs the firmware that KGEN_TEST_AVR names until the test ends. It skips the test if there is none, or if
// libsimavr is not installed.
func Start(tb testing.TB) *Board {
	tb.Helper()
	return StartImage(tb, testenv.AVRFirmware(tb))
}

// StartImage is [Start] for any ELF file.
func StartImage(tb testing.TB, firmware string) *Board {
	tb.Helper()
	cmd := exec.Command(build(tb), firmware)
	cmd.Stderr = tb.Output()
	requests, err := cmd.StdinPipe()
	if err != nil {
		tb.Fatal(err)
	}
	reports, err := cmd.StdoutPipe()
	if err != nil {
		tb.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have failed already, which a request has reported
		_ = cmd.Wait()
	})

	b := &Board{tb: tb, process: cmd.Process, requests: requests, answers: make(chan uint64), edges: map[int][]Edge{}}
	go b.read(reports)
	if _, running := b.request("clock"); !running {
		tb.Fatalf("%s does not run: it must be an ELF file for an ATmega2560, such as Klipper's klipper.elf", firmware)
	}
	return b
}

// read takes the emulator's reports until it ends. Other lines are libsimavr's own.
func (b *Board) read(reports io.Reader) {
	defer close(b.answers)
	for lines := bufio.NewScanner(reports); lines.Scan(); {
		var pin int
		var edge Edge
		var clock uint64
		kind, rest, _ := strings.Cut(lines.Text(), " ")
		b.mu.Lock()
		switch kind {
		case "terminal":
			b.path = rest
		case "edge":
			_, _ = fmt.Sscan(rest, &pin, &edge.High, &edge.Clock) // the format is our own
			b.edges[pin] = append(b.edges[pin], edge)
		case "done":
			_, _ = fmt.Sscan(rest, &clock)
			b.answers <- clock
		}
		b.mu.Unlock()
	}
}

// request has the emulator carry out one line, and returns the clock at which it did.
func (b *Board) request(format string, args ...any) (clock uint64, running bool) {
	b.tb.Helper()
	b.requesting.Lock()
	defer b.requesting.Unlock()
	_, _ = fmt.Fprintf(b.requests, format+"\n", args...) // if this fails, no answer comes either
	clock, running = <-b.answers
	if !running {
		b.tb.Error("the AVR emulator has ended")
	}
	return clock, running
}

// Path returns the path of the pseudo-terminal. It stays the same while hosts come and go, and across resets.
func (b *Board) Path() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.path
}

// Clock returns the firmware's clock.
func (b *Board) Clock() uint64 {
	b.tb.Helper()
	clock, _ := b.request("clock")
	return clock
}

// BusyCycles returns how many cycles the chip has spent neither asleep nor in Klipper's idle loop.
func (b *Board) BusyCycles() uint64 {
	b.tb.Helper()
	cycles, _ := b.request("busy")
	return cycles
}

// WaitUntil returns once the firmware's clock has reached clock.
func (b *Board) WaitUntil(clock uint64) {
	b.tb.Helper()
	for {
		now, running := b.request("clock")
		if !running || now >= clock {
			return
		}
		time.Sleep(time.Duration(clock-now) * time.Microsecond / (Frequency / 1_000_000))
	}
}

// Reset pulses the chip's reset line. The pins that the test has set keep their levels.
func (b *Board) Reset() {
	b.tb.Helper()
	b.request("reset")
}

// Edges returns all edges of a pin, such as "PA0", since Start. Every pin starts low, and a pull-up raises it.
func (b *Board) Edges(pin string) []Edge {
	b.tb.Helper()
	number := b.number(pin)
	b.request("clock")
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.edges[number])
}

// High reports whether a pin is high.
func (b *Board) High(pin string) bool {
	b.tb.Helper()
	edges := b.Edges(pin)
	return len(edges) > 0 && edges[len(edges)-1].High
}

// SetPin drives an input from now on, and returns the clock at which it began to.
func (b *Board) SetPin(pin string, high bool) uint64 {
	b.tb.Helper()
	clock, _ := b.request("pin %d %d", b.number(pin), level(high))
	return clock
}

// SetPinAfter is an endstop: it drives pin at the moment when stepPin has risen steps more times. Each step pin
// has one such switch, which a later call replaces.
func (b *Board) SetPinAfter(pin string, high bool, stepPin string, steps int) {
	b.tb.Helper()
	if steps <= 0 {
		b.SetPin(pin, high)
		return
	}
	b.request("after %d %d %d %d", b.number(pin), level(high), b.number(stepPin), steps)
}

// SetVoltage puts from 0 to 5 volts on one of the analog inputs PF0 to PF7. libsimavr misreads those of port K.
func (b *Board) SetVoltage(pin string, volts float64) {
	b.tb.Helper()
	if !strings.HasPrefix(pin, "PF") || !(volts >= 0 && volts <= 5) {
		b.tb.Errorf("cannot put %v V on %s: the emulator takes 0 to 5 V, on PF0 to PF7", volts, pin)
		return
	}
	b.request("analog %d %.0f", b.number(pin)%8, volts*1000)
}

var pinName = regexp.MustCompile(`^P[A-HJ-L][0-7]$`)

// number returns the emulator's number for a pin, which is also the firmware's.
func (b *Board) number(pin string) int {
	b.tb.Helper()
	if !pinName.MatchString(pin) {
		b.tb.Errorf("an ATmega2560 has no pin %q: its pins are PA0 to PL7, without port I", pin)
		return 0
	}
	return int(pin[1]-'A')*8 + int(pin[2]-'0')
}

func level(high bool) int {
	if high {
		return 1
	}
	return 0
}
