package mcu

import (
	"errors"
	"sync/atomic"

	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// DefaultQueueSize is the bound of a connection's own queue, in commands.
const DefaultQueueSize = 1024

// largestQueue is over 100 MB, which a queue takes when it is made.
const largestQueue = 1 << 20

// A Queue keeps commands in order until they are sent. A command that is held for
// its clock delays only those behind it in its own queue, so give each stepper, or
// other stream of scheduled commands, its own.
type Queue struct {
	tether // to the device that it belongs to, if any

	conn   *Conn
	number int // no other queue has it

	// Under the connection's lock:
	waiting *link.Queue[tag]
	account halt.Account
	blocked []*call // senders, in order of arrival
	roomy   bool    // it is in traffic.roomy
}

// The alias keeps the embedded field unexported.
type tether = safety.Tether

var queuesMade atomic.Int64

// NewQueue returns a queue at which senders block once size commands are waiting;
// 0 or less means [DefaultQueueSize]. It needs no closing.
func (c *Conn) NewQueue(size int) *Queue {
	if size <= 0 {
		size = DefaultQueueSize
	}
	return c.newQueue(min(size, largestQueue), link.Normal)
}

func (c *Conn) newQueue(size int, priority link.Priority) *Queue {
	return &Queue{conn: c, number: int(queuesMade.Add(1)), waiting: link.NewQueue[tag](size, priority)}
}

// Len returns the number of commands that wait in q to be sent.
func (q *Queue) Len() int {
	q.conn.mu.Lock()
	defer q.conn.mu.Unlock()
	return q.waiting.Len()
}

// Discard takes back the commands that wait in q, and returns how many there were.
// They are never sent, and Flush does not count them as lost. Queries among them, and
// senders that are blocked at q, end with [ErrDiscarded].
//
// What has left is past recall: such a query still gets its answer, but is not repeated.
// A batch goes whole, so the rest of one that has begun to leave still follows. To be
// able to stop a move, send its commands one by one.
func (q *Queue) Discard() int {
	c := q.conn
	c.mu.Lock()
	defer c.mu.Unlock()
	dropped := c.traffic.takeBack(q)
	c.pumpYielding()
	return dropped
}

// hasRoom reports whether a batch of n commands may enter q now.
func (q *Queue) hasRoom(n int) bool { return len(q.blocked) == 0 && q.waiting.Fits(n) }

// queue returns the queue that c's commands go to, if its options make sense.
func (c *Client) queue() (*Queue, error) {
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
		q = c.conn.traffic.general
	}
	if q == nil || q.conn != c.conn {
		return nil, errors.New("the queue or batch was not made by this connection")
	}
	if o.MinClock|o.ReqClock != 0 && !c.conn.clock.synced {
		return nil, errNoClock
	}
	return q, nil
}
