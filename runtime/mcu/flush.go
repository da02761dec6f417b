package mcu

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// Flush waits until the MCU has acknowledged every command that was queued before
// the call, in any queue, including those that are held for their clock and those
// that devices have planned. Since a shutdown's own message can be lost, it then asks the
// MCU whether there was one.
//
// If a shutdown swallowed any of them, or made the connection discard them, the
// error is a [*ShutdownError] that counts them. Flush goes on returning that until
// the shutdown has been cleared, and at least once. If any were too late to be sent,
// the error wraps [ErrTooLate], once.
func (c *Conn) Flush(ctx context.Context) error {
	held := safety.Of(c).Flush(ctx)
	return cmp.Or(c.flush(ctx, c.traffic.halt.All()), held)
}

// Flush is [Conn.Flush] for the commands of q alone.
func (q *Queue) Flush(ctx context.Context) error { return q.conn.flush(ctx, &q.account) }

func (c *Conn) flush(ctx context.Context, a *halt.Account) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return c.err
	}
	t := c.traffic
	k := t.calls.begin(nil)
	defer t.calls.end(k)
	if err := k.awaitAcksYielding(ctx, a); err != nil {
		return err
	}
	// The MCU is asked even if some commands were too late, since it may have shut down as well.
	// That comes before the report, because late commands are reported only once, and an error
	// from asking would hide them.
	if t.halt.InDoubt(a) && t.halt.Pending(a, &k.flush).Swallowed == 0 {
		if err := c.confirmYielding(ctx); err != nil {
			return err
		}
	}
	return lossesError(t.halt.Report(a, &k.flush))
}

// awaitAcksYielding waits until none of the commands that a has now is queued or in flight.
func (k *call) awaitAcksYielding(ctx context.Context, a *halt.Account) error {
	k.stage = flushing
	a.Begin(&k.flush, k.conn.traffic.ticket, k)
	defer a.End(&k.flush)
	k.conn.hurryYielding()
	return k.waitYielding(ctx, k.flush.Done)
}

func lossesError(l halt.Losses) error {
	var shutdown, late error
	if l.Swallowed > 0 {
		e := shutdownError(l.Shutdown)
		e.Commands = l.Swallowed
		shutdown = e
	}
	if l.TooLate == 0 {
		return shutdown
	}
	late = fmt.Errorf("%s not sent: one was %w", phrase.Count(l.TooLate, "command"), errPastReqClock)
	return errors.Join(shutdown, late)
}

// confirmYielding waits until the MCU has said what became of the commands that are in
// doubt now. One caller asks it, and all that come meanwhile share the answer.
func (c *Conn) confirmYielding(ctx context.Context) error {
	t := c.traffic
	round := t.halt.Rounds()
	k := t.calls.begin(nil)
	defer t.calls.end(k)
	k.stage = confirming
	settled := func() bool { return t.halt.Rounds() != round }
	err := k.waitYielding(ctx, func() bool { return settled() || !t.asking && k.failure == nil })
	if err != nil || settled() {
		return err
	}

	t.asking = true
	err = c.askYielding(ctx, c.messages.stateQuery, nil) // the reader takes the state from the answer
	t.asking = false
	for _, other := range t.calls.live {
		if other.stage == confirming && errors.Is(err, ErrNoResponse) {
			other.fail(err)
		}
	}
	t.calls.wake(confirming)
	return err
}
