package mcu

import (
	"context"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/safety"
)

const (
	// The watcher makes a connection look at the time about once a second. After a gap of longestGap, the
	// process has been stopped.
	longestGap = 2 * time.Second
	// If the wall clock gains this much on the monotonic one, which stands still while most machines sleep,
	// the machine has slept. Or else its clock was set, which costs one needless reading of the MCU's.
	shortestSleep = 20 * time.Millisecond
	// clockPatience is how long after a suspension conversions wait for a reading of the MCU's clock.
	clockPatience = 250 * time.Millisecond
)

// A suspension finds out that the host has not been running, so that the estimate of the MCU's clock is stale.
type suspension struct {
	// The latest look at the two clocks of the host. Wall is 0 before the first.
	monotonic, wall time.Duration

	stale   bool          // until the MCU's clock has been read again
	noticed time.Duration // when that last became so
	slept   time.Duration // how much time the monotonic clock may have missed
}

// look takes a reading of both clocks, and reports whether the host was suspended since the last.
func (s *suspension) look(monotonic, wall time.Duration) bool {
	first, gap := s.wall == 0, monotonic-s.monotonic
	missed := max(wall-s.wall-gap, 0)
	s.monotonic, s.wall = monotonic, wall
	if first || gap < longestGap && missed < shortestSleep {
		return false
	}
	s.stale, s.noticed, s.slept = true, monotonic, s.slept+missed
	return true
}

// noticeSuspensionLocked precedes every use of the estimate. After a suspension it holds the commands that
// have a clock, and has the watcher read the MCU's. It returns the time, which it has had to read.
func (c *Conn) noticeSuspensionLocked() (now time.Duration) {
	host := time.Now()
	now = host.Sub(c.epoch)
	if c.clock.synced && c.clock.suspension.look(now, time.Duration(host.UnixNano())) {
		c.traffic.link.SetClockStale(true)
		c.wakeWatcherLocked()
	}
	return now
}

// resumeClockLocked takes the first sample after a suspension, which is then added to the estimate.
func (c *Conn) resumeClockLocked(s sample) {
	if c.clock.estimate.Time(s.ticks) > s.received+shortestSleep {
		safety.Of(c).ClockJumped()
	}
	c.clock.estimate.Resume(s.sent, s.received, s.ticks)
	c.clock.suspension.stale, c.clock.suspension.slept = false, 0
	c.traffic.link.SetClockStale(false)
	c.traffic.calls.wake(converting)
}

// awaitClockYielding waits, if the host has just been suspended, until the estimate is sound again. It gives up
// on a link that is out, so that no device is kept from turning off.
func (c *Conn) awaitClockYielding() {
	c.noticeSuspensionLocked()
	s := &c.clock.suspension
	if !s.stale {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), s.noticed+clockPatience-c.now())
	defer cancel()
	k := c.traffic.calls.begin(nil)
	defer c.traffic.calls.end(k)
	k.stage = converting
	_ = k.waitYielding(ctx, func() bool { return !s.stale })
}
