package recovery

import (
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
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
	send   bool          // a probe is to be sent
	flush  bool          // behind sync bytes, as a half block may be in its way
	due    time.Duration // of the next probe, if this one brings no answer
	probes int
	seq    uint8 // the best guess
	nonce  uint8

	sentAt    [nonces]time.Duration // plus one, so that 0 means never
	roundTrip time.Duration         // of an earlier probe, once one was answered
}

const (
	nonces         = 32
	firstProbeWait = 100 * time.Millisecond
	longestWait    = 800 * time.Millisecond
)

// request is identify offset=0 count=1 to 32.
func (s *search) request() [3]byte { return [3]byte{catalog.IdentifyID, 0, 1 + s.nonce%nonces} }

func (s *search) latest() time.Duration { return s.sentAt[s.nonce%nonces] - 1 }

func (s *search) expire(now time.Duration) {
	s.flush = s.flush || now-s.latest() >= firstProbeWait
	s.send, s.due = true, now+firstProbeWait // in case the writer is stuck, and emit is not called
}

func (s *search) emit(dst []byte, now time.Duration) []byte {
	if !s.send || s.probes == nonces { // a length that came round again would prove nothing
		return dst
	}
	if s.flush {
		if s.probes%4 == 2 {
			dst = append(dst, '\n') // firmware that reads lines, such as Marlin, then shows what it is
		}
		for range wire.MaxBlock {
			dst = append(dst, wire.Sync)
		}
	}
	s.due = now + 2*s.roundTrip + min(firstProbeWait<<min(s.probes/4, 4), longestWait)
	s.probes++
	s.nonce++
	s.sentAt[s.nonce%nonces], s.send, s.flush = now+1, false, false
	request := s.request()
	return wire.AppendBlock(dst, s.seq, request[:])
}

// receive reports whether f answers the latest probe.
func (s *search) receive(f *wire.Frame, now time.Duration) bool {
	s.seq = f.Seq
	switch c := f.Content; {
	case len(c) == 0:
		// The probe failed, or this is old. Wait a little in case its answer is
		// still coming, and longer each time, so that a slow link is not outrun.
		settle := time.Millisecond << min(s.probes, 9)
		s.due = min(s.due, max(now, s.latest()+s.roundTrip)+settle)
	case len(c) < 4 || len(c) > 3+nonces || c[0] != catalog.IdentifyResponseID || c[1] != 0 || int(c[2]) != len(c)-3:
	case c[2] == s.request()[2]:
		return s.probes > 0
	case s.sentAt[c[2]-1] != 0: // it was outrun: try again, with patience
		s.roundTrip, s.send = now-s.sentAt[c[2]-1], true
		s.sentAt[c[2]-1] = 0
	}
	return false
}

// begin starts the link proper, with the probe in flight: its ack is still to come.
func (s *Sender) begin(expected uint8, now time.Duration) {
	w := &s.window
	first := 2*(wire.SeqMask+1) + uint64(expected) - 1 // block 0 stays free to mean "none"
	w.acked, w.next = first, first
	request := s.search.request()
	w.commit(0, request[:], s.search.latest())
	w.arrived = w.next
	s.timer.sample(now - s.search.latest())
	s.timer.restart(now)
	s.search.active = false
}
