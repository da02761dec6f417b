// Package supervise keeps a program running on the boards of one machine. Programs reach it as
// mcu.Supervise and mcu.SuperviseAll, whose documentation gives the rules.
//
// A machine goes round these states, and may end in any:
//
//	Connecting ─▶ Running ─▶ Stopping ─▶ Connecting
//	   │  ▲
//	   ▼  │
//	Resetting
//
// All that it knows of a connection is a [Board]. What it decides is in rules.go and remains.go, which
// have no lock, goroutine, clock or I/O.
package supervise

import (
	"context"
	"log/slog"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/outage"
	"github.com/kgen-project/kgen/runtime/internal/setup"
)

// A Program is what is supervised, and how.
type Program struct {
	// Dials has the way to each board.
	Dials []func(context.Context) Arrival
	// Run does the work, on a new connection to each board.
	Run func(context.Context, []Board) Result
	// Allows reports whether a shutdown that nothing explains may be reset.
	Allows func(shutdown error) bool

	ShortestPause, LongestPause time.Duration
	Log                         *slog.Logger
	Tally                       *Tally
}

// An Arrival is the outcome of a dial: a board, or an error.
type Arrival struct {
	Board Board
	Err   error
	// Hopeless means that no wait mends the error.
	Hopeless bool
	// Shutdowns has one that was seen before the dial failed.
	Shutdowns []Shutdown
}

// A Result is how a run has ended.
type Result struct {
	Err error
	// Own means that a part of the error comes from the run itself, and not from a connection, a device or its context.
	Own bool
}

// A Board is one connection to an MCU.
type Board interface {
	Traits() Traits
	Status() Status
	// Halted is closed at the first shutdown or emergency stop, and Done when the connection ends.
	Halted() <-chan struct{}
	Done() <-chan struct{}

	// Join makes the board one of several: its silence is noticed soon, and it is then sent a stop.
	Join() error
	// Stop sends an emergency stop, and does not wait for it.
	Stop()
	// EmergencyStop sends one in the program's name, and waits for it.
	EmergencyStop(context.Context) error
	// Finish waits for all that a run has begun, and returns why anything was cut short.
	Finish(context.Context) error
	// Leave stops what a run has begun and not finished, and makes those devices safe.
	Leave()
	// Inquire makes the MCU tell of a shutdown whose message was lost, and of its reason.
	// It first waits for a stop that is on its way, for as long as the link lasts.
	Inquire(context.Context) error
	// Reset restarts the MCU, and Clear only ends its shutdown, if it is in one. If the firmware has no way to,
	// the error wraps [errors.ErrUnsupported].
	Reset(context.Context) error
	Clear(context.Context) error
	Close() error
}

// Traits are what does not change about a board.
type Traits struct {
	Version  string
	CanReset bool
	// Bridge means that it is a USB-to-CAN bridge, whose reset cuts off every node on its bus.
	Bridge bool
}

// An End is how a connection has ended.
type End uint8

// The ends.
const (
	Open      End = iota // it has not
	Closed               // by the host
	Restarted            // the MCU has started afresh
	Lost                 // the MCU may be running still
)

// A Status is what a connection knows of its MCU.
type Status struct {
	End End
	Err error // why it has ended

	// Shutdowns has the first shutdown or emergency stop for each reason, also if it has been cleared.
	Shutdowns []Shutdown
	// StopAsked means that the program has called for an emergency stop.
	StopAsked bool
	// StoppedBlindly means that a stop was sent as the connection ended, in case the MCU still heard.
	StoppedBlindly bool
	// History is that of the link until the first shutdown, or its loss.
	History outage.History

	// Configured means that the MCU has said that it has a configuration, and Setup is what became of the program's.
	Configured bool
	Setup      setup.Progress
	// Unacknowledged means that the MCU may not have all of the program's commands.
	Unacknowledged bool
}

// A Shutdown is one shutdown of an MCU, or an emergency stop that is on its way.
type Shutdown struct {
	Err    error
	Reason string // empty while it is unknown
	// Ours means that it began as a call of [Board.Stop]. The MCU may have had another reason first.
	Ours bool
	// Unconfirmed means that it is a stop of which the MCU has not told.
	Unconfirmed bool
}

// troubled reports whether the MCU has shut down or restarted, or is lost.
func (s *Status) troubled() bool { return s.trouble() != nil }

// trouble returns the error of the first shutdown, or else that of a restart or a lost link.
func (s *Status) trouble() error {
	switch {
	case len(s.Shutdowns) > 0:
		return s.Shutdowns[0].Err
	case s.End == Restarted || s.End == Lost:
		return s.Err
	}
	return nil
}
