package mcu

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/halt"
)

const (
	maxTries    = 10
	firstRepeat = 10 * time.Millisecond
	lastRepeat  = 100 * time.Millisecond
)

// QueryEncoded sends one command, given as the results of its Append, waits for its
// response, and calls decode with that. The bytes are valid during the call.
//
// If the response is lost, the command is sent again, up to ten times in all, where
// that is safe or [Options.Repeat] says so; otherwise the error wraps
// [ErrNoResponse]. If ctx ends, a command that has not left yet is never sent; if
// it has left, the error wraps ErrNoResponse too. If the query ends a batch, a nil
// error means that all of the batch has run.
//
// Generated code calls QueryEncoded; programs call the generated method.
func (c Client) QueryEncoded(ctx context.Context, q *codec.Query, cmd []byte, encodeErr error,
	decode func(src []byte) error,
) error {
	return c.QueryEncodedAt(ctx, q, cmd, encodeErr, func(src []byte, _ time.Time) error { return decode(src) })
}

// QueryEncodedAt is [Client.QueryEncoded], and also tells decode when the response
// arrived. Generated code calls it to widen the response's instants.
func (c Client) QueryEncodedAt(ctx context.Context, q *codec.Query, cmd []byte, encodeErr error,
	decode func(src []byte, received time.Time) error,
) error {
	defer c.opts.Batch.Reset()
	if encodeErr != nil {
		return encodeErr
	}
	return c.query(ctx, q, cmd, decode)
}

// query asks with the pair q, or, if that is nil, with the one that c has for the command.
func (c *Client) query(ctx context.Context, q *codec.Query, cmd []byte, decode func([]byte, time.Time) error) error {
	conn := c.conn
	queue, err := c.queue()
	if err != nil {
		return err
	}
	m, oid, err := conn.messages.check(cmd)
	if err != nil {
		return err
	}

	conn.mu.Lock()
	defer conn.mu.Unlock()
	p := c.pairs.of(m)
	if q != nil {
		p, err = conn.messages.pairing(m, q)
	} else if p.response == nil {
		err = fmt.Errorf("%s: %w; send it, and subscribe to its response", m.Name, errNoSuchQuery)
	}
	if err != nil {
		return err
	}
	var one [1]command
	conn.messages.fill(&one[0], cmd, m, oid, &p, &c.opts)
	batch := one[:]
	if b := c.opts.Batch; b != nil {
		if b.err != nil {
			return b.err
		}
		b.commands = append(b.commands, one[0])
		batch = b.commands
	}

	k := conn.traffic.calls.begin(queue)
	defer conn.traffic.calls.end(k)
	// A batch is not repeated unasked: its other commands may have side effects, and its query may give
	// another answer without them.
	k.mayRepeat = c.opts.Repeat == RepeatAlways || c.opts.Repeat == RepeatIfSafe && p.repeatable && len(batch) == 1
	if err := k.exchangeYielding(ctx, queue, batch); err != nil {
		return explainFailure(ctx, k, m, err)
	}
	received := conn.epoch.Add(k.receivedAt)
	if meta := c.opts.Meta; meta != nil {
		*meta = Meta{Sent: conn.epoch.Add(k.sentAt), Received: received}
	}
	conn.mu.Unlock()
	defer conn.mu.Lock()
	return decode(k.answer[:k.size], received)
}

// explainFailure returns the error of a query that was given up. It adds that the command may
// have run, if it has left.
func explainFailure(ctx context.Context, k *call, m *message, err error) error {
	givenUp := errors.Is(err, ErrDiscarded) || ctx.Err() != nil && errors.Is(err, ctx.Err())
	switch {
	case errors.Is(err, ErrNoResponse):
		return fmt.Errorf("%s: %w", m.Name, err)
	case givenUp && k.left:
		return fmt.Errorf("%s: %w: %w", m.Name, err, ErrNoResponse)
	default:
		return err
	}
}

// exchangeYielding sends a batch whose last command is a query, as often as k allows,
// until k has the answer.
func (k *call) exchangeYielding(ctx context.Context, q *Queue, batch []command) error {
	c := k.conn
	for try := 1; ; try++ {
		if err := k.startQueryYielding(ctx, q, batch); err != nil {
			return err
		}
		err := k.awaitAnswerYielding(ctx)
		if err == nil && len(batch) > 1 {
			return k.vouchYielding(ctx, batch[len(batch)-1].Tag.kind)
		}
		if !errors.Is(err, ErrNoResponse) {
			return err
		}
		if lost := k.account.Lost(); lost.Swallowed > 0 {
			return shutdownError(lost.Shutdown)
		}
		if !k.mayRepeat || try == maxTries {
			return err
		}
		if err := k.restYielding(ctx, min(firstRepeat<<(try-1), lastRepeat)); err != nil {
			return err
		}
		// A repeat goes at once, and in a queue of its own, since what was queued behind the
		// first try may be held for a long time.
		for i := range batch {
			batch[i].MinClock, batch[i].ReqClock = 0, 0
		}
		if q != c.traffic.own {
			q = c.traffic.repeats
		}
	}
}

// startQueryYielding queues a batch, and makes its last command k's query.
func (k *call) startQueryYielding(ctx context.Context, q *Queue, batch []command) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// Alone in its block, the command is the only one that can have caused a
	// response with that block's sequence number.
	last := &batch[len(batch)-1]
	last.Tag.asked, last.Alone = true, true
	return k.submitYielding(ctx, q, batch)
}

// awaitAnswerYielding waits for the end of one try. If the caller gives up before any
// of it has left, none of it ever does.
func (k *call) awaitAnswerYielding(ctx context.Context) error {
	c := k.conn
	err := k.waitYielding(ctx, func() bool { return k.stage != queued })
	switch {
	case err == nil && k.stage == unanswered:
		return ErrNoResponse
	case err != nil && k.unsent > 0 && c.err == nil:
		k.letGo()
		c.traffic.cancel(k)
		c.pumpYielding()
	}
	return err
}

func (k *call) restYielding(ctx context.Context, pause time.Duration) error {
	c := k.conn
	k.stage = resting
	end := c.now() + pause
	k.wakeAfter(pause)
	defer k.timer.Stop()
	return k.waitYielding(ctx, func() bool { return k.failure == nil && c.now() >= end })
}

// vouchYielding makes sure that all of a batch has run, once its query is answered. The
// answer to an ordinary command shows that the MCU was not shut down; any other does not.
func (k *call) vouchYielding(ctx context.Context, query halt.Kind) error {
	c := k.conn
	if query != halt.Ordinary && k.account.Lost().Swallowed == 0 && c.traffic.halt.InDoubt(&k.account) {
		if err := c.confirmYielding(ctx); err != nil {
			return err
		}
	}
	if lost := k.account.Lost(); lost.Swallowed > 0 {
		return shutdownError(lost.Shutdown)
	}
	return nil
}
