package recovery

import (
	"math"
	"math/rand/v2"
	"time"
)

const (
	minTimeout = 25 * time.Millisecond
	maxTimeout = 5 * time.Second
	// granularity keeps the timeout above a round trip that never varies.
	granularity = 10 * time.Millisecond
	// Backoff stops at maxBackoff, so that a lossy link gets many tries before it is called silent.
	maxBackoff = 130 * time.Millisecond
	// After a timeout, the next ones are longer by a random share of up to maxJitter. Otherwise a late ack could
	// follow a retransmission by a usual round trip every time, and hide that the timeout was spurious.
	maxJitter = 0.5
	// floorStep is how much longer each spurious timeout makes the next. Blocks that overran a stalled MCU wait for that.
	floorStep = 4

	// Silence is how long an MCU may make no progress, unless its sender is given another limit.
	Silence = 5 * time.Second
	// To count as silent, it must also have missed silentTries retransmissions, lastTries apart once the time is up,
	// because time alone may have passed while the host was suspended.
	silentTries = 5
	lastTries   = 100 * time.Millisecond
)

// A timer is the retransmission timer of RFC 6298, but for one thing. Its backoff ends at any progress, since a lossy
// line gives few samples, and only a spurious timeout makes the next one longer.
type timer struct {
	deadline time.Duration
	progress time.Duration // when a block last arrived or was acknowledged
	silence  time.Duration // the longest time without progress

	smoothed, variation time.Duration // SRTT and RTTVAR
	minRTT              time.Duration
	sampled             bool

	// Since the last progress.
	backoff int // timeouts
	tries   int // retransmissions, whatever their cause

	// Since the last sample.
	jitter float64
	floor  time.Duration // the least timeout

	random rand.PCG // always seeded alike, so that a run in virtual time can be repeated
}

func (t *timer) timeout() time.Duration {
	base := max(t.longestRTT(), minTimeout)
	timeout := min(base<<min(t.backoff, 8), max(2*base, maxBackoff))
	timeout += time.Duration(t.jitter * float64(timeout))
	return min(max(timeout, t.floor), maxTimeout)
}

// longestRTT returns the round trip that hardly any exceeds.
func (t *timer) longestRTT() time.Duration { return t.smoothed + max(granularity, 4*t.variation) }

// sample takes the round trip of a block that was sent only once.
func (t *timer) sample(rtt time.Duration) {
	if t.sampled {
		t.variation += ((t.smoothed - rtt).Abs() - t.variation) / 4
		t.smoothed += (rtt - t.smoothed) / 8
		t.minRTT = min(t.minRTT, rtt)
	} else {
		t.smoothed, t.variation, t.minRTT, t.sampled = rtt, rtt/2, rtt, true
	}
	t.jitter, t.floor = 0, 0
}

// usual reports whether an ack that comes this long after a retransmission is likely to be the answer to it.
func (t *timer) usual(elapsed time.Duration) bool {
	const slack = time.Millisecond
	return t.minRTT-slack <= elapsed && elapsed <= t.smoothed+4*t.variation+slack
}

// raiseFloor gives the next block time for a sample. It goes by steps, since one long delay is more often a stall than
// a longer round trip.
func (t *timer) raiseFloor() { t.floor = floorStep * max(t.floor, t.longestRTT(), minTimeout) }

// limitFloor takes the time from a block's first transmission to its ack, which is the most that a round trip can be.
func (t *timer) limitFloor(delay time.Duration) { t.floor = min(t.floor, delay+delay/2) }

// restart notes progress, with more still to be acknowledged.
func (t *timer) restart(now time.Duration) {
	t.stop(now)
	t.arm(now)
}

// stop notes progress that leaves nothing to wait for.
func (t *timer) stop(now time.Duration) {
	t.progress, t.deadline = now, Never
	t.backoff, t.tries = 0, 0
}

func (t *timer) expire(now time.Duration) {
	t.backoff++
	t.jitter = maxJitter * float64(t.random.Uint64()) / math.MaxUint64
	t.countTry()
	t.arm(now)
}

func (t *timer) countTry() { t.tries++ }

// arm starts a timeout, which ends no later than the MCU would be silent.
func (t *timer) arm(now time.Duration) {
	limit := max(t.progress+t.silence, now+lastTries)
	if t.tries >= silentTries {
		limit = max(t.progress+t.silence, now)
	}
	t.deadline = min(now+t.timeout(), limit)
}

func (t *timer) silent(now time.Duration) bool {
	return now-t.progress >= t.silence && t.tries >= silentTries
}
