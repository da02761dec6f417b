package mcu

import (
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link"
)

// directTurns bounds how long one goroutine writes on behalf of others.
const directTurns = 4

// pumpYielding sends what the link has ready, and sets the alarm. It follows every
// event that may have given the link something to send.
func (c *Conn) pumpYielding() {
	p := c.port
	for turn := 1; c.err == nil; turn++ {
		now := c.noticeSuspensionLocked()
		if p.state != notWriting {
			p.state = writingBehind
			c.alarm.ringBy(c.traffic.deadline(), now)
			return
		}
		out := c.emitLocked(now)
		if len(out) == 0 {
			return
		}
		p.state = writing
		if p.neverBlocks() && turn <= directTurns {
			asked := c.traffic.asked
			c.mu.Unlock()
			p.direct.expectAnswer(asked)
			out = out[p.direct.write(out):]
			c.mu.Lock()
		}
		if len(out) > 0 {
			p.backlog <- out // this never blocks: it is empty whenever nobody is writing
			return
		}
		behind := p.state == writingBehind
		p.state = notWriting
		if !behind {
			return
		}
	}
}

// hurryYielding sends the rest of a burst, for a caller who shows that no more of it will come.
func (c *Conn) hurryYielding() {
	c.traffic.link.Hurry()
	c.pumpYielding()
}

// emitLocked returns all that may be written now, and sets the alarm for what may not.
func (c *Conn) emitLocked(now time.Duration) []byte {
	unseen := uint64(c.clock.suspension.slept.Seconds() * c.clock.nominal)
	clock := c.clock.ticks(now)
	c.clock.passed.Store(clock)
	out, err := c.traffic.emit(c.port.out[:0], now, clock, unseen)
	if err != nil {
		c.failLocked(fmt.Errorf("%w, and an unacknowledged command is %w", ErrSilent, ErrTooLate))
		return nil
	}
	c.port.out = out
	c.port.recorder.sent(c.epoch.Add(now), out)
	c.stats.BytesSent += uint64(len(out))

	deadline := c.traffic.deadline()
	if next := c.traffic.link.NextClock(); next != link.NoClock {
		// The alarm is always set a little after now. With rounding it could otherwise ring again
		// and again at one instant.
		deadline = min(deadline, max(c.clock.estimate.Time(next), now+10*time.Microsecond))
	}
	c.alarm.ringAt(deadline, now)
	if c.log.on() {
		c.log.addTrouble(c.traffic.link.Stats())
	}
	return out
}

func (c *Conn) writeLoop() {
	defer c.port.writeLastWord()
	for {
		select {
		case <-c.done:
			return
		case out := <-c.port.backlog:
			if c.Err() != nil {
				return
			}
			err := c.port.writeAll(out)
			c.mu.Lock()
			c.port.state = notWriting
			if err != nil {
				c.failLocked(fmt.Errorf("%w: %w", ErrDisconnected, err))
			}
			c.pumpYielding()
			c.mu.Unlock()
		}
	}
}

// tick handles the deadlines that have passed.
func (c *Conn) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return
	}
	now := c.now()
	c.alarm.rang()
	switch err := c.traffic.tick(now); {
	case err == nil:
	case errors.Is(err, link.ErrSilent):
		c.failLocked(fmt.Errorf("%w: it has acknowledged nothing for %g s; check its power and its cable",
			ErrSilent, c.silenceLimit.Seconds()))
	case !c.messages.identified():
		c.traffic.restart(now, errInterrupted)
	case errors.Is(err, link.ErrRestarted):
		c.failLocked(fmt.Errorf("%w: %w", ErrRestarted, err))
	default:
		c.failLocked(fmt.Errorf("%w: %w; is another program using the port?", ErrOutOfStep, err))
	}
	c.pumpYielding()
}
