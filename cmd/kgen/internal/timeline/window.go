package timeline

import (
	"bytes"
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// maxUnacknowledged is how far back a host can go to send blocks again.
const maxUnacknowledged = 12

// An order says what the MCU does with a block, to judge by its sequence number.
type order uint8

const (
	inOrder  order = iota + 1 // it runs it, unless the block is lost on the way
	afterGap                  // the same, but blocks before it were not seen
	repeated                  // it runs it if the earlier copies were lost
	needless                  // it ignores it, having acknowledged a copy
	ahead                     // it ignores it, since a block before it is missing
)

// A window follows the sequence numbers of both directions, as the MCU does.
type window struct {
	slots    [wire.SeqMask + 1]slot
	started  bool  // next and acked are known
	next     uint8 // the number of the next block in order
	acked    uint8 // the number that the MCU last said it expects
	strays   int   // different blocks that came ahead of next
	lastAck  uint8 // the number in the MCU's latest empty block
	heardAck bool
}

// A slot is the latest block that the host sent with one sequence number.
type slot struct {
	order   order // inOrder, ahead, or 0 if there is none
	content [wire.MaxContent]byte
	length  int
	sent    Stamp // when it was first sent
	resent  bool
}

func distance(from, to uint8) uint8 { return (to - from) & wire.SeqMask }

func (s *slot) holds(content []byte) bool { return bytes.Equal(s.content[:s.length], content) }

// repeats reports whether a block of the host's is a copy of a recent one that came in order.
func (w *window) repeats(seq uint8, content []byte) bool {
	s, age := &w.slots[seq], distance(seq, w.next)
	return s.order == inOrder && age >= 1 && age <= maxUnacknowledged && s.holds(content)
}

// captured takes a block of a raw capture. That has no acks, so every new block counts as in order.
func (w *window) captured(seq uint8, content []byte) (retransmit bool) {
	if w.repeats(seq, content) {
		return true
	}
	s := &w.slots[seq]
	s.order, s.length, w.next = inOrder, copy(s.content[:], content), (seq+1)&wire.SeqMask
	return false
}

// sent takes a block of the host's.
func (w *window) sent(at Stamp, seq uint8, content []byte) (place order, retransmit bool) {
	s := &w.slots[seq]
	if !w.started {
		w.started, w.next, w.acked = true, seq, seq
	}
	if w.repeats(seq, content) {
		s.resent = true
		if distance(seq, w.next) > distance(w.acked, w.next) {
			return needless, true
		}
		return repeated, true
	}

	retransmit = s.order == ahead && s.holds(content)
	if retransmit {
		s.resent = true
	} else {
		s.length, s.sent, s.resent = copy(s.content[:], content), at, false
	}
	place = inOrder
	if seq != w.next {
		if !retransmit {
			w.strays++
		}
		if w.strays <= maxUnacknowledged {
			s.order = ahead
			return ahead, retransmit
		}
		// No host sends this many blocks without an ack, so the MCU did get the
		// blocks that this input lacks.
		w.resume(seq)
		place = afterGap
	}
	s.order, w.next, w.strays = inOrder, (seq+1)&wire.SeqMask, 0
	return place, retransmit
}

// resume goes on from a number that does not follow from the blocks that were seen.
func (w *window) resume(seq uint8) {
	w.started, w.next, w.acked, w.strays = true, seq, seq, 0
	for i := range w.slots {
		w.slots[i].order = 0
	}
}

// An answer is what a block of the MCU's says about the host's.
type answer struct {
	nak       bool
	unseen    bool // it acknowledges blocks that were not seen in order
	roundTrip Span
	asked     time.Duration // when the block that it acknowledges was first sent, or else now
}

// received takes a block of the MCU's, whose number is the one that the MCU expects next.
func (w *window) received(at Stamp, seq uint8, empty bool) answer {
	a := answer{asked: at.Time}
	last := &w.slots[(seq-1)&wire.SeqMask]
	if last.order != 0 && last.sent.Timed && at.Timed {
		a.asked = min(last.sent.Time, at.Time)
	}
	if empty {
		// The MCU acknowledges each block with one empty block, so a second empty block with the same
		// number is a nak. So is the first of a connection, if it acknowledges nothing.
		a.nak = w.heardAck && seq == w.lastAck || !w.heardAck && w.started && w.acked != w.next && last.order == 0
		w.lastAck, w.heardAck = seq, true
	}
	switch {
	case !w.started || distance(w.acked, seq) > distance(w.acked, w.next):
		a.unseen = true
		w.resume(seq)
	case seq != w.acked:
		w.acked = seq
		// It is not known which copy of a retransmitted block was answered.
		if !last.resent && last.sent.Timed && at.Timed {
			a.roundTrip = Span{at.Time - a.asked, true}
		}
	}
	return a
}
