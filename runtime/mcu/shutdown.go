package mcu

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// stopReason is what firmware gives as the reason for an emergency stop.
const stopReason = "Command request"

// maxDoubted keeps a program that never flushes from pinning its old queues.
const maxDoubted = 64

// safety is what the connection knows of the MCU's shutdown state.
//
// A shutdown's message can be lost like any response, and the block that it cut
// short is then acknowledged as if it had run. So every command is in doubt until
// the MCU has been asked: by Flush, or in the background after a loss.
type safety struct {
	shutdown   *ShutdownError // nil while the MCU is running
	cutShort   uint64         // the latest block in which the MCU shut down, or refused a command
	stopTicket uint64         // of an emergency stop whose shutdown is still to come
	stopRan    bool
	lastEvent  [2]uint32 // the clock and reason of the latest shutdown message

	stateQuery string     // the command that tells the state, if any does
	inDoubt    bool       // the MCU should be asked soon
	doubted    []*account // those with unconfirmed commands
}

// Shutdown returns why the MCU is shut down, or nil if it is not known to be.
func (c *Conn) Shutdown() *ShutdownError {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shutdown.clone()
}

func (e *ShutdownError) clone() *ShutdownError {
	if e == nil {
		return nil
	}
	clone := *e
	return &clone
}

// OnShutdown calls handler whenever the MCU shuts down, also if the MCU's own word
// of it was lost. If it is shut down already, the first call comes at once. The
// rules of [On] apply.
func (c *Conn) OnShutdown(handler func(*ShutdownError)) (stop func(), err error) {
	if handler == nil {
		return nil, errNilHandler
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, c.err
	}
	in := newInbox(64, func(e **ShutdownError) { handler(*e) })
	c.toShutdown = append(c.toShutdown, in)
	if e := c.shutdown.clone(); e != nil {
		in.put(&e)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		in.stop()
		c.toShutdown = without(c.toShutdown, in)
	}, nil
}

// decode returns a message that split has passed. It is valid until the next call.
func (c *Conn) decode(encoded []byte) *codec.Untyped {
	_, _ = c.scratch.Decode(encoded, c.binding)
	return &c.scratch
}

// noteState follows the responses that tell whether the MCU is shut down.
func (c *Conn) noteState(m *message, encoded []byte, block uint64, now time.Duration) {
	u := c.decode(encoded)
	reason, _ := u.Arg(parse.StaticStrings)
	switch m.role {
	case shutdown:
		clock, hasClock := u.Arg("clock")
		event := [2]uint32{clock.Int, reason.Int}
		if c.shutdown != nil && event == c.lastEvent && block == c.cutShort {
			return // a duplicate
		}
		c.lastEvent, c.cutShort = event, block
		e := &ShutdownError{Reason: reason.Name}
		if hasClock {
			e.Clock = c.clock.extend(clock.Int, now)
		}
		c.enterShutdown(e, true)
		c.link.Release(now)
	case isShutdown:
		c.cutShort = block
		if c.shutdown == nil {
			c.enterShutdown(&ShutdownError{Reason: reason.Name}, false)
		}
		c.shutdown.Reason = reason.Name
	default:
		state, ok := shutdownFlag(u)
		switch {
		case !ok:
		case state && c.shutdown == nil:
			c.enterShutdown(&ShutdownError{}, false)
		case !state:
			c.running()
			c.resolveDoubt(false)
		default:
			c.resolveDoubt(false)
		}
	}
}

// shutdownFlag reads config, or the status of firmware up to v0.6.
func shutdownFlag(u *codec.Untyped) (isShutdown, ok bool) {
	param := "is_shutdown"
	if u.Message.Name == "status" {
		param = "status"
	}
	arg, ok := u.Arg(param)
	return arg.Int != 0, ok
}

