package mcu

import "time"

// An Instant is a reading of the MCU's clock, in 64 bits, so it never wraps. A
// command carries its low 32 bits. The zero Instant stands for no time at all.
type Instant uint64

// Ticks is a span of the MCU's clock. To send one that is negative, or longer than
// its parameter holds, is an error.
type Ticks int64

// Add returns the instant that is span after i.
func (i Instant) Add(span Ticks) Instant { return i + Instant(span) }

// Sub returns the span from earlier to i, which is negative if i comes first.
func (i Instant) Sub(earlier Instant) Ticks { return Ticks(i - earlier) }

// Time returns the host time at which clock reads i. That of the zero Instant is
// the zero time.
func (i Instant) Time(clock Clock) time.Time {
	c := clock.conn
	if i == 0 || !c.clock.synced {
		return time.Time{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.awaitClockYielding()
	return c.epoch.Add(c.clock.estimate.Time(uint64(i)))
}

// Widened returns a handler that passes each response through widen, and then to
// handler. Generated code calls it.
func Widened[T any](c Client, handler func(T, Meta), widen func(T, Clock, time.Time) T) func(T, Meta) {
	if handler == nil {
		return nil
	}
	return func(response T, meta Meta) { handler(widen(response, c.conn.Clock(), meta.Received), meta) }
}
