package mcu

import (
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/wire"
)

// lateWait is how long after its ack a late response is waited for. Its key stays
// busy as long again, so that a straggler does not answer the next query.
const lateWait = 500 * time.Millisecond

// maxUnowned bounds the late responses that are expected for plain sends.
const maxUnowned = 64

// A queryKey is what a response must be to answer a query. Responses carry no
// request id, so one query for a key is on the wire at a time.
type queryKey struct {
	response int32
	oid      uint32
	byOID    bool
}

// A query is one try of one command that waits for its response. Queries are
// reused, so that they allocate nothing.
type query struct {
	signal chan struct{}

	key      queryKey
	late     bool
	overlaps bool // it does not wait for its key: identify's answers say what they answer
	internal bool // the connection's own, which no shutdown ends
	ticket   uint64

	// It is idle when none of these holds it.
	owned, linked, outstanding bool

	block    uint64 // 0 until it is sent
	deadline time.Duration
	overdue  bool

	// Once settled, these no longer change.
	settled            bool
	err                error
	data               [wire.MaxContent]byte
	size               int
	sentAt, receivedAt time.Duration
}

func (q *query) answer() []byte { return q.data[:q.size] }

func (q *query) settle(err error) {
	if !q.settled {
		q.settled, q.err = true, err
		q.signal <- struct{}{}
	}
}

type queries struct {
	allQueries, idleQueries []*query
	outstanding             []*query  // sent, and their response may still come; oldest first
	behindLate              []*waiter // queries that wait for a late response's key
}

func (c *Conn) newQuery(key queryKey) *query {
	var q *query
	if n := len(c.idleQueries); n > 0 {
		q, c.idleQueries = c.idleQueries[n-1], c.idleQueries[:n-1]
	} else {
		q = &query{signal: make(chan struct{}, 1)}
		c.allQueries = append(c.allQueries, q)
	}
	select {
	case <-q.signal: // its last owner gave up just as it was settled
	default:
	}
	*q = query{signal: q.signal, key: key, owned: true, deadline: link.Never}
	return q
}

func (c *Conn) recycle(q *query) {
	if !q.owned && !q.linked && !q.outstanding {
		c.idleQueries = append(c.idleQueries, q)
	}
}

func (c *Conn) disown(q *query) {
	q.owned = false
	c.recycle(q)
}

// retire frees q's key.
func (c *Conn) retire(q *query) {
	q.outstanding = false
	c.outstanding = without(c.outstanding, q)
	if q.late {
		c.wakeBehindLate(nil)
	}
	c.recycle(q)
}

func (c *Conn) wakeBehindLate(err error) {
	for _, w := range c.behindLate {
		w.wake(err)
	}
	c.behindLate = c.behindLate[:0]
}

func (c *Conn) mayLeave(q *query) bool {
	for _, other := range c.outstanding {
		if other.key == q.key && !q.overlaps {
			return false
		}
	}
	return true
}

func (c *Conn) querySent(q *query, block uint64, now time.Duration) {
	q.block, q.sentAt, q.outstanding = block, now, true
	c.outstanding = append(c.outstanding, q)
}

// expectLate keeps a key busy for a command that was sent with no query, whose
// late response would otherwise answer the next one.
func (c *Conn) expectLate(cmd []byte, block uint64, now time.Duration) {
	m, _, oid, err := c.split(cmd)
	if err != nil || len(c.outstanding) >= maxUnowned {
		return
	}
	q := c.newQuery(m.query.key(m, oid))
	q.late, q.settled, q.overdue, q.deadline = true, true, true, now+2*lateWait
	c.querySent(q, block, now)
	c.disown(q)
}

// answerQuery gives a response to the query that it answers, if any. The MCU sent
// it after it had accepted this block, and before the next.
func (c *Conn) answerQuery(id int32, oid uint32, encoded []byte, block uint64, now time.Duration) {
	for _, q := range c.outstanding {
		if q.key.response != id || q.key.byOID && q.key.oid != oid || block < q.block || block > q.block && !q.late {
			continue
		}
		if !q.settled {
			q.size, q.receivedAt = copy(q.data[:], encoded), now
			q.settle(nil)
		}
		c.retire(q)
		return
	}
}

// queryAcked ends the wait for any response but a late one: it would have come by now.
func (c *Conn) queryAcked(q *query, swallowed bool, now time.Duration) {
	q.linked = false
	switch {
	case !q.outstanding:
		c.recycle(q)
	case swallowed && !q.internal:
		q.settle(c.shutdown.clone())
		c.retire(q)
	case q.late:
		q.deadline = now + lateWait
	default:
		q.settle(ErrNoResponse)
		c.retire(q)
	}
}

func (c *Conn) lateDeadline() time.Duration {
	deadline := link.Never
	for _, q := range c.outstanding {
		deadline = min(deadline, q.deadline)
	}
	return deadline
}

func (c *Conn) expireLate(now time.Duration) {
	for i := len(c.outstanding) - 1; i >= 0; i-- {
		switch q := c.outstanding[i]; {
		case q.deadline > now:
		case q.overdue:
			c.retire(q)
		default:
			q.settle(ErrNoResponse)
			q.overdue, q.deadline = true, now+lateWait
		}
	}
}

// endQueries ends the program's queries up to this ticket. Those that were sent
// keep their keys busy, as their responses may still come.
func (c *Conn) endQueries(last uint64, cause *ShutdownError) {
	for _, q := range c.allQueries {
		if q.owned && !q.internal && q.ticket != 0 && q.ticket <= last {
			q.settle(cause.clone())
		}
	}
	c.withdrawSettled()
}

// withdrawSettled takes the queries that nobody waits for out of their queues.
func (c *Conn) withdrawSettled() {
	c.link.Discard(func(t tag) bool {
		if t.query == nil || !t.query.settled {
			return false
		}
		c.finish(t, nil)
		t.query.linked = false
		c.recycle(t.query)
		return true
	})
}

// restartDownload forgets all queries, when the link has been reset under them.
func (c *Conn) restartDownload() {
	for _, q := range c.allQueries {
		if q.owned {
			q.settle(errInterrupted)
		}
		q.linked, q.outstanding = false, false
	}
	c.outstanding = c.outstanding[:0]
}
