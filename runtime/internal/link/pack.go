package link

import (
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link/recovery"
	"github.com/kgen-project/kgen/runtime/wire"
)

// backgroundBlocks in flight keep a link busy, yet delay little that is due.
const backgroundBlocks = 2

// padding returns how many sync bytes go before c's block. They make a request for the clock as long on the wire as
// its answer, which has five bytes more. The two then take the same time on a serial line, whatever its speed.
func (c *Command[T]) padding() int {
	if c.Sampling == NoSample {
		return 0
	}
	return 5
}

// Pack appends the next block to dst, which holds what is written along with it, and
// returns that block. It returns nil if there is nothing to send, or no room.
func (l *Link[T]) Pack(dst []byte, now time.Duration, clock uint64) ([]byte, *Block[T]) {
	room := l.sender.Room()
	if q := l.lanes[urgent].first(); q != nil && q.priority == Emergency && l.sender.TakesEmergency() {
		room = wire.MaxContent
	}
	l.reviewLane(gathering)
	l.awaitsAck = room <= 0
	if l.awaitsAck || l.queued == 0 {
		return dst, nil
	}
	l.advance(clock, l.sender.RTT())
	inFlight, _ := l.sender.InFlight()
	o := busyLink
	if inFlight < backgroundBlocks {
		o = idleLink
	}
	q := l.pick(o)
	for q != nil && len(dst) == 0 && l.gathers(q, now) {
		l.lanes.move(q, gathering, q.gatherKey())
		q = l.pick(o)
	}
	if q == nil {
		return dst, nil
	}
	// Nothing overtakes a command that waits for room, or a large one might wait for ever.
	l.awaitsAck = inFlight > 0 && !l.worthOpening(q, room, inFlight, len(dst) > 0)
	if l.awaitsAck {
		return dst, nil
	}

	b := l.block(l.sender.Next())
	b.Number, b.Tags, b.Content, b.expiry, b.owes = l.sender.Next(), b.Tags[:0], b.data[:0], NoClock, ackSize
	b.sentAt = now
	padding, byFlood := q.at(0).padding(), q.lane == prompt
	l.fill(b, q, room)
	l.passTurn(byFlood, b)
	l.answers.owed += b.owes
	dst, _ = l.sender.Commit(dst, padding, b.Content, now)
	return dst, b
}

// passTurn lets commands that are due take turns with those that have no clock. A block of the latter that
// brings answers can hold the link for a whole round trip, so after such a block the commands that are due
// get a whole window of turns.
func (l *Link[T]) passTurn(byFlood bool, b *Block[T]) {
	l.latest = b.Number
	switch {
	case !byFlood:
		l.dueTurns = max(l.dueTurns-1, 0)
	case b.owes > ackSize:
		l.dueTurns = recovery.MaxBlocks
	default:
		l.dueTurns = 1
	}
}

// worthOpening reports whether q should open a block while others are in flight.
// Where room is short, waiting for an ack beats paying for a small block.
func (l *Link[T]) worthOpening(q *Queue[T], room, inFlight int, writing bool) bool {
	c, need := q.at(0), q.bytes
	if c.Alone {
		need = c.padding() + int(c.Len)
	}
	if c.Sampling == QuietSample && !l.Recovering() || room < min(need, wire.MaxContent) {
		return false
	}
	if q.priority == Emergency {
		return true
	}
	backlog := !writing && need > wire.MaxContent && inFlight > halfWindow && l.sender.RTT() < fastLink
	return !backlog && l.answers.fits(ackSize, l.answerTo(c), c.Needs)
}

// fill gives b the first command of q, and then as many more as fit.
func (l *Link[T]) fill(b *Block[T], q *Queue[T], room int) {
	l.sources = append(l.sources[:0], q)
	alone := q.at(0).Alone
	for q = l.take(b, q); !alone && q != nil; q = l.take(b, q) {
		c := q.at(0)
		answer := l.answerTo(c)
		if c.Alone || len(b.Content)+q.together() > room || answer > 0 && !l.answers.fits(b.owes, answer, c.Needs) {
			break
		}
		if q != l.sources[len(l.sources)-1] {
			l.sources = append(l.sources, q)
		}
	}
	// Queues take turns by the block, so that a short batch stays together.
	for _, q := range l.sources {
		q.served, q.latest = b.Number, b.Number
		l.lanes.move(q, q.lane, q.key)
	}
}

// answerTo returns the most that the MCU sends because of c.
func (l *Link[T]) answerTo(c *Command[T]) uint8 {
	if c.Refusable {
		return max(c.Answer, l.answers.refusal)
	}
	return c.Answer
}

// plain reports whether nothing but room decides when c may leave.
func (c *Command[T]) plain() bool {
	return c.due|c.MinClock|c.ReqClock == 0 && !c.Gated && !c.more
}

// take moves the first command of q into b, and returns the queue to go on with, or nil.
func (l *Link[T]) take(b *Block[T], q *Queue[T]) *Queue[T] {
	c := q.at(0)
	b.Content = append(b.Content, c.Data[:c.Len]...)
	b.Tags = append(b.Tags, c.Tag)
	b.expiry = min(b.expiry, c.expiry(l.began))
	b.owes += int(l.answerTo(c))
	if c.Move != NoMove {
		l.noteMove(c)
	}
	q.pop()
	l.queued--
	if q.n > 0 && q.lane == prompt && q.at(0).plain() {
		return q // a flood goes on without asking the scheduler
	}
	l.review(q)
	return l.pick(openBlock)
}
