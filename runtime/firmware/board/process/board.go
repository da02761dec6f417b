package process

import (
	"context"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/runtime/firmware"
)

const (
	moveCount = 1024
	tick      = time.Second / ClockFreq
)

// A board is what the firmware runs on, from one boot to its end. A goroutine that hangs
// cannot be stopped, so its board is unplugged from the line and the pins instead.
type board struct {
	ctx   context.Context
	end   context.CancelFunc
	epoch time.Time
	alarm *time.Timer
	line  *line

	fed, unplugged atomic.Bool

	received []byte // the rest of the piece; the firmware waits only when there is none
	piece    [pieceSize]byte

	mu      sync.Mutex // held while the pins are used
	pins    firmware.Pins
	outputs []firmware.Pin
}

func newBoard(ctx context.Context, line *line, pins firmware.Pins) *board {
	b := &board{epoch: time.Now(), alarm: time.NewTimer(time.Hour), line: line, pins: pins, outputs: make([]firmware.Pin, 0, pinCount)}
	b.ctx, b.end = context.WithCancel(ctx)
	return b
}

func (b *board) Now() firmware.Instant { return firmware.Instant(time.Since(b.epoch) / tick) }
func (*board) Frequency() uint32       { return ClockFreq }
func (*board) MoveCount() uint16       { return moveCount }
func (*board) Reset()                  {} // the firmware's loop ends, and the server starts another
func (*board) Congested() bool         { return false }

// FeedWatchdog is called before each command. If a handler returns after the watchdog has given it up, this is
// where its goroutine ends.
func (b *board) FeedWatchdog() {
	if b.unplugged.Load() {
		runtime.Goexit()
	}
	b.fed.Store(true)
}

func (b *board) Wait(until firmware.Instant) bool {
	b.alarm.Reset(time.Duration(int32(until-b.Now())) * tick)
	if b.ctx.Err() != nil {
		return false
	}
	select {
	case piece := <-b.line.arriving:
		b.take(piece)
	case <-b.alarm.C:
	case <-b.ctx.Done():
	}
	return true
}

func (b *board) Receive(p []byte) int {
	if len(b.received) == 0 && b.ctx.Err() == nil {
		select {
		case piece := <-b.line.arriving:
			b.take(piece)
		default:
		}
	}
	n := copy(p, b.received)
	b.received = b.received[n:]
	return n
}

func (b *board) take(piece []byte) {
	b.received = append(b.piece[:0], piece...)
	b.line.taken <- struct{}{}
}

func (b *board) Transmit(block []byte) {
	if b.ctx.Err() == nil {
		b.line.send(block)
	}
}

// watch is the watchdog. It returns when the firmware has ended, or has stopped feeding it.
func (b *board) watch(ended <-chan struct{}) {
	checks := time.NewTicker(watchdogCheck)
	defer checks.Stop()
	for still := 0; still < watchdogChecks; {
		select {
		case <-ended:
			return
		case <-checks.C:
			if still++; b.fed.Swap(false) {
				still = 0
			}
		}
	}
	slog.Error("a handler of the firmware hangs")
}

// unplug lets go of the line and of every output.
func (b *board) unplug() {
	b.unplugged.Store(true)
	b.end()
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, pin := range b.outputs {
		if err := b.pins.ConfigureInput(pin, firmware.PullNone); err != nil {
			b.pins.Set(pin, false) // a pin that can only be an output
		}
	}
	b.pins = new(memoryPins)
}

func (b *board) ConfigureOutput(pin firmware.Pin, high bool) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	err := b.pins.ConfigureOutput(pin, high)
	if err == nil && !slices.Contains(b.outputs, pin) {
		b.outputs = append(b.outputs, pin)
	}
	return err
}

func (b *board) Set(pin firmware.Pin, high bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pins.Set(pin, high)
}

func (b *board) Modulate(pin firmware.Pin, high, cycle firmware.Ticks) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.pins.Modulate(pin, high, cycle)
}

func (b *board) ConfigureInput(pin firmware.Pin, pull firmware.Pull) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.pins.ConfigureInput(pin, pull)
}

func (b *board) Get(pin firmware.Pin) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.pins.Get(pin)
}

func (b *board) ConfigureAnalog(pin firmware.Pin) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.pins.ConfigureAnalog(pin)
}

func (b *board) Sample(pin firmware.Pin) (uint16, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.pins.Sample(pin)
}
