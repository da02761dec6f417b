package firmware

// An Instant is a reading of the MCU's clock, which wraps. Two compare rightly if they
// are less than half of its range apart.
type Instant uint32

// Ticks is a length of time on the MCU's clock.
type Ticks uint32

const maxTicks = ^Ticks(0)

// Add returns the instant that comes d later.
func (t Instant) Add(d Ticks) Instant { return t + Instant(d) }

// Before reports whether t comes before u.
func (t Instant) Before(u Instant) bool { return int32(t-u) < 0 }

// longestWait is in milliseconds. A small chip multiplies quickly by a power of two.
const longestWait = 64

// clock is the board's clock, with what waits for it.
type clock struct {
	first   *Timer  // of those that are scheduled, which are in the order of their times
	last    Instant // the latest reading that counted towards wraps
	firing  bool    // a timer's handler is running
	firedAt Instant // the time that it had
	wraps   uint32

	lead        Ticks // how long before a punctual timer the loop begins nothing else
	millisecond Ticks
	minPeriod   Ticks // about what it takes to serve a timer
}

func (c *clock) start(board Board) {
	hz := board.Frequency()
	c.last, c.millisecond, c.minPeriod = board.Now(), Ticks(hz/1000), Ticks(max(hz/500_000, 1))
}

// wakeAt returns until when an idle loop may wait. That is the time of the next timer, or an earlier one at which
// the watchdog must be fed.
func (c *clock) wakeAt(now Instant) Instant {
	if at := now.Add(longestWait * c.millisecond); c.first == nil || at.Before(c.first.at) {
		return at
	}
	return c.first.at - Instant(c.lead)
}

// Now reads the clock.
func (m *MCU) Now() Instant { return m.board.Now() }

// Milliseconds returns n milliseconds in ticks. If Ticks cannot hold that, it returns the
// largest value, which no timer takes.
func (m *MCU) Milliseconds(n uint32) Ticks {
	if n > m.maxMilliseconds {
		return maxTicks
	}
	return Ticks(n) * m.clock.millisecond
}

// Uptime returns the ticks since boot.
func (m *MCU) Uptime() uint64 {
	c, now := &m.clock, m.Now()
	if now < c.last {
		c.wraps++
	}
	c.last = now
	return uint64(c.wraps)<<32 | uint64(now)
}

// SetUptime is for a board that pretends to have run for a while. The low 32 bits are
// what its clock reads.
func (m *MCU) SetUptime(ticks uint64) {
	m.clock.wraps, m.clock.last = uint32(ticks>>32), Instant(ticks)
}
