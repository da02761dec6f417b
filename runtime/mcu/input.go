package mcu

import (
	"fmt"
	"log/slog"
	"runtime"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A reader is the goroutine that passes what the MCU sends to the connection's parts.
// All its methods but take hold the connection's lock.
type reader struct {
	conn    *Conn
	scanner wire.Scanner
	decoded codec.Untyped
	now     time.Duration // when the input at hand was read
	crowded bool          // a handler's queue is over half full
}

func (c *Conn) readLoop() {
	r := reader{conn: c}
	if err := c.port.readAll(r.take, c.done); err != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.failLocked(fmt.Errorf("%w: %w", ErrDisconnected, err))
	}
}

// take handles one read's worth of input, and sends what that made room for. It wants more
// until the connection has ended.
func (r *reader) take(data []byte) (more bool) {
	c := r.conn
	r.now, r.crowded = c.now(), false
	c.port.capture.record(c.port.capture.received, data)

	c.mu.Lock()
	r.receive(data)
	c.pumpYielding()
	more = c.err == nil
	c.mu.Unlock()
	if r.crowded {
		runtime.Gosched() // a handler that is behind may only lack a processor
	}
	return more
}

func (r *reader) receive(data []byte) {
	c := r.conn
	c.stats.BytesReceived += uint64(len(data))
	if c.err == nil {
		c.port.recorder.received(c.epoch.Add(r.now), data)
	}
	if c.traffic.link.Searching() {
		c.heard.add(data)
	}
	c.noteOutageLocked(r.now)
	r.scanner.Feed(data)
	for f := r.scanner.Next(); f != nil && c.err == nil; f = r.scanner.Next() {
		if c.restarts.announced(f, c.messages) {
			c.failLocked(ErrRestarted)
			return
		}
		if block, ok := c.traffic.link.Receive(f, r.now); ok {
			r.collectAcks()
			r.receiveMessages(f.Content, block)
		}
	}
}

func (r *reader) collectAcks() {
	c := r.conn
	for b := c.traffic.link.NextAcked(); b != nil; b = c.traffic.link.NextAcked() {
		if cleared := c.traffic.acked(b, r.now); cleared {
			r.followClear(b.Content) // a clear travels alone
		}
		for i := range b.Tags {
			if g := &b.Tags[i]; c.feedsWatchdog(g) {
				c.outages.Feed(g.oid(), c.epoch.Add(r.now))
			}
		}
		if due, ok := b.ReqClock(); ok {
			c.stats.noteLead(c.clock.estimate.Time(due) - r.now)
		}
	}
}

// followClear takes a command that has ended a shutdown.
func (r *reader) followClear(command []byte) {
	c := r.conn
	c.restarts.cleared()
	c.config.setup.Cleared()
	if m, _, err := c.messages.check(command); err == nil && m.role == catalog.ConfigReset {
		safety.Of(c).Configured(0)
	}
	safety.Of(c).Clear()
}

// release takes the block that the MCU is running as acknowledged.
func (r *reader) release() {
	r.conn.traffic.link.Release(r.now)
	r.collectAcks()
}

// receiveMessages handles what the MCU sent after it had accepted this block.
func (r *reader) receiveMessages(content []byte, block uint64) {
	c := r.conn
	for len(content) > 0 && c.err == nil {
		m, size, oid, err := c.messages.split(content)
		if err == nil && m.Kind == parse.Command {
			err = fmt.Errorf("%s is a command", m.Name)
		}
		if err != nil {
			if c.messages.identified() { // before that, anything but identify_response is unknown
				c.invalidResponseLocked(content, err)
			}
			return
		}
		encoded := content[:size]
		content = content[size:]
		c.clock.noteResponse(r.now)

		// Subscribers come first, so that what a query returns is already theirs.
		r.publish(m, oid, encoded)
		if m.role != catalog.NoRole {
			r.followState(m.role, r.decode(encoded), block)
		}
		if m == c.messages.load && c.clock.nominal > 0 {
			awake, _ := r.decode(encoded).Arg("sum")
			c.stats.Load = min(float64(awake.Int)/(c.clock.nominal*loadPeriod.Seconds()), 1)
		}
		if m.Kind == parse.Output && c.log.on() {
			c.log.add(slog.LevelInfo, "firmware output", slog.String("text", r.decode(encoded).String()))
		}
		if c.err == nil {
			c.traffic.answer(m.ID, oid, encoded, block, r.now)
		}
	}
}

// decode returns a message that split has passed. It is valid until the next call.
func (r *reader) decode(encoded []byte) *codec.Untyped {
	_, _ = r.decoded.Decode(encoded, r.conn.Binding())
	return &r.decoded
}

func (r *reader) publish(m *message, oid uint32, encoded []byte) {
	c := r.conn
	response := delivery{at: r.now}
	response.size = uint8(copy(response.data[:], encoded))
	outcome := c.subscribers.responses.Publish(m.ID, oid, &response)
	r.crowded = r.crowded || outcome.Crowded
	c.stats.DroppedResponses += uint64(outcome.Dropped)
	if outcome.BeganDropping {
		c.log.add(slog.LevelWarn, "a handler is too slow: dropping responses", slog.String("response", m.Name))
	}
}

// followState takes a response that tells whether the MCU has restarted or is shut down.
func (r *reader) followState(role catalog.Role, u *codec.Untyped, block uint64) {
	c, machine := r.conn, &r.conn.traffic.halt
	reason, _ := u.Arg(parse.StaticStrings)
	switch role {
	case catalog.Starting:
		c.failLocked(ErrRestarted)
	case catalog.Shutdown:
		s := halt.Shutdown{Reason: reason.Name}
		if clock, ok := u.Arg(catalog.ClockParam); ok {
			s.Clock = c.clock.extend(clock.Int, r.now)
		}
		if block == c.traffic.clearBlock && machine.Known() != nil {
			r.release() // only an MCU that has run the clear can shut down anew; its ack was lost
		}
		r.tell(machine.Announced(s, block), block)
		r.release() // the block that a shutdown cuts short gets no ack
	case catalog.IsShutdown:
		r.tell(machine.Refused(reason.Name, block), block)
	default:
		if configured, ok := u.Arg("is_config"); ok && c.restarts.lostConfiguration(configured.Int != 0) {
			c.failLocked(fmt.Errorf("%w: it has lost its configuration", ErrRestarted))
		} else if down, ok := shutdownFlag(u); ok {
			if !down {
				c.outages.Running(c.epoch.Add(r.now))
			}
			r.tell(machine.Reported(down), block)
		}
	}
}

// tell passes the news of a shutdown on to the program.
func (r *reader) tell(news halt.News, block uint64) {
	if news == halt.NoNews {
		return
	}
	c := r.conn
	cause := c.traffic.halt.Known()
	if news != halt.Explained {
		cause.LastCommands = c.traffic.history.upTo(block, c.Binding())
	}
	if news == halt.Unexpected {
		c.traffic.abandon(cause)
	}
	c.noteShutdownLocked(cause, r.now)
	c.shutdowns.add(cause)
	c.log.add(slog.LevelWarn, "shutdown", slog.String("reason", cause.Reason))
	c.subscribers.shutdowns.Publish(0, 0, shutdownError(cause))
}

func (c *Conn) invalidResponseLocked(content []byte, err error) {
	c.stats.InvalidResponses++
	if c.log.on() {
		c.log.add(slog.LevelWarn, "invalid response", slog.String("error", err.Error()),
			slog.String("bytes", fmt.Sprintf("%x", content[:min(len(content), wire.MaxContent)])))
	}
}
