package mcu

import (
	"context"
	"slices"

	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/query"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// sendYielding puts a batch that ends in no query into q, all of it or none, and waits
// for room if it has to.
func (c *Conn) sendYielding(ctx context.Context, q *Queue, batch []command) error {
	t := c.traffic
	if len(batch) == 1 && !batch[0].Gated && q.hasRoom(1) { // as nearly all sends, it needs no call
		if err := c.refuseLocked(q, batch); err != nil {
			return err
		}
		if t.push(q, batch) {
			c.pumpYielding()
		}
		return nil
	}
	k := t.calls.begin(q)
	defer t.calls.end(k)
	return k.submitYielding(ctx, q, batch)
}

// submitYielding takes a call from its start to the stage queued. The batch is copied.
// If it returns an error, none of the batch is ever sent.
func (k *call) submitYielding(ctx context.Context, q *Queue, batch []command) error {
	c := k.conn
	if err := c.refuseLocked(q, batch); err != nil {
		return err
	}
	t := c.traffic
	t.prepare(k, q, batch)
	// A late response can keep its key for a second. Waiting for it here, and not at the
	// head of the queue, lets other senders' commands go on.
	err := k.waitYielding(ctx, func() bool { return k.failure == nil && c.err == nil && t.isTurnOf(k) })
	if err == nil && q.hasRoom(len(batch)) {
		k.stage = queued
		if t.push(q, k.commands) {
			c.pumpYielding()
		}
		return nil
	}
	if err == nil {
		k.stage, q.blocked = blocked, append(q.blocked, k)
		err = k.waitYielding(ctx, func() bool { return k.stage != blocked })
	}
	if err != nil {
		t.unprepare(k)
		c.pumpYielding()
	}
	return err
}

// refuseLocked returns why a batch must not be queued, if there is a reason.
func (c *Conn) refuseLocked(q *Queue, batch []command) error {
	if c.err != nil {
		return c.err
	}
	if err := safety.Refusal(&q.tether); err != nil {
		return err
	}
	shutdown := c.traffic.halt.Ahead()
	for i := range batch {
		switch cmd := &batch[i]; {
		case cmd.Tag.kind == halt.Clear:
			shutdown = nil
		case !timed(cmd):
		case shutdown != nil && cmd.Tag.kind == halt.Ordinary:
			// A timed command fails at once, since a goroutine that only feeds a stepper may have no other
			// way to learn of the shutdown.
			return shutdownError(shutdown)
		case c.traffic.link.TooLate(cmd, c.clock.ticks(c.now())):
			return errLateSend
		}
	}
	return nil
}

// prepare gives k a copy of a batch, and puts its queries into the table.
func (t *traffic) prepare(k *call, q *Queue, batch []command) {
	k.stage, k.into, k.commands = inLine, q, append(k.commands[:0], batch...)
	endsInQuery := batch[len(batch)-1].Tag.asked
	for i := range k.commands {
		c := &k.commands[i]
		if endsInQuery {
			c.Tag.call = k
		}
		spec := query.Spec{Key: c.Tag.key, Late: c.Gated, Size: int(c.Answer), Queue: q.number}
		if c.Tag.asked {
			k.query = t.queries.Add(spec, k)
			c.Tag.query = k.query
		} else if c.Gated {
			c.Tag.query = t.queries.Add(spec, nil)
		}
	}
}

// unprepare undoes prepare, for a call that did not get into its queue.
func (t *traffic) unprepare(k *call) {
	k.letGo()
	k.stage = outside
	for i := range k.commands {
		if q := k.commands[i].Tag.query; q != nil {
			t.queries.Withdraw(q)
		}
	}
	t.noteRoom(k.into) // a smaller batch behind this one may fit
}

// isTurnOf reports whether no other call's late query is ahead of one of k's.
func (t *traffic) isTurnOf(k *call) bool {
	for i := range k.commands {
		if c := &k.commands[i]; c.Gated {
			ahead := t.queries.Ahead(c.Tag.query)
			if !slices.ContainsFunc(k.commands[:i+1], func(own command) bool { return own.Tag.query == ahead }) {
				return false
			}
		}
	}
	return true
}