// enterShutdown takes the news of a shutdown: announced as it happened, or found
// out later.
func (c *Conn) enterShutdown(e *ShutdownError, announced bool) {
	wasRunning := c.shutdown == nil
	c.shutdown = e
	if wasRunning {
		c.resolveDoubt(!announced)
	}
	switch {
	case c.stopTicket != 0:
		// What was sent behind an emergency stop stays: its sender knows of the shutdown.
		c.abandon(c.stopTicket, e)
		c.stopTicket, c.stopRan = 0, false
	case wasRunning:
		c.refuseBlocked(e)
		c.abandon(c.ticket, e)
	}
	c.logAt(slog.LevelWarn, "shutdown", slog.String("reason", e.Reason))
	for _, in := range c.toShutdown {
		event := e.clone()
		in.put(&event)
	}
}

// abandon ends what was asked for up to this ticket, before a shutdown. The MCU
// would refuse it now; worse, it would run it after a clear_shutdown.
func (c *Conn) abandon(last uint64, cause *ShutdownError) {
	c.endQueries(last, cause)
	c.discard(cause, func(t tag) bool {
		return t.ticket <= last && t.role != emergencyStop && (t.role != runsInShutdown || t.timed)
	})
}

// discard takes commands of the program's out of their queues, for Flush to report.
func (c *Conn) discard(cause *ShutdownError, drop func(tag) bool) {
	c.link.Discard(func(t tag) bool {
		if t.ticket == 0 || t.query != nil || !drop(t) {
			return false
		}
		c.loss.discarded++
		c.finish(t, cause)
		return true
	})
}

// refuseBlocked fails the program's calls that have yet to get into a queue.
func (c *Conn) refuseBlocked(cause *ShutdownError) {
	c.wakeBehindLate(cause)
	c.congested = slices.DeleteFunc(c.congested, func(q *Queue) bool {
		if q == c.control || q == c.own || q == c.repeats {
			return false
		}
		for _, w := range q.blocked {
			w.wake(cause.clone())
		}
		q.blocked = q.blocked[:0]
		return true
	})
}

// noteCommand follows a command as it is queued.
func (c *Conn) noteCommand(t tag) {
	switch {
	case t.role == emergencyStop:
		c.stopTicket, c.stopRan = t.ticket, false
		// A clear_shutdown that the stop overtakes would undo it.
		c.discard(&ShutdownError{Reason: stopReason}, func(t tag) bool { return t.role == clearShutdown })
	case t.role == clearShutdown && c.stopTicket != 0:
		// Do not wait for the shutdown's message: by then this may have overtaken them.
		c.abandon(c.stopTicket, &ShutdownError{Reason: stopReason})
	}
}

// noteRun follows a command that the MCU has run.
func (c *Conn) noteRun(t tag) {
	switch {
	case t.role == clearShutdown:
		c.running()
	case t.role == emergencyStop && t.ticket == c.stopTicket:
		c.stopRan = true // and the shutdown's message is missing
		c.doubt()
	}
}

// running takes the news that the MCU is not shut down.
func (c *Conn) running() {
	if c.shutdown = nil; c.stopRan {
		c.stopTicket, c.stopRan = 0, false
	}
}

// swallowedBy returns the shutdown because of which a command that was acknowledged
// may not have run, or nil.
func (c *Conn) swallowedBy(t tag, block uint64) *ShutdownError {
	if t.role == ordinary || block == c.cutShort && t.role != emergencyStop {
		return c.shutdown
	}
	return nil
}

func (c *Conn) doubt() { c.inDoubt = c.stateQuery != "" }

// resolveDoubt settles the commands that were acknowledged in doubt.
func (c *Conn) resolveDoubt(swallowed bool) {
	for _, a := range c.doubted {
		if swallowed {
			a.loss.add(a.unconfirmed, c.shutdown)
		}
		a.unconfirmed = 0
	}
	c.doubted, c.inDoubt = c.doubted[:0], false
}

// learnShutdownState asks whether an earlier host left the MCU shut down, and so
// finds the query that tells.
func (c *Conn) learnShutdownState(ctx context.Context) error {
	for _, command := range []string{"get_config", "get_status"} {
		var answer reading
		err := c.ask(ctx, command, &answer)
		if unanswered(err) {
			continue
		}
		if err != nil {
			return err
		}
		if _, ok := shutdownFlag(&answer.Untyped); ok {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.stateQuery = command
			return nil
		}
	}
	return nil
}
