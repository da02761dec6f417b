package recovery

import (
	"errors"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// Never is the deadline of what will not happen.
const Never time.Duration = math.MaxInt64

// The ways in which a link ends.
var (
	ErrSilent    = errors.New("no acknowledgement")
	ErrRestarted = errors.New("its sequence number went back to 0")
	ErrOutOfStep = errors.New("it acknowledges blocks that were never sent")
)

// Stats are a sender's counters.
type Stats struct {
	Retransmits        uint64 // times that the unacknowledged blocks were sent again
	RetransmittedBytes uint64
	InvalidBytes       uint64
	RTT, Timeout       time.Duration
}

// A Sender carries blocks to one MCU. Make one with New.
type Sender struct {
	search search // until the MCU's sequence number is known
	window window
	loss   loss
	timer  timer
	stray  stray
	stats  Stats
}

// New returns a sender that starts, at time 0, by finding the MCU's sequence number.
// The nonce tells its first requests from those of an earlier host.
func New(nonce uint8) *Sender {
	s := &Sender{search: search{nonce: nonce}}
	s.Reset(0)
	return s
}

// Reset forgets the blocks in flight and the limits, and looks for the sequence number again.
func (s *Sender) Reset(now time.Duration) {
	s.window = window{}
	s.timer = timer{deadline: Never, progress: now, silence: Silence}
	s.search = search{active: true, send: true, flush: true, due: now, nonce: s.search.nonce}
	s.loss, s.stray = loss{}, stray{}
}

// SetReceiveWindow sets the size of the MCU's receive buffer, 0 for no limit.
func (s *Sender) SetReceiveWindow(bytes int) { s.window.limit = bytes }

// SetSilenceLimit sets how long the MCU may make no progress.
func (s *Sender) SetSilenceLimit(limit time.Duration) { s.timer.silence = limit }

// Progress returns when a block was last known to have reached the MCU.
func (s *Sender) Progress() time.Duration { return s.timer.progress }

// WaitingSince returns when the oldest block in flight was first sent, if there is one.
func (s *Sender) WaitingSince() (sent time.Duration, ok bool) {
	return s.window.at(s.window.acked).sentAt, !s.window.empty()
}

// Stats returns the counters.
func (s *Sender) Stats() Stats {
	stats := s.stats
	stats.RTT, stats.Timeout = s.timer.smoothed, s.timer.timeout()
	return stats
}

// RTT returns the smoothed round trip.
func (s *Sender) RTT() time.Duration { return s.timer.smoothed }

// Searching reports whether the MCU has yet to answer a probe.
func (s *Sender) Searching() bool { return s.search.active }

// Acked returns the first block that is not acknowledged. While Searching it is 0, and so are Arrived and Next.
// When the search ends, its probe is the one block in flight.
func (s *Sender) Acked() uint64 { return s.window.acked }

// Arrived returns the first block that the MCU is not known to have. A response shows that a block has arrived
// before its ack does.
func (s *Sender) Arrived() uint64 { return s.window.arrived }

// Next returns the number that the next block will get.
func (s *Sender) Next() uint64 { return s.window.next }

// InFlight returns how many blocks are not acknowledged, and their size on the wire.
func (s *Sender) InFlight() (blocks, bytes int) {
	return int(s.window.next - s.window.acked), s.window.bytes
}

// Recovering reports whether a block that is in flight has been sent again.
func (s *Sender) Recovering() bool { return s.window.acked < s.loss.recover }

// Room returns how much content the next block may have, or 0 if none may be sent now. A sender with nothing in
// flight takes one command of any size, however little room it reports.
func (s *Sender) Room() int {
	// While the MCU's sequence number is in question, it may be a restarted one, which must not get new commands.
	if s.search.active || s.stray.count > 0 {
		return 0
	}
	return s.window.room()
}

// TakesEmergency reports whether one small block may go beyond a full window. That is so after a timeout: the MCU may
// have run all of the window, and only its acks are missing.
func (s *Sender) TakesEmergency() bool {
	blocks, _ := s.InFlight()
	return s.timer.backoff > 0 && s.stray.count == 0 && blocks <= MaxBlocks
}

// AppendLastWord appends a block with this content for each sequence number that the MCU may expect, so that one of
// them runs if the MCU still hears. The blocks in flight that have not arrived then never do. It is for a sender that
// is given up.
func (s *Sender) AppendLastWord(dst, content []byte) []byte {
	if s.search.active {
		return dst
	}
	for range wire.MaxBlock { // the MCU may hold half a block
		dst = append(dst, wire.Sync)
	}
	for n := s.window.next; n >= s.window.arrived; n-- { // falling, so that no second one runs
		dst = wire.AppendBlock(dst, uint8(n), content)
	}
	return dst
}

// Commit appends a new block with this content to dst, behind so many sync bytes of padding, and returns its number.
// The padding and the content share the Room. Call Emit first.
func (s *Sender) Commit(dst []byte, padding int, content []byte, now time.Duration) (out []byte, block uint64) {
	w := &s.window
	if w.empty() {
		s.timer.arm(now)
	}
	for range padding {
		dst = append(dst, wire.Sync)
	}
	return append(dst, w.commit(padding, content, now).bytes()...), w.next - 1
}

// Due returns the blocks that the next Emit would send again, and that the MCU may then run: from first up to, but
// not including, end. There are none if the two are equal.
func (s *Sender) Due() (first, end uint64) {
	if !s.loss.due {
		return 0, 0
	}
	return s.window.arrived, s.window.next
}

// Emit appends the probe or the retransmission that is due, if any.
func (s *Sender) Emit(dst []byte, now time.Duration) []byte {
	switch {
	case s.search.active:
		return s.search.emit(dst, now)
	case s.loss.due:
		s.loss.due = false
		return s.retransmit(dst, now)
	default:
		return dst
	}
}

// Deadline returns when to call Tick and Emit, if nothing arrives before.
func (s *Sender) Deadline() time.Duration {
	if s.search.active {
		return s.search.due
	}
	return s.timer.deadline
}

// Tick handles an expired deadline. An error ends the link.
func (s *Sender) Tick(now time.Duration) error {
	switch {
	case now < s.Deadline():
		return nil
	case s.search.active:
		if now-s.timer.progress >= Silence {
			return ErrSilent
		}
		s.search.expire(now)
		return nil
	case s.stray.verdict() != nil:
		return s.stray.verdict()
	case s.timer.silent(now):
		return ErrSilent
	}
	s.timeOut(now)
	if s.stray.count > 0 {
		s.stray.timeouts++
	}
	return nil
}

// Receive takes a frame from the MCU. If its messages count, it returns the last
// block that the MCU had accepted when it sent them.
func (s *Sender) Receive(f *wire.Frame, now time.Duration) (block uint64, ok bool) {
	w := &s.window
	if f.Err != nil {
		s.stats.InvalidBytes += uint64(f.Len)
		return 0, false
	}
	if s.search.active {
		if s.search.receive(f, now) {
			s.begin(f.Seq, now)
		}
		return 0, false
	}
	expected := w.acked + uint64((f.Seq-uint8(w.acked))&wire.SeqMask)
	if expected > w.next {
		s.stray.seq = f.Seq
		s.stray.count++
		s.timer.deadline = min(s.timer.deadline, now+s.timer.timeout())
		return 0, false
	}
	if s.stray.count > 0 && w.empty() {
		s.timer.stop(now)
	}
	s.stray = stray{}
	switch {
	case len(f.Content) > 0:
		s.receiveResponse(expected, now)
	case expected > w.acked:
		s.acknowledge(expected, now)
	default:
		s.receiveNak(now)
	}
	return expected - 1, true
}

// Release acknowledges the block that has arrived, if there is one. The owner
// calls it on a shutdown, after which that block's ack never comes.
func (s *Sender) Release(now time.Duration) {
	if w := &s.window; w.acked < w.arrived {
		s.acknowledge(w.arrived, now)
	}
}
