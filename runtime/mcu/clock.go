package mcu

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/internal/clocksync"
	"github.com/kgen-project/kgen/runtime/internal/link"
)

// A Clock converts between host time and the MCU's clock, whose readings are of
// type [Instant] and whose spans are [Ticks]. It follows the MCU's drift, so convert when
// the value is needed.
//
// After the host has been suspended, a conversion first waits for the clock to be read again, for
// a quarter of a second at most. If the firmware does not tell its clock, every method returns zero.
type Clock struct{ conn *Conn }

// Clock returns the MCU's clock.
func (c *Conn) Clock() Clock { return Clock{c} }

// Now returns the MCU's time.
func (k Clock) Now() Instant {
	c := k.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	c.awaitClockYielding()
	return Instant(c.clock.ticks(c.clock.suspension.monotonic))
}

// Instant returns what the MCU's clock reads at a host time.
func (k Clock) Instant(t time.Time) Instant {
	if t == t.Round(0) { //nolint:staticcheck // only == tells that t has no monotonic reading
		// The wall clock may have been set since the connection began, as on a host that has just booted.
		now := time.Now()
		t = now.Add(t.Sub(now))
	}
	k.conn.mu.Lock()
	defer k.conn.mu.Unlock()
	k.conn.awaitClockYielding()
	return Instant(k.conn.clock.ticks(t.Sub(k.conn.epoch)))
}

// In returns the instant that is d from now.
func (k Clock) In(d time.Duration) Instant { return k.Instant(time.Now().Add(d)) }

// Span returns a duration in ticks of the MCU's nominal frequency, CLOCK_FREQ, so
// that it gives the same number every time. Only a zero duration gives zero, which
// to many commands means "never" or "stop".
func (k Clock) Span(d time.Duration) Ticks {
	ticks := d.Seconds() * k.conn.clock.nominal
	if ticks != 0 && math.Abs(ticks) < 1 {
		return Ticks(math.Copysign(1, ticks))
	}
	const longest = 1 << 62 // far more than any parameter holds, and safe to convert
	return Ticks(math.Round(min(max(ticks, -longest), longest)))
}

// Duration returns how long a span lasts at the MCU's nominal frequency.
func (k Clock) Duration(span Ticks) time.Duration {
	if k.conn.clock.nominal == 0 {
		return 0
	}
	return time.Duration(math.Round(float64(span) / k.conn.clock.nominal * float64(time.Second)))
}

// Extend returns the instant nearest to now that has these low 32 bits. The
// fastest boards wrap them every 8 s: in a handler that may be behind, use
// [Clock.ExtendAt] with [Meta.Received].
func (k Clock) Extend(clock uint32) Instant { return k.ExtendAt(clock, time.Now()) }

// ExtendAt returns the instant nearest to t that has these low 32 bits.
func (k Clock) ExtendAt(clock uint32, t time.Time) Instant {
	k.conn.mu.Lock()
	defer k.conn.mu.Unlock()
	k.conn.awaitClockYielding()
	return Instant(k.conn.clock.extend(clock, t.Sub(k.conn.epoch)))
}

// Widen returns the instant nearest to a host time that has the low 32 bits of i.
// Zero stays zero, and so does all of i if the firmware does not tell its clock.
// An SDK's handlers and queries do this to each instant of a response.
func (k Clock) Widen(i Instant, near time.Time) Instant {
	if i == 0 || !k.conn.clock.synced {
		return i
	}
	return k.ExtendAt(uint32(i), near)
}

// Frequency returns how many ticks the MCU's clock makes in a second of the host's.
func (k Clock) Frequency() float64 {
	k.conn.mu.Lock()
	defer k.conn.mu.Unlock()
	if !k.conn.clock.synced {
		return 0
	}
	return k.conn.clock.estimate.Frequency()
}

type clockState struct {
	// Set once, before Open returns.
	nominal float64
	synced  bool

	estimate   *clocksync.Estimator
	suspension suspension

	passed atomic.Uint64 // an MCU time that is not in the future, for those who do not hold the lock

	// When the latest two responses of any kind arrived.
	heard, heardBefore time.Duration
}

// trafficDuring judges a reading that has just been answered.
func (s *clockState) trafficDuring(r *reading) clocksync.Traffic {
	switch {
	case r.sampling != link.QuietSample:
		return clocksync.Unknown
	case s.heardBefore > r.sent:
		return clocksync.Responses
	default:
		return clocksync.Clear
	}
}

func (s *clockState) noteResponse(now time.Duration) { s.heard, s.heardBefore = now, s.heard }

func (s *clockState) ticks(at time.Duration) uint64 {
	if !s.synced {
		return 0
	}
	return s.estimate.Ticks(at)
}

func (s *clockState) extend(clock uint32, at time.Duration) uint64 {
	if !s.synced {
		return 0
	}
	return s.estimate.Extend(clock, at)
}
