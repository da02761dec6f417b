package mcu

import (
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/internal/printable"
)

// The ways in which a connection ends. [Conn.Err], and every call after it, returns
// an error that wraps one of them.
var (
	ErrClosed       = errors.New("the connection is closed")
	ErrDisconnected = errors.New("the MCU is disconnected")
	ErrSilent       = errors.New("the MCU does not answer")
	ErrRestarted    = errors.New("the MCU has restarted")
	ErrOutOfStep    = errors.New("the MCU is out of step with this host")
)

// ErrNoResponse means that a query's command was sent, and has probably run, but
// its response never came. The connection is still sound.
var ErrNoResponse = errors.New("the command was sent, but its response did not arrive")

var (
	errUnbound = errors.New("this client has no connection: make it with the SDK's Bind")
	errNoClock = fmt.Errorf("%w: this firmware does not tell its clock, so nothing can be scheduled on it", errors.ErrUnsupported)

	errNoSuchQuery = fmt.Errorf("%w: no response is known for this command", errors.ErrUnsupported)
	errNilMessage  = errors.New("the message is nil")
)

// A ShutdownError says that the MCU is shut down: it has put its outputs in their
// safe state, and refuses most commands until clear_shutdown or a reset.
type ShutdownError struct {
	// Reason is the firmware's, such as "Timer too close". It is empty if the MCU
	// has not told this connection.
	Reason string
	// Clock is the MCU's time when it shut down, or 0 if that is unknown.
	Clock uint64
	// Commands is how many commands may not have run because of it. Only Flush sets it.
	Commands int
}

// Error names the reason.
func (e *ShutdownError) Error() string {
	text := "the MCU is shut down"
	if e.Reason != "" {
		text += ": " + printable.String(e.Reason)
	}
	if e.Commands > 0 {
		text += fmt.Sprintf(" (%s may not have run)", commands(e.Commands))
	}
	return text
}

// An UnacknowledgedError is what [Conn.Close] returns when it is not known that
// every command has reached the MCU.
type UnacknowledgedError struct {
	Commands int
	Cause    error // why the connection ended
}

// Error gives the count.
func (e *UnacknowledgedError) Error() string {
	return fmt.Sprintf("%s not acknowledged: %v", commands(e.Commands), e.Cause)
}

// Unwrap returns the cause.
func (e *UnacknowledgedError) Unwrap() error { return e.Cause }

func commands(n int) string {
	if n == 1 {
		return "1 command"
	}
	return fmt.Sprintf("%d commands", n)
}
