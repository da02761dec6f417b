package mcu

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// safety is what the connection knows of the MCU's shutdown state.
//
// A shutdown's message can be lost like any response, and the block that it cut
// short is then acknowledged as if it had run. So every command is in doubt until
// the MCU has been asked: by Flush, or every few seconds.
type safety struct {
	// Set once, before Open returns.
	announces  bool   // the firmware has a shutdown response
	stateQuery string // the command that tells the state, if any does

	shutdown   *ShutdownError // nil while the MCU is running
	recoveries uint64         // how many shutdowns have ended
	cutShort   uint64         // the latest block in which the MCU shut down, or refused a command
	configured bool
	doubted    []*account // those with unconfirmed commands

	stop
}

// ShutdownErr returns a [*ShutdownError] if the MCU is known to be shut down, and
// otherwise nil.
func (c *Conn) ShutdownErr() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.shutdown == nil {
		return nil
	}
	return c.shutdown.clone()
}

func (e *ShutdownError) clone() *ShutdownError {
	clone := *e
	return &clone
}

// OnShutdown calls handler when the MCU shuts down. Unlike an SDK's method of that
// name, which follows the response, it also does when that response was lost, and
// then once more if the reason turns up. If the MCU is shut down already, the first
// call comes at once. The rules of [On] apply.
func (c *Conn) OnShutdown(handler func(*ShutdownError)) (stop func(), err error) {
	if handler == nil {
		return nil, errNilHandler
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, c.err
	}
	in := newInbox(64, func(e *ShutdownError) { handler(e.clone()) })
	if c.toShutdown = append(c.toShutdown, in); c.shutdown != nil {
		in.put(c.shutdown)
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
		e := &ShutdownError{Reason: reason.Name}
		if clock, ok := u.Arg("clock"); ok {
			e.Clock = c.clock.extend(clock.Int, now)
		}
		// Firmware that is shut down answers a stop with the first shutdown's reason.
		// Old firmware has acknowledged the block that it now cuts short.
		fresh := !c.acksFirst
		if c.stopTicket != 0 {
			fresh = c.explainsStop(e.Reason)
		}
		c.cutShort = block
		c.enterShutdown(e, !fresh)
		c.link.Release(now)
	case isShutdown:
		c.cutShort = block
		c.enterShutdown(&ShutdownError{Reason: reason.Name}, true)
	default:
		c.noteReport(u)
	}
}

func (c *Conn) noteReport(u *codec.Untyped) {
	if configured, ok := u.Arg("is_config"); ok {
		if c.configured && configured.Int == 0 {
			c.fail(fmt.Errorf("%w: it has lost its configuration", ErrRestarted))
			return
		}
		c.configured = configured.Int != 0
	}
	down, ok := shutdownFlag(u)
	switch {
	case !ok:
		return
	case down:
		c.enterShutdown(&ShutdownError{}, true)
	default:
		c.running()
	}
	c.resolveDoubt(nil)
}

// shutdownFlag reads config, or the status of firmware up to v0.6.
func shutdownFlag(u *codec.Untyped) (down, ok bool) {
	param := "is_shutdown"
	if u.Message.Name == "status" {
		param = "status"
	}
	arg, ok := u.Arg(param)
	return arg.Int != 0, ok
}

// enterShutdown takes the news that the MCU is shut down. If that comes late, it may
// have swallowed any command that is still in doubt.
func (c *Conn) enterShutdown(e *ShutdownError, late bool) {
	switch {
	case c.shutdown == nil:
		if c.shutdown = e; late {
			c.resolveDoubt(e)
		} else {
			c.resolveDoubt(nil)
		}
		c.abandonForShutdown(e)
	case c.shutdown.Reason == "" && e.Reason != "":
		c.shutdown.Reason = e.Reason
	default:
		return
	}
	c.logAt(slog.LevelWarn, "shutdown", slog.String("reason", e.Reason))
	for _, in := range c.toShutdown {
		in.put(c.shutdown)
	}
}

// running takes the news that the MCU is not shut down.
func (c *Conn) running() {
	if c.shutdown != nil || c.stopRan {
		c.recoveries++
	}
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

// resolveDoubt settles the commands in doubt: they ran, unless there is a cause.
func (c *Conn) resolveDoubt(cause *ShutdownError) {
	for _, a := range c.doubted {
		if cause != nil {
			a.loss.add(a.unconfirmed, cause, c.recoveries)
		}
		a.unconfirmed = 0
	}
	clear(c.doubted)
	c.doubted = c.doubted[:0]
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
