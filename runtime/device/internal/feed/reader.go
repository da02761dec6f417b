package feed

import (
	"context"

	"github.com/kgen-project/kgen/runtime/device"
)

// A Reader is one place in a feed. The feed's lock guards it.
type Reader[T any] struct {
	feed     *Feed[T]
	next     int64 // the place of the first value that it has not given
	expected int64 // the number after that of the last one that it has
	last     T     // that value
	busy     bool  // a call is in Read, and later ones must leave the next value to it
}

// NewReader returns a reader of the values that are put from now on.
func (f *Feed[T]) NewReader() *Reader[T] {
	f.mu.Lock()
	defer f.mu.Unlock()
	return &Reader[T]{feed: f, next: f.end, expected: f.nextNumber}
}

// Read waits for the oldest value that r has not given. Events that are there come before the error
// of a shutdown or the connection, while a state would be stale then.
//
// Of the calls that are in Read together, the first gets the value. The others get it too if it is a
// state. They cannot all follow a series of events, so there they get [device.ErrSecondReader].
func (r *Reader[T]) Read(ctx context.Context) (none T, err error) {
	f := r.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if next := r.next; r.busy {
		for r.busy && r.next == next && ctx.Err() == nil {
			f.waitYielding(ctx)
		}
		switch {
		case ctx.Err() != nil:
			return none, ctx.Err()
		case r.next != next && f.hasStates():
			return r.last, nil
		case r.next != next:
			return none, device.ErrSecondReader
		}
	}
	r.busy = true
	defer func() {
		r.busy = false
		f.wakeLocked()
	}()
	return r.takeYielding(ctx)
}

func (r *Reader[T]) takeYielding(ctx context.Context) (none T, err error) {
	f := r.feed
	for ctx.Err() == nil {
		place := max(r.next, f.first)
		if place == f.end || f.hasStates() {
			if err := f.faultLocked(); err != nil {
				return none, err
			}
		}
		if place < f.end {
			e := f.at(place)
			r.last = f.withLost(e.value, int(e.number-max(r.expected, f.base)))
			r.next, r.expected = place+1, e.number+1
			return r.last, nil
		}
		f.waitYielding(ctx)
	}
	return none, ctx.Err()
}
