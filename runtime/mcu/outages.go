package mcu

import (
	"time"

	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/outage"
)

// noteOutageLocked logs an outage if blocks have been waiting for their ack much longer than usual. It
// comes before any input is handled, which may end the outage or tell of a shutdown.
func (c *Conn) noteOutageLocked(now time.Duration) {
	l := c.traffic.link
	if sent, ok := l.WaitingSince(); ok && now-sent >= outage.Shortest && now-sent-l.Stats().RTT >= outage.Shortest {
		c.outages.Add(c.outageLocked(sent, now))
	}
}

// noteLossLocked logs the outage with which the connection ends.
func (c *Conn) noteLossLocked() {
	now := c.now()
	sent, ok := c.traffic.link.WaitingSince()
	if !ok {
		sent = now
	}
	o := c.outageLocked(sent, now)
	o.Lost = true
	c.outages.Add(o)
}

func (c *Conn) outageLocked(began, now time.Duration) outage.Outage {
	o := outage.Outage{Began: c.epoch.Add(began), Ended: c.epoch.Add(now)}
	c.traffic.link.Underway(c.clock.ticks(now), func(g *tag) {
		if g.ticket != 0 && g.kind == halt.Ordinary {
			o.Commands, o.Updates = true, o.Updates || c.feedsWatchdog(g)
		}
	})
	return o
}

func (c *Conn) feedsWatchdog(g *tag) bool {
	return g.object != 0 && c.outages.Watches(g.oid())
}

// noteShutdownLocked closes the log of outages, at the news of a shutdown.
func (c *Conn) noteShutdownLocked(s *halt.Shutdown, now time.Duration) {
	var at time.Time
	if s.Clock != 0 {
		at = c.epoch.Add(c.clock.estimate.Time(s.Clock))
	}
	c.outages.Shutdown(at, c.epoch.Add(now))
}
