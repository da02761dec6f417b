package mcu

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link"
)

// output is the state of the writing side.
//
// Whoever gives the link something to send also writes it, where the stream can be
// written without blocking: a sender its lone command, the reader the blocks for
// which acks made room. Only what would block goes to the writer goroutine.
type output struct {
	buf     []byte
	writing bool        // someone is writing buf, without the lock
	pending bool        // and more may have become ready meanwhile
	backlog chan []byte // to the writer goroutine

	timer *time.Timer
	armed time.Duration // when timer fires

	logged link.Stats
}

// directTurns bounds how long one goroutine writes on behalf of others.
const directTurns = 4

func (c *Conn) startOutput() {
	c.buf, c.backlog = make([]byte, 0, 2048), make(chan []byte, 1)
	c.timer, c.armed = time.AfterFunc(link.Never, c.tick), link.Never
	go c.writeLoop()
	c.pump()
}

// pump sends what the link has ready, and sets the timer. It may release the lock
// for a while, so it is the last thing that its caller does under it.
func (c *Conn) pump() {
	for turn := 1; c.err == nil; turn++ {
		now := c.now()
		if c.writing {
			c.pending = true
			c.arm(now)
			return
		}
		out := c.emit(now)
		if len(out) == 0 {
			return
		}
		c.writing, c.pending = true, false
		if c.direct != nil && turn <= directTurns {
			c.mu.Unlock()
			n := c.direct.write(out)
			c.capture.record(c.capture.sent, out[:n])
			c.mu.Lock()
			out = out[n:]
		}
		if len(out) > 0 {
			c.backlog <- out // never blocks: it is empty unless writing was set
			return
		}
		if c.writing = false; !c.pending {
			return
		}
	}
}

// emit runs the link, and lets blocked senders into the room that this makes.
func (c *Conn) emit(now time.Duration) []byte {
	clock := c.clock.ticks(now)
	c.buf = c.link.Emit(c.buf[:0], now, clock)
	for c.admitBlocked(clock) {
		c.buf = c.link.Emit(c.buf, now, clock)
	}
	c.stats.BytesSent += uint64(len(c.buf))
	c.arm(now)
	c.logTrouble()
	return c.buf
}

func (c *Conn) writeLoop() {
	for {
		select {
		case <-c.done:
			return
		case out := <-c.backlog:
			if c.Err() != nil {
				return
			}
			c.capture.record(c.capture.sent, out)
			err := c.writeAll(out)
			c.mu.Lock()
			if c.writing = false; err != nil {
				c.fail(fmt.Errorf("%w: %w", ErrDisconnected, err))
			}
			c.pump()
			c.mu.Unlock()
		}
	}
}

func (c *Conn) writeAll(out []byte) error {
	for len(out) > 0 {
		n, err := c.stream.Write(out)
		if err != nil {
			return err
		}
		if n == 0 {
			return errors.New("the stream takes no bytes")
		}
		out = out[n:]
	}
	return nil
}

// arm makes sure that the timer fires by the next deadline. A timer that is early
// is left alone: moving it for every block would cost more than a needless tick.
func (c *Conn) arm(now time.Duration) {
	deadline := min(c.link.Deadline(), c.lateDeadline())
	if clock := c.link.NextClock(); clock != link.NoClock && !c.writing {
		// A little after now, whatever the rounding, so that time passes.
		deadline = min(deadline, max(c.clock.estimate.Time(clock), now+10*time.Microsecond))
	}
	if deadline < c.armed {
		c.armed = deadline
		c.timer.Reset(deadline - now)
	}
}

func (c *Conn) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return
	}
	now := c.now()
	c.armed = link.Never
	c.expireLate(now)
	switch err := c.link.Tick(now); {
	case err == nil:
	case errors.Is(err, link.ErrSilent):
		c.fail(fmt.Errorf("%w: it has acknowledged nothing for 5 s; check its power and its cable", ErrSilent))
	case !c.identified:
		c.link.Reset(now)
		c.restartDownload()
	case errors.Is(err, link.ErrRestarted):
		c.fail(fmt.Errorf("%w: %w", ErrRestarted, err))
	default:
		c.fail(fmt.Errorf("%w: %w; is another program using the port?", ErrOutOfStep, err))
	}
	c.pump()
}

func (c *Conn) logTrouble() {
	if c.log == nil {
		return
	}
	s := c.link.Stats()
	if n := s.InvalidBytes - c.logged.InvalidBytes; n > 0 {
		c.logAt(slog.LevelDebug, "discarded damaged input", slog.Uint64("bytes", n))
	}
	if n := s.RetransmittedBytes - c.logged.RetransmittedBytes; n > 0 {
		c.logAt(slog.LevelDebug, "retransmitted", slog.Uint64("bytes", n), slog.Duration("timeout", s.Timeout))
	}
	c.logged = s
}
