package mcu

import (
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/internal/query"
)

// traffic follows each command from its queue to its ack. It passes what the link
// does on to the ledger, the table of queries and the calls that wait, and like them
// has no lock, goroutine, clock or I/O.
type traffic struct {
	link    *link.Link[tag]
	halt    halt.Machine
	queries query.Table[*call]
	calls   calls
	history history

	general *Queue // for commands that name no queue
	control *Queue // emergency stops
	own     *Queue // the connection's own queries
	repeats *Queue // the program's queries whose response was lost

	ticket     uint64   // of the latest batch
	roomy      []*Queue // the queues that have blocked senders, and have gained room
	turns      uint64   // how many late queries had ended when moveLineUp last acted
	refusal    uint8    // see messages.refusal
	clearBlock uint64   // the latest block that held a clear
	asked      bool     // the latest block holds a query of the program's
	asking     bool     // a call is asking for the MCU's state, on behalf of all
}

func newTraffic(c *Conn, nonce uint8) *traffic {
	t := &traffic{
		calls:   calls{conn: c},
		general: c.NewQueue(0),
		control: c.newQueue(16, link.Emergency),
		own:     c.newQueue(16, link.Urgent),
		repeats: c.newQueue(16, link.Normal),
	}
	t.link = link.New(nonce, func(g tag) bool { return t.queries.MayLeave(g.query) })
	return t
}

// push gives a batch to the link, and reports whether there is a point in emitting.
func (t *traffic) push(q *Queue, batch []command) bool {
	if q == t.own {
		batch[0].Tag.queue = q
	} else {
		t.enter(q, batch)
	}
	if k := batch[0].Tag.call; k != nil {
		k.unsent += len(batch)
	}
	return t.link.Push(q.waiting, batch)
}

// enter writes a batch of the program's into the ledger.
func (t *traffic) enter(q *Queue, batch []command) {
	t.ticket++
	for i := range batch {
		c := &batch[i]
		c.Tag.ticket, c.Tag.queue = t.ticket, q
		if clears := t.halt.Queued(c.Tag.entry()); clears != nil {
			t.discardRefused(clears)
		}
	}
}

// emit appends all that may be sent at this host time and MCU clock. The clock may be behind
// by up to unseen ticks. An error ends the link.
func (t *traffic) emit(dst []byte, now time.Duration, clock, unseen uint64) ([]byte, error) {
	dst, err := t.link.Resend(dst, now, clock+unseen)
	if err != nil {
		return dst, err
	}
	refusal := uint8(0)
	if t.halt.MayRefuse() {
		refusal = t.refusal
	}
	t.link.Expect(t.queries.Owed(), refusal)
	t.moveLineUp()
	for {
		var b *link.Block[tag]
		for dst, b = t.link.Pack(dst, now, clock); b != nil; dst, b = t.link.Pack(dst, now, clock) {
			t.sent(b, now)
		}
		if first, ok := t.link.Overdue(); ok {
			t.discardOverdue(first.queue)
		} else if !t.admitBlocked(clock) && !t.moveLineUp() {
			return dst, nil
		}
	}
}

// moveLineUp reports whether a late query has ended since its last call. If so, it lets the queries go
// that were waiting for their turn.
func (t *traffic) moveLineUp() bool {
	if t.queries.Turns() == t.turns {
		return false
	}
	t.turns = t.queries.Turns()
	t.link.OpenGates()
	t.calls.wake(inLine)
	return true
}

func (t *traffic) sent(b *link.Block[tag], now time.Duration) {
	for i := range b.Tags {
		g := &b.Tags[i]
		if g.call != nil {
			g.call.unsent--
			g.call.left = true
		}
		t.noteRoom(g.queue)
	}
	// Queries and clears travel alone.
	first := &b.Tags[0]
	t.asked = first.asked && first.ticket != 0
	if first.query != nil {
		t.queries.Sent(first.query, b.Number, now)
	}
	if first.ticket != 0 {
		t.history.add(b.Number, b.Content)
	}
	if first.kind == halt.Clear {
		t.clearBlock = b.Number
		t.discardOvertaken(first.ticket)
	}
}

