package mcu

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
)

const (
	maxTries    = 10
	firstRepeat = 10 * time.Millisecond
	lastRepeat  = 100 * time.Millisecond
)

// A pairing is a codec.Query in the terms of one firmware.
type pairing struct {
	response         *message
	repeatable, late bool
}

func (c *Conn) pair(q *codec.Query) (pairing, error) {
	response, err := c.binding.Resolve(q.Response)
	if err != nil {
		return pairing{}, err
	}
	return pairing{c.messages[response.ID], q.Repeatable, q.Late}, nil
}

// key says which responses answer a command that has this oid.
func (p pairing) key(command *message, oid uint32) queryKey {
	if command.oid < 0 || p.response.oid < 0 {
		return queryKey{response: p.response.ID}
	}
	return queryKey{p.response.ID, oid, true}
}

// QueryEncoded sends one encoded command, waits for its response, and calls decode
// with that. The bytes are valid during the call.
//
// If the response is lost, the command is sent again, up to ten times in all, where
// that is safe or [Options.Repeat] says so; otherwise the error wraps
// [ErrNoResponse]. If ctx ends, a command that has not left yet is never sent.
//
// Generated code calls QueryEncoded; programs call the generated method.
func (c Client) QueryEncoded(ctx context.Context, q *codec.Query, cmd []byte, decode func(src []byte) error) error {
	defer c.opts.Batch.Reset()
	if c.conn == nil {
		return errUnbound
	}
	p, err := c.conn.pair(q)
	if err != nil {
		return err
	}
	return c.query(ctx, p, cmd, decode)
}

func (c Client) query(ctx context.Context, p pairing, cmd []byte, decode func(src []byte) error) error {
	conn := c.conn
	queue, err := c.queue()
	if err != nil {
		return err
	}
	m, oid, err := conn.checkCommand(cmd)
	if err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	var one [1]command
	fill(&one[0], cmd, m.role, &c.opts)
	repeat := c.opts.Repeat == RepeatAlways || c.opts.Repeat == RepeatIfSafe && p.repeatable

	conn.mu.Lock()
	q := conn.newQuery(p.key(m, oid))
	q.late, q.internal = p.late, queue == conn.own
	err = conn.submit(ctx, queue, q, &one, c.opts.Batch)
	conn.mu.Unlock()
	defer func() { conn.release(q) }()

	for try := 1; err == nil; try++ {
		if err = conn.await(ctx, q, nil); !repeat || try == maxTries || !errors.Is(err, ErrNoResponse) {
			break
		}
		q, err = conn.again(ctx, q, &one, min(firstRepeat<<(try-1), lastRepeat))
	}
	if errors.Is(err, ErrNoResponse) {
		return fmt.Errorf("%s: %w", m.Name, err)
	}
	if err != nil {
		return err
	}
	if meta := c.opts.Meta; meta != nil {
		*meta = Meta{Sent: conn.epoch.Add(q.sentAt), Received: conn.epoch.Add(q.receivedAt)}
	}
	return decode(q.answer())
}

// submit queues q's command, behind those of the batch if there is one.
func (c *Conn) submit(ctx context.Context, queue *Queue, q *query, one *[1]command, batch *Batch) error {
	// A late response can keep its key busy for a second. Waiting here, and not at
	// the head of the queue, lets other senders' commands go on.
	for q.late && !c.mayLeave(q) && c.err == nil {
		w := c.newWaiter()
		c.behindLate = append(c.behindLate, w)
		if woken, err := c.sleep(ctx, w); err != nil {
			if !woken {
				c.behindLate = without(c.behindLate, w)
			}
			return err
		}
	}
	// Alone in its block, the command is the only one that can have caused a
	// response with that block's sequence number.
	one[0].Tag.query, one[0].Alone = q, true
	if batch != nil {
		batch.commands = append(batch.commands, one[0])
		return c.enqueue(ctx, queue, batch.commands)
	}
	return c.enqueue(ctx, queue, one[:])
}

// again repeats a query after a delay. It uses a queue of its own, since what was
// queued behind the first try may be held for a long time.
func (c *Conn) again(ctx context.Context, lost *query, one *[1]command, delay time.Duration) (*query, error) {
	c.mu.Lock()
	q := c.newQuery(lost.key)
	q.late, q.internal, q.ticket = lost.late, lost.internal, lost.ticket
	c.disown(lost)
	c.mu.Unlock()

	timer := time.NewTimer(delay)
	defer timer.Stop()
	if err := c.await(ctx, q, timer.C); err != nil {
		return q, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if q.settled {
		return q, q.err
	}
	one[0].MinClock, one[0].ReqClock, one[0].Tag.ticket = 0, 0, 0
	return q, c.submit(ctx, c.repeats, q, one, nil)
}

// await waits until q is settled, and returns its error; or nil at the timeout.
func (c *Conn) await(ctx context.Context, q *query, timeout <-chan time.Time) error {
	select {
	case <-q.signal:
		return q.err
	case <-timeout:
		return nil
	case <-ctx.Done():
	case <-c.done:
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case q.settled: // an answer that is there is not thrown away
		return q.err
	case c.err != nil:
		return c.err
	default:
		return ctx.Err()
	}
}

// release ends the caller's interest in q.
func (c *Conn) release(q *query) {
	c.mu.Lock()
	defer c.mu.Unlock()
	withdraw := q.linked && q.block == 0 && c.err == nil
	q.settled = true
	c.disown(q)
	if withdraw {
		c.withdrawSettled()
		c.pump()
	}
}
