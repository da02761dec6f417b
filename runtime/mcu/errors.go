package mcu

import (
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/internal/phrase"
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

// ErrDiscarded ends the queries and the blocked sends that [Queue.Discard] takes back.
var ErrDiscarded = errors.New("the command was discarded")

// ErrTooLate means that something was not sent, because it could not reach the MCU in time.
// A device returns it for a time that is too near or has passed.
//
// A connection returns it for a command that is so far past its ReqClock that firmware, which
// compares clocks in 32 bits, would run it a clock wrap later. What was queued behind it is not
// sent either. If such a command was on the wire and had to be sent again, the connection ends
// with an error that wraps this and [ErrSilent].
var ErrTooLate = errors.New("too late to be sent")

var (
	errPastReqClock = fmt.Errorf("%w: so far past its ReqClock, the MCU would take its clock for the future", ErrTooLate)
	errLateSend     = fmt.Errorf("the command is %w", errPastReqClock)
	errBehindLate   = fmt.Errorf("not sent: this command, or one before it in its queue, was %w", errPastReqClock)

	errUnbound = errors.New("this client has no connection: make it with the SDK's Bind")
	errNoClock = fmt.Errorf("%w: this firmware does not tell its clock, so nothing can be scheduled on it", errors.ErrUnsupported)

	errNoSuchQuery = fmt.Errorf("%w: no response is known for this command", errors.ErrUnsupported)
	errNilMessage  = errors.New("the message is nil")
)

// An UnacknowledgedError is what [Conn.Close] returns when it is not known that
// every command has reached the MCU.
type UnacknowledgedError struct {
	Commands int
	Cause    error // why the connection ended
}

// Error gives the count.
func (e *UnacknowledgedError) Error() string {
	return fmt.Sprintf("%s not acknowledged: %v", phrase.Count(e.Commands, "command"), e.Cause)
}

// Unwrap returns the cause.
func (e *UnacknowledgedError) Unwrap() error { return e.Cause }
