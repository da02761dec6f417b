package mcu

import (
	"context"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/wire"
)

// lateWait is how long after its ack a late response is waited for. Its key stays
// busy as long again, so that a straggler does not answer the next query.
const lateWait = 500 * time.Millisecond

// afterAckWait is how long firmware that acknowledges first has to answer.
const afterAckWait = 100 * time.Millisecond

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
	repeated bool // an earlier try has run
	internal bool // the connection's own, which no shutdown ends
	ticket   uint64
	first    uint64 // the ticket with which its batch starts, or its own

	// It is idle when none of these holds it.
	owned, linked, outstanding bool

	block    uint64 // 0 until it is sent
	deadline time.Duration
	overdue  bool // the deadline frees its key, too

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
	unanswered              uint64    // the latest block whose query was acknowledged with no answer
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
		for _, w := range c.behindLate {
			w.wake(nil)
		}
		c.behindLate = c.behindLate[:0]
	}
	c.recycle(q)
}

func (c *Conn) mayLeave(q *query) bool {
	return q.overlaps || !slices.ContainsFunc(c.outstanding, func(other *query) bool { return other.key == q.key })
}

// awaitLateKey waits until no command with this key is queued or has a late response
// to come. That can take a second; waiting here, and not at the head of a queue,
// lets other senders' commands go on.
func (c *Conn) awaitLateKey(ctx context.Context, key queryKey) error {
	busy := func(q *query) bool { return q.key == key && (q.outstanding || q.linked && q.block == 0) }
	for c.err == nil && slices.ContainsFunc(c.allQueries, busy) {
		w := c.newWaiter()
		c.behindLate = append(c.behindLate, w)
		if woken, err := c.sleep(ctx, w); err != nil {
			if !woken {
				c.behindLate = without(c.behindLate, w)
			}
			return err
		}
	}
	return nil
}

// expectLate makes a query that nobody waits for of a plain command with a late
// response. That response would otherwise answer another query, and firmware that
// is still busy with it drops the next such command.
func (c *Conn) expectLate(cmd *command) {
	m, _, oid, _ := c.split(cmd.Data[:cmd.Len]) // it has been checked
	q := c.newQuery(m.query.key(m, oid))
	q.late, q.owned = true, false
	cmd.Tag.query = q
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
	if !c.identified && block == c.unanswered {
		c.acksFirst = true // nothing else puts an answer behind its ack
	}
}

// queryAcked ends the wait for any response but a late one: it would have come by now.
func (c *Conn) queryAcked(q *query, swallowedBy *ShutdownError, now time.Duration) {
	q.linked = false
	switch {
	case !q.outstanding:
		c.recycle(q)
	case swallowedBy != nil && !q.internal:
		q.settle(swallowedBy.clone())
		c.retire(q)
	case q.late:
		q.deadline = now + lateWait
	case c.acksFirst:
		q.overdue, q.deadline = true, now+afterAckWait+c.link.Stats().Timeout
	default:
		c.unanswered = q.block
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
			q.settle(ErrNoResponse)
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
	c.withdraw(nil, func(t tag) bool { return t.query != nil && t.query.settled })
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
