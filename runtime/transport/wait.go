package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	retryInterval = 20 * time.Millisecond

	// busyGrace is how long a lock may outlive a program that was just killed.
	busyGrace = 250 * time.Millisecond
)

// A notYetError is a failure that may pass by itself, as when a device is still
// appearing.
type notYetError struct{ error }

func (e notYetError) Unwrap() error { return e.error }

func notYet(format string, args ...any) error {
	return notYetError{fmt.Errorf(format, args...)}
}

func mayPass(err error) bool { return errors.As(err, new(notYetError)) }

// keepTrying calls try until it succeeds, it fails for good, or ctx ends.
func keepTrying(ctx context.Context, try func() (io.ReadWriteCloser, error)) (io.ReadWriteCloser, error) {
	var cause error
	for start := time.Now(); ; {
		stream, err := try()
		switch {
		case err == nil:
			return stream, nil
		case mayPass(err):
			cause, start = err, time.Now()
		case errors.Is(err, ErrBusy) && time.Since(start) < busyGrace:
			cause = err
		case ctx.Err() == nil:
			return nil, err
		case cause == nil:
			// The attempt was cut short, and says nothing of the device.
			return nil, ctx.Err()
		}
		if err := sleep(ctx, retryInterval); err != nil {
			return nil, fmt.Errorf("%w (stopped waiting: %w)", cause, err)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}
