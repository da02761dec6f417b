package timeline

import (
	"time"

	"github.com/kgen-project/kgen/internal/clocksync"
)

const (
	// firstWrap is where the count of ticks starts, so that clocks before the first reading have a count too.
	firstWrap = 1 << 56
	// leastSpacing is the least time between two readings that are used. Fitting the estimate is slow, and
	// a host may read the clock without pause.
	leastSpacing = 20 * time.Millisecond
)

// A clock turns readings of an MCU's clock into times, with the estimator that a connection uses.
// A timeline has only the low 32 bits of each reading.
type clock struct {
	state     clockState
	nominal   float64
	estimator *clocksync.Estimator // unless the state is unread
	latest    time.Duration        // when the latest reading that was used had arrived
}

type clockState uint8

const (
	unread clockState = iota
	estimated
	fixed // by the host's own estimate
)

func plausible(hertz float64) bool { return hertz >= 1e3 && hertz <= 1e11 }

func (c *clock) known() bool { return c.state != unread }

func (c *clock) forget() { c.state = unread }

func (c *clock) setNominal(hertz float64) {
	if plausible(hertz) && hertz != c.nominal && c.state != fixed {
		*c = clock{nominal: hertz}
	}
}

func (c *clock) fix(hertz float64, when time.Duration, low uint32) {
	if plausible(hertz) {
		c.state, c.estimator = fixed, clocksync.New(hertz)
		c.estimator.Add(when, when, firstWrap+uint64(low))
	}
}

// timeOf returns the time of the count that has these low bits and is nearest to a time, which
// is how firmware takes a clock too.
func (c *clock) timeOf(low uint32, near time.Duration) time.Duration {
	return c.estimator.Time(c.estimator.Extend(low, near))
}

// sample takes a reading that was made between two times.
func (c *clock) sample(low uint32, from, to time.Duration) {
	if c.state == fixed || c.nominal == 0 {
		return
	}
	if c.state == unread {
		c.state, c.estimator, c.latest = estimated, clocksync.New(c.nominal), to
		c.estimator.Add(from, to, firstWrap+uint64(low))
		return
	}
	ticks := c.estimator.Extend(low, from)
	if to-c.latest >= leastSpacing || !c.estimator.Plausible(from, to, ticks) {
		c.estimator.Add(from, to, ticks)
		c.latest = to
	}
}
