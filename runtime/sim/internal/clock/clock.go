// Package clock is the simulation's present, in the host's time and in the ticks of the MCU's
// crystal. It stands still until it is moved, so each event happens at its own time, however
// late the computer gets to it.
package clock

import (
	"math"
	"time"
)

// Never is a time that does not come.
const Never time.Duration = math.MaxInt64

// A Clock is a moment of the simulation. Its times count from its epoch.
type Clock struct {
	epoch time.Time
	now   time.Duration
	ticks int64

	nominal, actual float64 // ticks a second
	baseTime        time.Duration
	baseTicks       int64 // at baseTime, since when the crystal has had its actual rate
}

// New returns a clock that reads zero at epoch, and makes so many ticks in a second.
func New(epoch time.Time, hertz uint32) *Clock {
	return &Clock{epoch: epoch, nominal: float64(hertz), actual: float64(hertz)}
}

// Epoch returns the host's time at which the simulation began.
func (c *Clock) Epoch() time.Time { return c.epoch }

// Now returns the present.
func (c *Clock) Now() time.Duration { return c.now }

// Ticks returns what the MCU's clock reads at present.
func (c *Clock) Ticks() int64 { return c.ticks }

// Frequency returns the ticks that the firmware takes for a second.
func (c *Clock) Frequency() uint32 { return uint32(c.nominal) }

// MoveTo makes t the present.
func (c *Clock) MoveTo(t time.Duration) { c.now, c.ticks = t, c.TicksAt(t) }

// MoveToTick moves on until the MCU's clock reads ticks, unless that has passed. It does not
// move, and returns false, if that comes after limit.
func (c *Clock) MoveToTick(ticks int64, limit time.Duration) bool {
	if ticks > c.TicksAt(limit) {
		return false
	}
	c.now, c.ticks = min(max(c.now, c.TimeOf(ticks)), limit), max(c.ticks, ticks)
	return true
}

// Boot sets the MCU's clock to that of a board which has run for a time.
func (c *Clock) Boot(uptime time.Duration) {
	c.ticks = c.Span(uptime)
	c.baseTime, c.baseTicks = c.now, c.ticks
}

// SetDrift makes the crystal run fast by so many parts per million, from now on.
func (c *Clock) SetDrift(ppm float64) {
	c.baseTime, c.baseTicks, c.actual = c.now, c.ticks, c.nominal*(1+ppm/1e6)
}

// TicksAt returns what the MCU's clock reads at t.
func (c *Clock) TicksAt(t time.Duration) int64 {
	return c.baseTicks + int64(math.Round(float64(t-c.baseTime)*c.actual/1e9))
}

// TimeOf returns a time at which the MCU's clock has just reached ticks.
func (c *Clock) TimeOf(ticks int64) time.Duration {
	t := c.baseTime + time.Duration(math.Ceil(float64(ticks-c.baseTicks)*1e9/c.actual))
	for c.TicksAt(t) < ticks { // after months, a float64 is coarser than a nanosecond
		t++
	}
	return t
}

// Span returns d in ticks, as the firmware would work it out.
func (c *Clock) Span(d time.Duration) int64 { return int64(math.Round(d.Seconds() * c.nominal)) }

// Extend returns the 64-bit clock that a 32-bit one means: the nearest to the present.
func (c *Clock) Extend(low uint32) int64 { return c.ticks + int64(int32(low-uint32(c.ticks))) }
