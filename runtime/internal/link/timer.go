package link

import "time"

const (
	minTimeout = 25 * time.Millisecond
	maxTimeout = 5 * time.Second
	// Doubling stops here, so that a lossy link gets several tries before it is
	// called silent.
	maxBackoff = 800 * time.Millisecond
	// granularity keeps the timeout above a round trip that never varies.
	granularity = 10 * time.Millisecond

	silence = 5 * time.Second
	// Silence also takes this many timeouts, because time alone may have passed
	// while the host was suspended.
	silentTimeouts = 5
)

// A timer is the retransmission timer of RFC 6298.
type timer struct {
	deadline time.Duration
	progress time.Duration // when a block was last acknowledged

	smoothed, variation time.Duration
	sampled             bool

	backoff  int // doublings
	unproven int // timeouts since the last sample
	timeouts int // since the last progress
}

func (t *timer) timeout() time.Duration {
	base := min(max(t.smoothed+max(granularity, 4*t.variation), minTimeout), maxTimeout)
	// The linear term outgrows a longer round trip that forgive mistakes for loss.
	stretched := (base + base*time.Duration(min(t.unproven, 32))/8) << min(t.backoff, 8)
	return min(stretched, max(2*base, maxBackoff), maxTimeout)
}

// sample takes the round trip of a block that was sent only once.
func (t *timer) sample(rtt time.Duration) {
	if t.sampled {
		t.variation += ((t.smoothed - rtt).Abs() - t.variation) / 4
		t.smoothed += (rtt - t.smoothed) / 8
	} else {
		t.smoothed, t.variation, t.sampled = rtt, rtt/2, true
	}
	t.backoff, t.unproven = 0, 0
}

// forgive takes the time from a retransmission to its ack. That is no sample, as
// the ack may be the original's. But if it is a usual round trip, the block was
// most likely lost, and on a link where few blocks get through at the first try
// the timeout would otherwise only ever double.
func (t *timer) forgive(elapsed time.Duration) {
	if elapsed <= t.smoothed+4*t.variation+time.Millisecond {
		t.backoff = 0
	}
}

func (t *timer) restart(now time.Duration) {
	t.progress, t.timeouts, t.deadline = now, 0, now+t.timeout()
}

func (t *timer) stop(now time.Duration) { t.progress, t.timeouts, t.deadline = now, 0, Never }

func (t *timer) expire(now time.Duration) {
	t.backoff++
	t.unproven++
	t.timeouts++
	t.deadline = now + t.timeout()
	if limit := t.progress + silence; limit > now {
		t.deadline = min(t.deadline, limit)
	}
}

func (t *timer) silent(now time.Duration) bool {
	return now-t.progress >= silence && t.timeouts >= silentTimeouts
}
