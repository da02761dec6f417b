package mcu

import (
	"context"
	"errors"

	"github.com/kgen-project/kgen/runtime/internal/link"
)

// DefaultQueueSize is the bound of a connection's own queue, in commands.
const DefaultQueueSize = 1024

// largestQueue is over 100 MB, which a queue takes when it is made.
const largestQueue = 1 << 20

// A Queue keeps commands in order until they are sent. A command that is held for
// its clock delays only those behind it in its own queue, so give each stepper, or
// other stream of scheduled commands, its own.
type Queue struct {
	conn    *Conn
	waiting *link.Queue[tag]

	// Under the connection's lock:
	account
	blocked []*waiter // senders, in order of arrival
}

// NewQueue returns a queue at which senders block once size commands are waiting;
// 0 or less means [DefaultQueueSize]. It needs no closing.
func (c *Conn) NewQueue(size int) *Queue {
	if size <= 0 {
		size = DefaultQueueSize
	}
	return c.newQueue(min(size, largestQueue), false)
}

func (c *Conn) newQueue(size int, urgent bool) *Queue {
	return &Queue{conn: c, waiting: link.NewQueue[tag](size, urgent)}
}

// Len returns the number of commands that wait in q to be sent.
func (q *Queue) Len() int {
	q.conn.mu.Lock()
	defer q.conn.mu.Unlock()
	return q.waiting.Len()
}

// queue returns the queue that c's commands go to, if its options make sense.
func (c Client) queue() (*Queue, error) {
	o := &c.opts
	q := o.Queue
	switch {
	case c.conn == nil:
		return nil, errUnbound
	case o.Batch != nil && q != nil && q != o.Batch.queue:
		return nil, errors.New("the batch belongs to another queue")
	case o.Batch != nil:
		q = o.Batch.queue
	case q == nil:
		q = c.conn.general
	}
	if q == nil || q.conn != c.conn {
		return nil, errors.New("the queue or batch was not made by this connection")
	}
	if o.MinClock|o.ReqClock != 0 && !c.conn.clock.synced {
		return nil, errNoClock
	}
	return q, nil
}

// enqueue puts commands in q, all or none, waiting for room if it has to.
func (c *Conn) enqueue(ctx context.Context, q *Queue, commands []command) error {
	if c.err != nil {
		return c.err
	}
	if err := c.refuseScheduled(commands); err != nil {
		return err
	}
	if len(q.blocked) == 0 && q.waiting.Fits(len(commands)) {
		if c.push(q, commands) {
			c.pump()
		}
		return nil
	}
	// The commands wait with the sender, and admitBlocked pushes them for it. A
	// sender that had to wake up first would keep all later ones waiting too.
	w := c.newWaiter()
	w.commands = append(w.commands, commands...)
	if q.blocked = append(q.blocked, w); len(q.blocked) == 1 {
		c.congested = append(c.congested, q)
	}
	woken, err := c.sleep(ctx, w)
	if !woken {
		if q.blocked = without(q.blocked, w); len(q.blocked) == 0 {
			c.congested = without(c.congested, q)
		}
		c.pump() // a smaller command behind this one may fit
	}
	return err
}

// admitBlocked moves the commands of blocked senders into their queues, and
// reports whether there were any.
func (c *Conn) admitBlocked(clock uint64) bool {
	admitted := false
	still := c.congested[:0]
	for _, q := range c.congested {
		// While the link is draining q, let room gather, so that one wake-up fills much of it.
		if !q.waiting.Draining(clock) || q.waiting.Len() <= q.waiting.Size()/2 {
			for len(q.blocked) > 0 && q.waiting.Fits(len(q.blocked[0].commands)) {
				w := q.blocked[0]
				q.blocked = without(q.blocked, w)
				c.push(q, w.commands)
				w.wake(nil)
				admitted = true
			}
		}
		if len(q.blocked) > 0 {
			still = append(still, q)
		}
	}
	c.congested = still
	return admitted
}

// push numbers commands, gives them to the link, and reports whether to pump.
func (c *Conn) push(q *Queue, commands []command) bool {
	first := c.ticket + 1
	for i := range commands {
		t := &commands[i].Tag
		if t.late {
			c.expectLate(&commands[i])
		}
		if q != c.own && q != c.repeats {
			c.ticket++
			t.ticket, t.queue = c.ticket, q
			q.unfinished++
			c.unfinished++
		}
		if t.query != nil {
			if t.query.linked = true; t.ticket != 0 {
				t.query.first, t.query.ticket = first, t.ticket
			}
		}
		c.noteCommand(*t)
	}
	return c.link.Push(q.waiting, commands)
}
