package link

import (
	"cmp"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link/recovery"
	"github.com/kgen-project/kgen/runtime/wire"
)

// The first command of a burst leaves at once, since nothing shows that more will follow. The others gather
// until its ack, so that they share blocks and a write. They leave sooner if they become many, if anything else is
// written, or if a command joins them that must not wait: a query, a stop, or one that is due by its clock.
const (
	// burstGap is how soon a command must follow its queue's latest block to count as part of a burst.
	burstGap = time.Millisecond
	// Nothing gathers where the ack would take longer than slowLink.
	slowLink = 10 * time.Millisecond
	// On a link as quick as fastLink, a write costs more than the time that it gains. So half a window gathers
	// there, and a backlog is left until half of the window is free, while the other half keeps the MCU busy.
	fastLink   = 2 * time.Millisecond
	halfWindow = recovery.MaxBlocks / 2
)

// gathers reports whether q should wait for the ack of its latest block, or for more commands.
func (l *Link[T]) gathers(q *Queue[T], now time.Duration) bool {
	if q.latest < l.sender.Acked() || now-l.block(q.latest).sentAt >= burstGap || l.sender.RTT() >= slowLink {
		return false
	}
	l.enough = wire.MaxContent
	if l.sender.RTT() < fastLink {
		l.enough *= halfWindow
	}
	return l.mayGather(q)
}

// mayGather reports whether nothing in q is a reason to send it now.
func (s *scheduler[T]) mayGather(q *Queue[T]) bool {
	c := q.at(0)
	patient := c.due|c.MinClock|c.ReqClock == 0 || c.due > s.clock+s.lead && c.due != NoClock
	return patient && q.hurried == 0 && q.priority == Normal && q.bytes < s.enough && q.n < q.size
}

// gatherKey returns when q is due by its clock, and so stops gathering though no ack has come.
func (q *Queue[T]) gatherKey() uint64 { return cmp.Or(q.at(0).due, NoClock) }

// Hurry makes the next Pack send the commands that are gathering.
func (s *scheduler[T]) Hurry() {
	for _, q := range s.lanes[gathering] {
		q.hurried = q.n
	}
}
