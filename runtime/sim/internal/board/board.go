// Package board is the simulator's [firmware.Board]: a chip with a port, pins and a clock, on
// which a firmware boots, runs and restarts. Nothing here blocks. The simulator asks when the
// board next has something to do, and calls it then.
package board

import (
	"fmt"
	"math"
	"runtime/debug"
	"time"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/cable"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// Config describes a board.
type Config struct {
	Clock   *clock.Clock
	World   *world.World
	ToHost  *cable.Line
	Binding *codec.Binding

	// Firmware makes the firmware at each boot.
	Firmware func(*Board) *firmware.MCU
	// MoveQueue is the number of places in the move queue.
	MoveQueue uint16

	// ReceiveWindow and TransmitBuffer are in bytes. Only positive ones are limits.
	ReceiveWindow, TransmitBuffer int
	// OldTransmit means that a response needs room for its longest form.
	OldTransmit bool
	// WaitsForRoom means that commands wait while the transmit buffer is full. Klipper's run
	// all the same, and lose their responses.
	WaitsForRoom bool
	// NaksAbandoned means that a block which a shutdown has ended gets a nak, which looks like
	// an ack. Klipper's boards find it still in their buffer, and its Linux process has lost it.
	NaksAbandoned bool
	// OnPanic, if set, makes a panic of the firmware a shutdown, and is told of it. A firmware
	// that waits for the clock without end then meets the watchdog.
	OnPanic func(error)
}

// Counts say what has happened on a board, across its restarts.
type Counts struct{ Blocks, Naks, Overrun, Dropped, AckOverruns, Restarts uint64 }

// A Board runs one firmware after another.
type Board struct {
	port
	pins

	// RestartAt is when the board restarts of its own accord, which may be [clock.Never].
	RestartAt time.Duration

	cfg           Config
	core          *firmware.MCU
	spin          spin
	interruptions uint64
	stalledUntil  time.Duration
	bitesAt       time.Duration // the watchdog, if a command hangs
}

// New returns a board that has yet to [Board.Boot].
func New(cfg Config) *Board {
	b := &Board{cfg: cfg, RestartAt: clock.Never}
	b.port.cfg = &b.cfg
	b.pins = pins{world: cfg.World, names: cfg.Binding.Dictionary().Enumeration("pin")}
	cfg.World.OnInput = func() { b.notify(b.core) }
	return b
}

// Boot starts the firmware, with the clock of one that has run for a time.
func (b *Board) Boot(uptime time.Duration) {
	b.RestartAt, b.bitesAt, b.stalledUntil = clock.Never, clock.Never, 0
	b.received, b.unread, b.spin = b.received[:0], nil, spin{}
	b.ForgetListeners()
	b.cfg.Clock.Boot(uptime)
	b.core = b.cfg.Firmware(b)
	b.core.SetUptime(uint64(b.cfg.Clock.Ticks()))
}

// Reset lets go of all pins and motors, and boots again.
func (b *Board) Reset() {
	b.Interrupt()
	b.Counts.Restarts++
	b.cfg.World.Release()
	b.Boot(0)
}

// Core returns the firmware that is running.
func (b *Board) Core() *firmware.MCU { return b.core }

// Interrupt notes that the running command, if any, is not to be finished.
func (b *Board) Interrupt() { b.interruptions++ }

// Interruptions counts the shutdowns, restarts and hangs. A command during which it changes
// is not to be finished.
func (b *Board) Interruptions() uint64 { return b.interruptions }

// Stall keeps the firmware from its next block until a time. Its timers go on.
func (b *Board) Stall(until time.Duration) { b.stalledUntil = until }

// StalledUntil returns the time of the latest [Board.Stall].
func (b *Board) StalledUntil() time.Duration { return b.stalledUntil }

// Hang says that the running command never ends, so the watchdog restarts the board after a time.
func (b *Board) Hang(watchdog time.Duration) {
	b.Interrupt()
	b.bitesAt = b.cfg.Clock.Now() + watchdog
	b.stalledUntil = b.bitesAt
}

func (b *Board) hangs() bool { return b.bitesAt != clock.Never }

// Occupied returns how much of the receive window is in use.
func (b *Board) Occupied() int { return len(b.received) + len(b.unread) + b.core.Buffered() }

// Deliver takes what has arrived on the line from the host, as far as the receive window allows.
func (b *Board) Deliver(fromHost *cable.Line) {
	for fromHost.NextArrival() <= b.cfg.Clock.Now() {
		room := math.MaxInt
		if b.cfg.ReceiveWindow > 0 {
			room = b.cfg.ReceiveWindow - b.Occupied()
		}
		b.arrive(fromHost, room)
	}
}

// ServesAt returns from when [Board.Serve] has work, which may be [clock.Never].
func (b *Board) ServesAt() time.Duration {
	if !b.hasInput() || b.hangs() {
		return clock.Never
	}
	return max(b.stalledUntil, b.freeAt())
}

// Serve lets the firmware deal with its next block, or with some damage.
func (b *Board) Serve() { b.call(b.serve) }

func (b *Board) serve() {
	for core := b.core; core == b.core; {
		switch core.Step() {
		case firmware.Began:
			b.Counts.Blocks++
			continue
		case firmware.Ran:
			continue
		case firmware.Nakked:
			b.Counts.Naks++
		case firmware.Abandoned:
			if core == b.core && b.cfg.NaksAbandoned {
				core.Transmit(nil)
			}
		}
		return
	}
}

// WakesAt returns when [Board.Advance] next has work, which may be [clock.Never].
func (b *Board) WakesAt() time.Duration {
	next := min(b.RestartAt, b.bitesAt)
	if at, ok := b.nextTimer(); ok {
		next = min(next, b.cfg.Clock.TimeOf(at))
	}
	return next
}

// Advance moves the clock to the present. On the way it fires each timer at its own tick.
func (b *Board) Advance(present time.Duration) {
	for c := b.cfg.Clock; ; {
		restart := min(b.RestartAt, b.bitesAt)
		if at, ok := b.nextTimer(); ok && c.MoveToTick(at, min(present, restart)) {
			b.call(b.core.RunTimers)
			continue
		}
		if c.MoveTo(min(present, restart)); restart > present {
			return
		}
		b.Reset()
	}
}

// nextTimer returns the tick at which the firmware gets to its next timer.
func (b *Board) nextTimer() (ticks int64, ok bool) {
	at, ok := b.core.NextTimer()
	return max(b.cfg.Clock.Extend(uint32(at)), b.spin.until), ok
}

// call runs a part of the firmware.
func (b *Board) call(part func()) {
	b.spin.readings = 0
	if b.cfg.OnPanic != nil {
		defer b.catchPanic(b.spin.watched)
		b.spin.watched = true
	}
	part()
}

func (b *Board) catchPanic(wasWatched bool) {
	b.spin.watched, b.spin.readings = wasWatched, 0
	switch why := recover(); why {
	case nil:
	case watchdogBite{}:
		b.Hang(chip.Watchdog)
	default:
		b.cfg.OnPanic(fmt.Errorf("the firmware panicked: %v\n%s", why, debug.Stack()))
		b.core.Shutdown(firmware.ErrHandlerFailed)
	}
}

// Congested keeps the firmware from its next step: while a command goes on, or answers would be lost.
func (b *Board) Congested() bool { return b.hangs() || b.freeAt() > b.cfg.Clock.Now() }

// freeAt returns from when the firmware can take its next step.
func (b *Board) freeAt() time.Duration {
	if c := b.cfg.Clock; b.spin.until > c.Ticks() {
		return max(c.TimeOf(b.spin.until), b.roomAt())
	}
	return b.roomAt()
}

// Now reads the MCU's clock.
func (b *Board) Now() firmware.Instant { return firmware.Instant(b.spin.read(b.cfg.Clock)) }

// Frequency returns the clock's nominal ticks in a second.
func (b *Board) Frequency() uint32 { return b.cfg.Clock.Frequency() }

// MoveCount returns the number of places in the move queue.
func (b *Board) MoveCount() uint16 { return b.cfg.MoveQueue }

// Wait ends a firmware's own loop at once, since the simulator has the loop.
func (*Board) Wait(firmware.Instant) bool { return false }

// FeedWatchdog does nothing: only a handler that waits for the clock takes time here.
func (*Board) FeedWatchdog() {}
