package safety

import (
	"math"
	"time"
)

// A command that arrives after its time shuts the MCU down. So it leaves early by a lead, which
// lets it be lost a few times.
const (
	// The lead is soundLead, or lossyLead on a link that loses blocks, plus leadTrips round trips.
	soundLead, lossyLead = 100 * time.Millisecond, 300 * time.Millisecond
	leadTrips            = 5
	// longestLead is short enough that firmware with the fastest clock does not take the
	// time for one in the past.
	longestLead = 2500 * time.Millisecond

	// On a slow line a retransmission takes many round trips, as it repeats all that is in flight.
	// So the lead grows by one for each lossBytes that were sent again lately, up to mostLosses.
	lossBytes, mostLosses = 16, 64
	// shortestTrip stands in for a shorter round trip there, as a loss also costs a timeout.
	shortestTrip = 5 * time.Millisecond
	// A loss counts half as much after each lossHalfLife, and below forgottenLoss not at all.
	lossHalfLife  = 30 * time.Second
	forgottenLoss = 0.01
)

// Notice returns how far ahead to start what only has to begin soon, such as a sensor's reports. It
// outlasts a host that is held up, and several losses.
func Notice(roundTrip, timeout time.Duration) time.Duration {
	return min(250*time.Millisecond+roundTrip+timeout, longestLead)
}

// A linkRecord follows how the link has done lately.
type linkRecord struct {
	// leastTrip is a property of the line, which the next host on it measures alike.
	leastTrip time.Duration
	losses    float64
	resent    uint64 // all the bytes that had been sent again at the latest update
	updated   time.Time
}

// Lead returns how long before its time a command should leave, given the connection's round
// trip and its count of bytes that were sent again.
func (d *Devices) Lead(roundTrip time.Duration, resent uint64, now time.Time) time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	r := &d.link
	if r.updated.IsZero() || roundTrip < r.leastTrip {
		r.leastTrip = roundTrip
	}
	if now.After(r.updated) {
		r.losses *= math.Exp2(-float64(now.Sub(r.updated)) / float64(lossHalfLife))
		r.updated = now
	}
	if resent > r.resent {
		r.losses, r.resent = min(r.losses+float64(resent-r.resent)/lossBytes, mostLosses), resent
	}
	if r.losses < forgottenLoss {
		return min(soundLead+leadTrips*roundTrip, longestLead)
	}
	return leadAfterLosses(r.losses, roundTrip, r.leastTrip)
}

func leadAfterLosses(losses float64, roundTrip, leastTrip time.Duration) time.Duration {
	forLosses := time.Duration(losses * float64(max(leastTrip, shortestTrip)))
	return min(lossyLead+leadTrips*roundTrip+forLosses, longestLead)
}

// EarlierHostEnds returns the latest time for which the host before this one can have sent a
// command, however many blocks it had lost. It may have found the round trip somewhat longer.
func (d *Devices) EarlierHostEnds(roundTrip time.Duration) time.Time {
	return d.began.Add(leadAfterLosses(mostLosses, 2*max(roundTrip, shortestTrip), roundTrip+roundTrip/4))
}
