package mcu

import (
	"cmp"
	"time"
)

// Stats are a connection's counters, since it was opened, and its gauges.
type Stats struct {
	BytesSent     uint64 // retransmitted ones included
	BytesReceived uint64
	InvalidBytes  uint64 // received, but in no good block

	Retransmits        uint64 // times that the unacknowledged blocks were sent again
	RetransmittedBytes uint64

	RTT     time.Duration // smoothed round-trip time
	Timeout time.Duration // before the next retransmit
	// LongestOutage is the longest that a block has waited for its ack, of those that were at least 20 ms late.
	LongestOutage time.Duration

	Queued         int // commands that wait to be sent, in all queues
	Unacknowledged int // commands that are queued or in flight

	DroppedResponses uint64 // because a handler's queue was full
	InvalidResponses uint64 // unknown, malformed, or with a value that does not fit its field

	// Load is the share of the time, from 0 to 1, for which the MCU was awake, by the report that it sends
	// every 5 s. It is 0 until the first, and for firmware that sends none.
	Load float64

	// MoveQueueSize is the number of places in the MCU's move queue, or 0 before [Config.Apply].
	// MoveQueueUsed is how many are taken now, and MoveQueuePeak the most that have been.
	MoveQueueSize, MoveQueueUsed, MoveQueuePeak int

	// LeastLead is the least time that any command had to spare before its ReqClock, when its ack came.
	// As it nears 0, "Timer too close" becomes likely. It is 0 until such a command has been acknowledged.
	LeastLead time.Duration

	// ClockError bounds how far [Clock] was from the MCU's true time at the latest reading. The usual error is
	// much less. ClockDrift is how fast the MCU's clock runs against the host's, in parts per million.
	ClockError time.Duration
	ClockDrift float64
}

// loadPeriod is how often firmware reports its load.
const loadPeriod = 5 * time.Second

// Stats returns the connection's counters and gauges.
func (c *Conn) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	s, l := c.stats, c.traffic.link.Stats()
	s.InvalidBytes, s.Retransmits, s.RetransmittedBytes = l.InvalidBytes, l.Retransmits, l.RetransmittedBytes
	s.RTT, s.Timeout, s.LongestOutage = l.RTT, l.Timeout, c.outages.Longest()
	s.Queued = c.traffic.link.Queued() - c.traffic.own.waiting.Len()
	s.Unacknowledged = c.traffic.halt.All().Unfinished()
	s.MoveQueueSize, s.MoveQueueUsed, s.MoveQueuePeak = c.traffic.link.Places(c.clock.ticks(c.now()))
	if c.clock.synced {
		s.ClockError = c.clock.estimate.Error()
		s.ClockDrift = (c.clock.estimate.Frequency()/c.clock.nominal - 1) * 1e6
	}
	return s
}

// noteLead takes the time that a block had to spare. Since 0 stands for none yet, a lead of 0 counts as just late.
func (s *Stats) noteLead(lead time.Duration) {
	lead = cmp.Or(lead, -1)
	if s.LeastLead == 0 || lead < s.LeastLead {
		s.LeastLead = lead
	}
}
