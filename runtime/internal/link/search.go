package link

import (
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// A search finds the sequence number that the MCU expects.
//
// Acks cannot settle that: a nak may look like one, and the port may still hold
// those of an earlier host. So each probe asks identify, which has the same ids in
// all firmware and no side effect, for a different number of bytes. The answer to
// the latest probe proves that all before it has drained, in both directions.
type search struct {
	active bool
	due    time.Duration // of the next probe
	sentAt time.Duration
	probes int
	seq    uint8 // the best guess
	nonce  uint8
	flush  bool // the next probe follows silence, so a half block may be in its way
}

const (
	identifyID         = 1
	identifyResponseID = 0

	firstProbeWait = 100 * time.Millisecond
	longestWait    = time.Second
)

// request is identify offset=0 count=1 to 32.
func (s *search) request() [3]byte { return [3]byte{identifyID, 0, 1 + s.nonce%32} }

func (s *search) expire(now time.Duration) {
	s.flush = s.flush || now-s.sentAt >= firstProbeWait
	s.sentAt, s.due = -1, now+firstProbeWait // in case the writer is stuck, and emit is not called
}

func (s *search) emit(dst []byte, now time.Duration) []byte {
	if s.probes > 0 && s.sentAt >= 0 {
		return dst
	}
	if s.probes == 0 || s.flush {
		for range wire.MaxBlock {
			dst = append(dst, wire.Sync)
		}
	}
	s.due = now + min(firstProbeWait<<min(s.probes/2, 4), longestWait)
	s.probes++
	s.nonce++
	s.sentAt, s.flush = now, false
	request := s.request()
	return wire.AppendBlock(dst, s.seq, request[:])
}

// receive reports whether f answers the latest probe.
func (s *search) receive(f wire.Frame, now time.Duration) bool {
	s.seq = f.Seq
	if s.probes == 0 || s.sentAt < 0 {
		return false
	}
	c, count := f.Content, s.request()[2]
	if len(c) == 3+int(count) && c[0] == identifyResponseID && c[1] == 0 && c[2] == count {
		return true
	}
	if len(c) == 0 {
		// The probe failed, or this is old. Wait a little in case its answer is
		// still coming, and longer each time, so that a slow link is not outrun.
		s.due = min(s.due, now+time.Millisecond<<min(s.probes, 9))
	}
	return false
}

// begin starts the link proper, with the probe in flight: its ack is still to come.
func (l *Link[T]) begin(expected uint8, now time.Duration) {
	w := &l.window
	first := 2*(wire.SeqMask+1) + uint64(expected) - 1 // block 0 stays free to mean "none"
	w.acked, w.next = first, first
	request := l.search.request()
	w.commit(request[:], l.search.sentAt)
	w.arrived, w.doubt = w.next, false
	l.timer.sample(now - l.search.sentAt)
	l.timer.restart(now)
	l.search.active = false
}

// Searching reports whether the MCU has yet to answer a probe.
func (l *Link[T]) Searching() bool { return l.search.active }
