package source

import (
	"context"
	"errors"
	"time"
)

// errStalled is a [context.DeadlineExceeded] in words that mean something to a user.
var errStalled error = stalledError{}

type stalledError struct{}

func (stalledError) Error() string { return "timed out" }

func (stalledError) Unwrap() error { return context.DeadlineExceeded }

// A watchdog is a context with a deadline that moves whenever it is fed.
type watchdog struct {
	context.Context
	cancel   context.CancelCauseFunc
	timer    *time.Timer // nil for no limit
	patience time.Duration
}

func newWatchdog(ctx context.Context, patience time.Duration) *watchdog {
	w := &watchdog{patience: patience}
	w.Context, w.cancel = context.WithCancelCause(ctx)
	if patience > 0 {
		w.timer = time.AfterFunc(patience, func() { w.cancel(errStalled) })
	}
	return w
}

// Err tells a timeout from an interrupt, so that only the first is blamed on the MCU.
func (w *watchdog) Err() error {
	if errors.Is(context.Cause(w.Context), errStalled) {
		return errStalled
	}
	return w.Context.Err()
}

func (w *watchdog) feed() {
	if w.timer != nil {
		w.timer.Reset(w.patience)
	}
}

func (w *watchdog) stop() {
	if w.timer != nil {
		w.timer.Stop()
	}
	w.cancel(nil)
}
