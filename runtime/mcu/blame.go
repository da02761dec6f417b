package mcu

import (
	"context"
	"reflect"
	"slices"

	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// borrowed are the errors that a run does not make itself: those of a connection, and of a context.
var borrowed = []error{
	ErrClosed, ErrDisconnected, ErrSilent, ErrRestarted, ErrOutOfStep, ErrNoResponse, ErrDiscarded, ErrTooLate,
	context.Canceled, context.DeadlineExceeded,
}

// hasOwnPart reports whether a leaf of the tree of a run's error is the run's own, and does not come from one
// of its connections, a device or its context.
func hasOwnPart(ctx context.Context, err error, conns []*Conn) bool {
	// The error of a connection wraps that of its stream, such as io.EOF, which on its own would be the run's.
	whole := append(slices.Clone(borrowed), context.Cause(ctx))
	for _, c := range conns {
		whole = append(whole, c.Err())
	}
	var own func(error) bool
	own = func(err error) bool {
		if err == nil || slices.ContainsFunc(whole, func(known error) bool { return same(err, known) }) {
			return false
		}
		switch e := err.(type) { //nolint:errorlint // this walks the tree itself
		case *safety.Error, *ConfigMismatchError, *UnacknowledgedError:
			return false
		case *ShutdownError: // it may be that of an MCU which the run has dialled itself
			return !slices.ContainsFunc(conns, func(c *Conn) bool { return c.hasShutDown(e.Reason) })
		case interface{ Unwrap() error }:
			return e.Unwrap() == nil || own(e.Unwrap())
		case interface{ Unwrap() []error }:
			return len(e.Unwrap()) == 0 || slices.ContainsFunc(e.Unwrap(), own)
		}
		return true
	}
	return own(err)
}

// same is ==, but takes errors of a type that cannot be compared, as a program's may be.
func same(a, b error) bool {
	return reflect.ValueOf(a).Comparable() && a == b //nolint:errorlint // the very error is meant
}

func (c *Conn) hasShutDown(reason string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shutdowns.has(reason)
}
