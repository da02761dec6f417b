package link

import (
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// leadTime is how long before its ReqClock a command leaves, beyond the round
// trip: enough for a few retransmissions.
const leadTime = 100 * time.Millisecond

// backgroundBlocks in flight keep a link busy, yet delay little that is due.
const backgroundBlocks = 2

// On a link this fast, a write for each ack costs more than it gains: a backlog is
// left until half of the window is free, and the other half keeps the MCU busy.
const fastLink = 2 * time.Millisecond

// pack makes the next block, or returns nil if there is nothing to send or no room.
// It is told whether a write is happening anyway.
func (l *Link[T]) pack(now time.Duration, clock uint64, writing bool) *block[T] {
	w := &l.window
	room := w.room()
	if room <= 0 {
		l.awaitsAck = true
		return nil
	}
	due := clock + uint64((leadTime+l.timer.smoothed).Seconds()*l.frequency)
	q := l.pick(clock, due, true)
	if q == nil {
		l.clockless = false
		return nil
	}
	// Where room is short, waiting for an ack beats paying for a small block.
	need := q.bytes
	if first := q.at(0); first.Alone {
		need = int(first.Len)
	}
	gather := !writing && need > wire.MaxContent && w.next-w.acked > maxBlocks/2 && l.timer.smoothed < fastLink
	if gather || w.bytes > 0 && room < min(need, wire.MaxContent) {
		l.awaitsAck = true
		return nil
	}

	clockless := q.at(0).ReqClock == 0 && !q.urgent
	var buf [wire.MaxContent]byte
	content, b := buf[:0], w.at(w.next)
	var sources [wire.MaxContent]*Queue[T]
	for q != nil {
		c := q.at(0)
		if len(content) > 0 && (c.Alone || len(content)+int(c.Len) > room) {
			break
		}
		content = append(content, c.Data[:c.Len]...)
		sources[len(b.tags)] = q
		b.tags = append(b.tags, c.Tag)
		l.pop(q)
		if c.Alone {
			l.owner.SentAlone(c.Tag, w.next, now)
			break
		}
		q = l.pick(clock, due, false)
	}
	if w.acked == w.next {
		l.timer.arm(now)
	}
	w.commit(content, now)
	l.clockless = clockless && len(l.active) > 0
	for _, q := range sources[:len(b.tags)] {
		q.served = w.next
	}
	return b
}

// pick returns the queue whose first command goes next. Opening a block takes a
// command that is due; any that may be sent can then fill it.
func (l *Link[T]) pick(clock, due uint64, opening bool) *Queue[T] {
	var best *Queue[T]
	var bestRank uint64
	for _, q := range l.active {
		c := q.at(0)
		if c.MinClock > clock {
			l.wake = min(l.wake, c.MinClock)
			continue
		}
		if opening && c.ReqClock > due && !l.opensEarly(q, clock, due) || c.Alone && !l.owner.Admit(c.Tag) {
			continue
		}
		if q.urgent {
			return q
		}
		rank := c.ReqClock
		if rank == 0 && l.clockless {
			rank = due // floods with no clock take turns with what is due
		}
		if best == nil || rank < bestRank || rank == bestRank && q.served < best.served {
			best, bestRank = q, rank
		}
	}
	return best
}

// opensEarly reports whether q, which is not yet due, may open a block: with
// background commands on an idle link, or with a whole block's worth.
func (l *Link[T]) opensEarly(q *Queue[T], clock, due uint64) bool {
	req := q.at(0).ReqClock
	if req == NoClock {
		return l.window.next-l.window.acked < backgroundBlocks
	}
	ready := 0
	for i := 0; i < q.n && q.at(i).MinClock <= clock; i++ {
		if ready += int(q.at(i).Len); ready >= wire.MaxContent {
			return true
		}
	}
	l.wake = min(l.wake, req-(due-clock))
	return false
}
