// Package feed hands what a sensor reports to those who read it.
package feed

import (
	"context"
	"slices"
	"sync"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Feed keeps the latest values of one object for any number of readers. Its producer numbers
// the values, so all that go missing, wherever they do, show as a gap in the numbers.
// It is safe for concurrent use.
type Feed[T any] struct {
	conn     *mcu.Conn
	object   mcu.Object
	withLost func(value T, lost int) T

	mu sync.Mutex
	// Each value that was ever put has a place. The ring keeps those from first up to end.
	ring       []entry[T]
	first, end int64
	// The entries' numbers go on rising through a restart. The producer's 0 is base.
	base, nextNumber int64
	ended            error

	// Each call that waits has a channel that wakes it. They are used again, so waiting allocates nothing.
	waiting, idle []chan struct{}
}

type entry[T any] struct {
	number int64
	value  T
}

// New returns a feed that keeps this many values. With a capacity of 1 they are states, of which only
// the newest matters; otherwise they are events. withLost notes in a value how many a reader has missed,
// and may be nil if there will be no reader.
func New[T any](conn *mcu.Conn, object mcu.Object, capacity int, withLost func(T, int) T) (*Feed[T], error) {
	f := &Feed[T]{conn: conn, object: object, withLost: withLost, ring: make([]entry[T], capacity)}
	_, err := conn.OnShutdown(func(*mcu.ShutdownError) {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.wakeLocked()
	})
	return f, err
}

func (f *Feed[T]) hasStates() bool { return len(f.ring) == 1 }

func (f *Feed[T]) at(place int64) *entry[T] { return &f.ring[place%int64(len(f.ring))] }

// Put adds a value, in place of the oldest if there is no room. Numbers rise from 0.
func (f *Feed[T]) Put(number int64, value T) {
	f.mu.Lock()
	defer f.mu.Unlock()
	*f.at(f.end) = entry[T]{f.base + number, value}
	f.end, f.nextNumber = f.end+1, f.base+number+1
	f.first = max(f.first, f.end-int64(len(f.ring)))
	f.wakeLocked()
}

// End gives each reader err, once it has used the values up.
func (f *Feed[T]) End(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ended = err
	f.wakeLocked()
}

// Restart drops the values, undoes End, and counts from 0 again.
func (f *Feed[T]) Restart() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.first, f.base, f.ended = f.end, f.nextNumber, nil
}

// Latest returns the newest value, and waits only if there is none yet. It takes nothing from the
// readers. Once no more values can come it returns only the reason, as the last one grows stale.
func (f *Feed[T]) Latest(ctx context.Context) (value T, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for ctx.Err() == nil {
		if err := f.faultLocked(); err != nil {
			return value, err
		}
		if f.first < f.end {
			return f.at(f.end - 1).value, nil
		}
		f.waitYielding(ctx)
	}
	return value, ctx.Err()
}

// faultLocked returns why no more values come, or nil.
func (f *Feed[T]) faultLocked() error {
	if err := feature.Ready(f.conn, f.object); err != nil {
		return err
	}
	return f.ended
}

// waitYielding releases the lock until something may have changed.
func (f *Feed[T]) waitYielding(ctx context.Context) {
	if len(f.idle) == 0 {
		f.idle = append(f.idle, make(chan struct{}, 1))
	}
	news := f.idle[len(f.idle)-1]
	f.idle, f.waiting = f.idle[:len(f.idle)-1], append(f.waiting, news)
	f.mu.Unlock()
	select {
	case <-news:
	case <-f.conn.Done():
	case <-ctx.Done():
	}
	f.mu.Lock()
	f.waiting = slices.DeleteFunc(f.waiting, func(c chan struct{}) bool { return c == news })
	f.idle = append(f.idle, news)
}

func (f *Feed[T]) wakeLocked() {
	for _, news := range f.waiting {
		select {
		case news <- struct{}{}:
		default:
		}
	}
}
