package mcu

import (
	"slices"

	"github.com/kgen-project/kgen/parse"
)

// stopReason is what firmware gives as the reason for an emergency stop.
const stopReason = "Command request"

// stop is the state that keeps what was planned before a shutdown from running
// after it has been cleared.
type stop struct {
	stopTicket uint64 // of an emergency stop whose shutdown is not yet known
	stopRan    bool   // it was acknowledged all the same
	recovering bool   // a clear_shutdown has been queued since the latest stop or shutdown
}

// explainsStop reports whether an emergency stop can have given this reason.
func (c *Conn) explainsStop(reason string) bool {
	if reasons := c.Dictionary().Enumeration(parse.StaticStrings); reasons != nil {
		if _, ok := reasons.Value(stopReason); ok {
			return reason == stopReason
		}
	}
	return true
}

// halted returns the shutdown that the MCU is in, or that a stop is about to cause.
func (c *Conn) halted() *ShutdownError {
	if c.shutdown == nil && c.stopTicket != 0 {
		return &ShutdownError{Reason: stopReason}
	}
	return c.shutdown
}

// refuseScheduled fails commands that would wait for their clock in a shutdown. A
// goroutine that feeds a stepper may have no other way to learn of it.
func (c *Conn) refuseScheduled(commands []command) error {
	if c.recovering || c.shutdown == nil && c.stopTicket == 0 {
		return nil
	}
	for i := range commands {
		if t := &commands[i].Tag; t.timed && t.role == ordinary {
			return c.halted().clone()
		}
	}
	return nil
}

// noteStop prepares for an emergency stop, which is about to be queued.
func (c *Conn) noteStop() {
	cause := &ShutdownError{Reason: stopReason}
	// A sender that is blocked would get its command in behind the stop, and a
	// clear_shutdown that the stop overtakes would undo it.
	c.refuseBlocked(cause)
	c.discard(cause, func(t tag) bool { return t.role == clearShutdown })
	if c.recovering = false; !c.announces || c.shutdown != nil {
		c.abandon(c.ticket, cause) // no news of a shutdown will come
	}
}

// noteCommand follows a command as it is queued.
func (c *Conn) noteCommand(t tag) {
	switch t.role {
	case emergencyStop:
		if c.announces {
			c.stopTicket, c.stopRan = t.ticket, false
		}
	case clearShutdown:
		// What is still queued would be refused; it must not slip in behind this.
		if cause := c.halted(); cause != nil {
			c.endQueries(c.stopTicket, cause)
			c.discard(cause, func(earlier tag) bool { return earlier.role == ordinary })
			c.recovering = true
		}
	default:
	}
}

// noteRun follows a command that the MCU has run.
func (c *Conn) noteRun(t tag) {
	switch {
	case t.role == clearShutdown:
		if c.shutdown == nil && c.announces {
			c.resolveDoubt(&ShutdownError{}) // it has ended a shutdown whose message was lost
		}
		c.configured = false // it may have been config_reset
		c.running()
	case t.role != emergencyStop || t.ticket != c.stopTicket:
	case c.shutdown != nil:
		c.stopTicket = 0
	default:
		c.stopRan = true
	}
}

// abandonForShutdown ends what was asked for before a shutdown. What follows an
// emergency stop stays, so that a stop and a reset can be sent together.
func (c *Conn) abandonForShutdown(cause *ShutdownError) {
	if c.stopTicket == 0 {
		c.refuseBlocked(cause)
		c.abandon(c.ticket, cause)
		c.recovering = false
		return
	}
	if c.abandon(c.stopTicket, cause); c.stopRan {
		c.stopTicket, c.stopRan = 0, false
	}
}

// abandon ends what was asked for up to this ticket, but for commands that the MCU
// runs in a shutdown and that can go at once.
func (c *Conn) abandon(last uint64, cause *ShutdownError) {
	c.endQueries(last, cause)
	c.discard(cause, func(t tag) bool {
		return t.ticket <= last && t.role != emergencyStop && (t.role != runsInShutdown || t.timed)
	})
}

// discard takes commands other than queries out of their queues, for Flush to report.
func (c *Conn) discard(cause *ShutdownError, drop func(tag) bool) {
	c.withdraw(cause, func(t tag) bool { return (t.query == nil || t.late) && drop(t) })
}

// withdraw takes commands out of their queues. With a cause, they count as lost.
func (c *Conn) withdraw(cause *ShutdownError, drop func(tag) bool) {
	c.link.Discard(func(t tag) bool {
		if !drop(t) {
			return false
		}
		if c.finish(t, cause); cause != nil && t.ticket != 0 {
			c.loss.discarded++
		}
		if q := t.query; q != nil {
			q.linked = false
			c.retire(q)
		}
		return true
	})
}

// refuseBlocked fails the program's calls that have yet to get into a queue.
func (c *Conn) refuseBlocked(cause *ShutdownError) {
	for _, w := range c.behindLate {
		w.wake(cause.clone())
	}
	c.behindLate = c.behindLate[:0]
	c.congested = slices.DeleteFunc(c.congested, func(q *Queue) bool {
		if q == c.control || q == c.own {
			return false
		}
		for _, w := range q.blocked {
			w.wake(cause.clone())
		}
		q.blocked = q.blocked[:0]
		return true
	})
}
