// Package clocksync relates an MCU's clock to the host's.
//
// Feed an [Estimator] one reading of the MCU's clock about every second, with
// the host times between which it was read, and it converts both ways. Host
// time is a [time.Duration] since any fixed epoch. The package does no I/O and
// reads no clock. Accuracy comes with the number of readings, so it pays to
// take them faster at first.
//
// A reading bounds the offset between the clocks from both sides, since no
// message arrives before it is sent. The estimate is the middle of the
// straight band that fits between the bounds of many readings. Only the
// shortest delays in each direction touch that band, so slow round trips cost
// no accuracy. Half of any constant difference between the two directions'
// delays remains as an error, which no method can see.
package clocksync

import (
	"math"
	"time"
)

const (
	// A sample is plausible if it agrees with the one before to within
	// plausibleDrift of the time between them, plus plausibleSlack. An RC
	// oscillator can be off by 2%.
	plausibleDrift = 0.05
	plausibleSlack = 100 * time.Millisecond
)

// A sample says that the MCU's clock read ticks between sent and received.
type sample struct {
	sent, received time.Duration
	ticks          uint64
	traffic        Traffic
}

// An Estimator converts between host time and MCU ticks. It does not allocate,
// and is not safe for concurrent use. Until its first sample it puts tick 0 at
// time 0.
type Estimator struct {
	// The estimate: the clock reads baseTicks at baseTime.
	baseTime   time.Duration
	baseTicks  uint64
	ticksPerNs float64
	nsPerTick  float64

	nominal float64 // ticks a second, as the firmware declares
	history history
	band    band

	shortestTrip, longestTrip time.Duration // of the latest samples on a clear line
}

// New returns an Estimator for a clock whose nominal rate is freq ticks a
// second. A rate below 1 counts as 1.
func New(freq float64) *Estimator {
	e := &Estimator{nominal: 1}
	if freq > 1 {
		e.nominal = freq
	}
	e.Reset()
	return e
}

// Reset forgets every sample.
func (e *Estimator) Reset() {
	e.history.count = 0
	e.set(sample{}, line{})
}

// Resume takes the first sample after the host was suspended, before that is added. If it contradicts the
// estimate, the earlier samples are forgotten. The clock's rate stays as it was measured.
func (e *Estimator) Resume(sent, received time.Duration, ticks uint64) {
	if at := e.Time(ticks); at < sent || at > received {
		e.history.count = 0
	}
}

// Add records that the MCU's clock read ticks at some moment between sent and
// received. A sample that is not [Estimator.Plausible] starts the estimate
// afresh, and one that is older than the last is ignored.
func (e *Estimator) Add(sent, received time.Duration, ticks uint64) {
	e.AddAmid(Clear, sent, received, ticks)
}

// set makes l, which is relative to s, the estimate.
func (e *Estimator) set(s sample, l line) {
	e.baseTime = s.sent + time.Duration(math.Round(l.offset*1e9))
	e.baseTicks = s.ticks
	e.nsPerTick = (1 + l.slope) * 1e9 / e.nominal
	e.ticksPerNs = 1 / e.nsPerTick
}

// Plausible reports whether drift and round-trip times can explain a sample,
// given the last one. If not, the MCU restarted or the host was suspended. A
// first sample is always plausible.
func (e *Estimator) Plausible(sent, received time.Duration, ticks uint64) bool {
	if e.history.count == 0 {
		return true
	}
	last := e.history.at(0)
	elapsed := difference(ticks, last.ticks) * e.nsPerTick
	least, most := float64(sent-last.received), float64(received-last.sent)
	margin := float64(plausibleSlack) + plausibleDrift*math.Abs(most)
	return least-margin <= elapsed && elapsed <= most+margin
}

// Frequency returns the measured rate of the MCU's clock, in ticks a second of
// host time.
func (e *Estimator) Frequency() float64 { return e.ticksPerNs * 1e9 }

// Error returns the most by which the estimate can be wrong at the latest sample. Each recent sample bounds
// it from both sides, as long as the clock has kept its rate since.
func (e *Estimator) Error() time.Duration {
	if e.history.count == 0 {
		return 0
	}
	ahead, behind := time.Duration(math.MaxInt64), time.Duration(math.MaxInt64)
	for age := range min(e.history.count, envelopeWindow) {
		s := e.history.at(age)
		at := e.Time(s.ticks)
		ahead, behind = min(ahead, s.received-at), min(behind, at-s.sent)
	}
	return max(ahead, behind, 0)
}

// Ticks returns the MCU's clock at a host time, or 0 for a time before the
// clock started.
func (e *Estimator) Ticks(at time.Duration) uint64 {
	ahead := (float64(at) - float64(e.baseTime)) * e.ticksPerNs
	if ahead < 0 {
		return e.baseTicks - min(e.baseTicks, round(-ahead))
	}
	return e.baseTicks + min(math.MaxUint64-e.baseTicks, round(ahead))
}

// Time returns the host time at which the MCU's clock reads ticks, or the
// nearest time that a Duration can hold. It is the inverse of
// [Estimator.Ticks].
func (e *Estimator) Time(ticks uint64) time.Duration {
	switch at := float64(e.baseTime) + difference(ticks, e.baseTicks)*e.nsPerTick; {
	case at >= math.MaxInt64:
		return math.MaxInt64
	case at <= math.MinInt64:
		return math.MinInt64
	default:
		return time.Duration(math.Round(at))
	}
}

// Extend returns the 64-bit clock whose low half is clock and that is nearest
// to the estimate for the given time.
func (e *Estimator) Extend(clock uint32, at time.Duration) uint64 {
	now := e.Ticks(at)
	ahead := int64(int32(clock - uint32(now)))
	if ahead < 0 && uint64(-ahead) > now {
		return uint64(clock)
	}
	return now + uint64(ahead)
}

// difference returns a-b, exactly where they are near each other.
func difference(a, b uint64) float64 {
	if a < b {
		return -float64(b - a)
	}
	return float64(a - b)
}

// round returns the uint64 nearest to x, which is not negative.
func round(x float64) uint64 {
	if x >= math.MaxUint64 {
		return math.MaxUint64
	}
	return uint64(x + 0.5)
}