func (t *traffic) noteRoom(q *Queue) {
	if len(q.blocked) > 0 && !q.roomy {
		q.roomy = true
		t.roomy = append(t.roomy, q)
	}
}

// admitBlocked moves the commands of blocked senders into their queues, and reports whether there were
// any. It does that for them, since all later senders would otherwise wait for the first to wake up.
func (t *traffic) admitBlocked(clock uint64) (admitted bool) {
	for len(t.roomy) > 0 {
		q := t.roomy[len(t.roomy)-1]
		t.roomy, q.roomy = t.roomy[:len(t.roomy)-1], false
		// While the link is still emptying q, its senders stay blocked. They are then woken once for much
		// room, and not once for each command.
		if q.waiting.Draining(clock) {
			continue
		}
		for len(q.blocked) > 0 && q.waiting.Fits(len(q.blocked[0].commands)) {
			k := q.blocked[0]
			q.blocked = slices.Delete(q.blocked, 0, 1)
			k.stage = queued
			t.push(q, k.commands)
			k.Wake()
			admitted = true
		}
	}
	return admitted
}

// acked accounts for a block that the MCU is done with, and reports whether it has ended a shutdown.
func (t *traffic) acked(b *link.Block[tag], now time.Duration) (cleared bool) {
	var swallowedBy *halt.Shutdown
	for i := range b.Tags {
		if g := &b.Tags[i]; g.ticket != 0 {
			swallowedBy = t.halt.Acked(g.entry(), b.Number)
			cleared = cleared || g.kind == halt.Clear && swallowedBy == nil
		}
	}
	switch {
	case len(b.Tags) == 0 || b.Tags[0].query == nil:
	case swallowedBy == nil:
		t.queries.Acked(b.Number, now, t.link.Stats().Timeout).settle(unanswered)
	default:
		if k := t.queries.Swallowed(b.Number); k != nil {
			k.query = nil
			k.fail(shutdownError(swallowedBy))
		}
	}
	return cleared
}

// answer gives a response to the query that it answers, if any. The MCU sent it after
// it had accepted this block, and before the next.
func (t *traffic) answer(id int32, oid uint32, encoded []byte, block uint64, now time.Duration) {
	q, ok := t.queries.Answer(id, oid, block)
	if !ok {
		return
	}
	t.link.Answered(q.Block)
	if k := q.Asker; k != nil {
		k.size, k.sentAt, k.receivedAt = copy(k.answer[:], encoded), q.SentAt, now
		k.settle(answered)
	}
}

// deadline returns when to call tick, if nothing arrives before.
func (t *traffic) deadline() time.Duration { return min(t.link.Deadline(), t.queries.Deadline()) }

// tick handles the deadlines that have passed. An error ends the link.
func (t *traffic) tick(now time.Duration) error {
	for k, found := t.queries.Expire(now); found; k, found = t.queries.Expire(now) {
		k.settle(unanswered)
	}
	return t.link.Tick(now)
}

// restart starts the link again, and ends all calls. It is for the time before the
// program has the connection, when every command is the connection's own.
func (t *traffic) restart(now time.Duration, why error) {
	for _, k := range t.calls.live {
		k.fail(why)
	}
	t.link.Reset(now)
	t.queries.Reset()
}

// unacknowledged counts the program's commands that the MCU may not have, and of
// whose loss [Conn.Flush] has not told.
func (t *traffic) unacknowledged() int {
	n := t.halt.Untold()
	t.link.Unacknowledged(func(g tag) {
		if g.ticket != 0 {
			n++
		}
	})
	return n
}

// without removes an element from a list, in place.
func without[E comparable](list []E, e E) []E {
	return slices.DeleteFunc(list, func(other E) bool { return other == e })
}
