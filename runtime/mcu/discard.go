package mcu

import (
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// This file has every reason for which a queued command is never sent. Each takes
// whole batches, and ends the queries that are among them.

// abandon gives up what the program has asked for, at a stop or a shutdown, so that
// none of it runs after a clear. What stays are the plain commands that the MCU runs in
// a shutdown and that can go at once, such as reset.
func (t *traffic) abandon(cause *halt.Shutdown) {
	safety.Of(t.calls.conn).Halt(shutdownError(cause))
	for _, k := range t.calls.live {
		if k.origin != nil {
			k.fail(shutdownError(cause))
		}
	}
	t.withdraw(nil, halt.Loss{Shutdown: cause}, func(c *command, _ bool) bool {
		stays := c.Tag.kind == halt.Stop || c.Tag.kind == halt.RunsInShutdown && !timed(c) && c.Tag.call == nil
		return c.Tag.ticket != 0 && !stays
	})
}

// discardRefused is called before a clear is queued. It discards the queued commands that the MCU would
// refuse, which could otherwise leave after the clear and run.
func (t *traffic) discardRefused(cause *halt.Shutdown) {
	t.withdraw(nil, halt.Loss{Shutdown: cause}, func(c *command, _ bool) bool {
		return c.Tag.ticket != 0 && c.Tag.kind == halt.Ordinary
	})
}

// discardOvertaken is called when a clear has left. A clear either ends a shutdown, perhaps one whose
// message was lost, or causes one. So the commands that were queued before it must not run after it. Nor
// must the rest of another batch, whose first part the MCU may have refused.
func (t *traffic) discardOvertaken(clearTicket uint64) {
	if cause := t.halt.Suspected(); cause != nil {
		t.withdraw(nil, halt.Loss{Shutdown: cause}, func(c *command, begun bool) bool {
			earlier := c.Tag.ticket != 0 && c.Tag.ticket < clearTicket && c.Tag.kind == halt.Ordinary
			return earlier || begun && c.Tag.ticket != clearTicket
		})
	}
}

// discardOverdue empties a queue whose first command is too late to be sent. What is
// behind that was planned to follow it.
func (t *traffic) discardOverdue(q *Queue) {
	for _, k := range t.calls.live {
		if k.into == q && (k.stage == inLine || k.stage == blocked) {
			k.fail(errBehindLate)
		}
	}
	t.withdraw(q, halt.Loss{TooLate: true}, func(*command, bool) bool { return true })
	safety.Lose(&q.tether)
}

// takeBack is the program's Discard. It returns how many commands were taken out of q.
func (t *traffic) takeBack(q *Queue) int {
	for _, k := range t.calls.live {
		if k.origin != q {
			continue
		}
		k.mayRepeat = false
		if k.stage == inLine || k.stage == blocked || k.stage == resting {
			k.fail(ErrDiscarded)
		}
	}
	before := q.waiting.Len()
	t.withdraw(q, halt.Loss{}, func(_ *command, begun bool) bool { return !begun })
	t.withdraw(t.repeats, halt.Loss{}, func(c *command, begun bool) bool { return !begun && c.Tag.call.origin == q })
	return before - q.waiting.Len()
}

// cancel takes back the commands of a query whose caller has given up, unless some have left.
func (t *traffic) cancel(k *call) {
	t.withdraw(k.into, halt.Loss{}, func(c *command, begun bool) bool { return c.Tag.call == k && !begun })
}

// withdraw takes the batches in which drop finds a command out of q, or out of all
// queues if q is nil.
func (t *traffic) withdraw(q *Queue, why halt.Loss, drop func(c *command, begun bool) bool) {
	var waiting *link.Queue[tag]
	if q != nil {
		waiting = q.waiting
	}
	t.link.Withdraw(waiting, drop, func(g tag) {
		if g.ticket != 0 {
			t.halt.Withdrawn(g.entry(), why)
		}
		if g.call != nil {
			g.call.unsent--
		}
		if g.query != nil {
			if k := t.queries.Withdraw(g.query); k != nil {
				k.query = nil
				k.fail(lossError(why))
			}
		}
		t.noteRoom(g.queue)
	})
}

func lossError(why halt.Loss) error {
	switch {
	case why.Shutdown != nil:
		return shutdownError(why.Shutdown)
	case why.TooLate:
		return errBehindLate
	default:
		return ErrDiscarded
	}
}
