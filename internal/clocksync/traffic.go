package clocksync

import "time"

// envelopeWindow samples are enough that one of them has left without delay.
const envelopeWindow = 8

// Traffic says what else was on the line during a sample.
type Traffic uint8

const (
	// Clear means that there was nothing else.
	Clear Traffic = iota
	// Responses means that the request had the line to itself, but the answer may have waited behind others.
	Responses
	// Unknown means that either may have waited.
	Unknown
)

// AddAmid is [Estimator.Add] for a line that may carry other traffic.
//
// While responses fill the line no answer is quick, and the estimate would fall behind by half of their wait. So an
// answer that is slower than any on the clear line counts as having come the shortest round trip after its request.
func (e *Estimator) AddAmid(traffic Traffic, sent, received time.Duration, ticks uint64) {
	if !e.Plausible(sent, received, ticks) {
		e.Reset()
	}
	if e.history.count > 0 && ticks < e.history.at(0).ticks {
		return
	}
	if traffic == Responses && e.longestTrip > 0 && received-sent > e.longestTrip {
		received = min(received, e.latestStart(sent, ticks)+e.shortestTrip)
	}
	s := sample{sent: sent, received: max(sent, received), ticks: ticks, traffic: traffic}
	e.history.add(s)
	if traffic == Clear {
		trips := e.history.trips(new([jitterWindow]time.Duration), Clear)
		e.shortestTrip, e.longestTrip = trips[0], trips[len(trips)-1]
	}
	e.set(s, e.fit())
}

// latestStart returns when a request that reads ticks would have left if it had met no delay, going by the quickest of
// the recent ones. This one may have been held up too, as by a retransmission.
func (e *Estimator) latestStart(sent time.Duration, ticks uint64) time.Duration {
	for age := range min(e.history.count, envelopeWindow) {
		s := e.history.at(age)
		sent = max(sent, s.sent+time.Duration(difference(ticks, s.ticks)*e.nsPerTick))
	}
	return sent
}
