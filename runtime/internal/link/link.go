// Package link is the host's side of the Klipper link: sequence numbers, the
// window, retransmission, and the scheduling of queued commands into blocks.
//
// It is a state machine with no I/O, goroutine, lock or clock. Its owner pushes
// commands, passes it every frame that arrives and the time, and writes what it
// emits:
//
//	l.Push(queue, commands)
//	l.Receive(frame, now)
//	err := l.Tick(now) // at l.Deadline()
//	out = l.Emit(out[:0], now, mcuClock)
//
// Blocks are numbered with 64 bits here; the wire carries the low four.
package link

import (
	"errors"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// Never is the deadline, and NoClock the MCU time, of what will not happen.
const (
	Never   time.Duration = math.MaxInt64
	NoClock uint64        = math.MaxUint64
)

// The ways in which a link ends.
var (
	ErrSilent    = errors.New("no acknowledgement")
	ErrRestarted = errors.New("its sequence number went back to 0")
	ErrOutOfStep = errors.New("it acknowledges blocks that were never sent")
)

// An Owner learns what becomes of its commands, which it knows by their tags. Its
// methods must not call the link.
type Owner[T any] interface {
	// Admit says whether a command that travels alone may be sent now. If not, it
	// stays at the head of its queue.
	Admit(tag T) bool
	// SentAlone reports the block in which such a command leaves.
	SentAlone(tag T, block uint64, now time.Duration)
	// Acked reports that the MCU is done with a block.
	Acked(tags []T, block uint64, now time.Duration)
}

// Stats are a link's counters.
type Stats struct {
	Retransmits        uint64 // times that the unacknowledged blocks were sent again
	RetransmittedBytes uint64
	InvalidBytes       uint64
	RTT, Timeout       time.Duration
}

// A Link carries commands, tagged with a T, to one MCU.
type Link[T any] struct {
	owner Owner[T]
	stats Stats
	timer timer

	search search // until the MCU's sequence number is known
	window window[T]
	stray  stray

	active    []*Queue[T] // the queues that hold commands
	frequency float64
	wake      uint64 // see NextClock
	clockless bool   // a command with no ReqClock opened the latest block, and more were waiting
	awaitsAck bool   // the latest Emit stopped for want of room
}

// New returns a link that starts, at time 0, by finding the MCU's sequence number.
// The nonce tells its first requests from those of an earlier host.
func New[T any](owner Owner[T], nonce uint8) *Link[T] {
	l := &Link[T]{owner: owner, active: make([]*Queue[T], 0, 16), search: search{nonce: nonce}}
	l.Reset(0)
	return l
}

// Reset forgets every command, without telling the owner, and looks for the
// sequence number again.
func (l *Link[T]) Reset(now time.Duration) {
	l.Discard(func(T) bool { return true })
	l.window.reset()
	l.timer = timer{deadline: Never, progress: now}
	l.search = search{active: true, send: true, flush: true, due: now, nonce: l.search.nonce}
	l.stray, l.wake = stray{}, NoClock
}

// Configure sets the size of the MCU's receive buffer, 0 for no limit, and its
// clock's ticks per second.
func (l *Link[T]) Configure(receiveWindow int, frequency float64) {
	l.window.limit, l.frequency = receiveWindow, frequency
}

// Stats returns the counters.
func (l *Link[T]) Stats() Stats {
	s := l.stats
	s.RTT, s.Timeout = l.timer.smoothed, l.timer.timeout()
	return s
}

// Emit appends all that may be sent at this host time and MCU clock. Its result
// must be written before that of the next call.
func (l *Link[T]) Emit(dst []byte, now time.Duration, clock uint64) []byte {
	l.wake, l.awaitsAck = NoClock, false
	if l.search.active {
		return l.search.emit(dst, now)
	}
	if l.window.resend {
		dst = l.retransmit(dst, now)
	}
	// While the MCU's sequence number is in question, it may be a restarted one,
	// which must not get new commands.
	for start := len(dst); l.stray.count == 0 && len(l.active) > 0; {
		b := l.pack(now, clock, len(dst) > start)
		if b == nil {
			break
		}
		dst = append(dst, b.bytes()...)
	}
	return dst
}

// Deadline returns when to call Tick and Emit, if nothing arrives before.
func (l *Link[T]) Deadline() time.Duration {
	if l.search.active {
		return l.search.due
	}
	return l.timer.deadline
}

// NextClock returns the MCU time at which a command that the last Emit held for
// its clock may go.
func (l *Link[T]) NextClock() uint64 { return l.wake }

// Tick handles an expired deadline. An error ends the link.
func (l *Link[T]) Tick(now time.Duration) error {
	switch {
	case now < l.Deadline():
		return nil
	case l.search.active:
		if now-l.timer.progress >= silence {
			return ErrSilent
		}
		l.search.expire(now)
		return nil
	case l.stray.settled():
		if l.stray.seq == 0 {
			return ErrRestarted
		}
		return ErrOutOfStep
	case l.timer.silent(now):
		return ErrSilent
	}
	l.timer.expire(now)
	l.window.expire()
	if l.stray.count > 0 {
		l.stray.timeouts++
	}
	return nil
}

// Receive takes a frame from the MCU. If its messages count, it returns the last
// block that the MCU had accepted when it sent them.
func (l *Link[T]) Receive(f *wire.Frame, now time.Duration) (block uint64, ok bool) {
	w := &l.window
	if f.Err != nil {
		l.stats.InvalidBytes += uint64(f.Len)
		return 0, false
	}
	if l.search.active {
		if l.search.receive(f, now) {
			l.begin(f.Seq, now)
		}
		return 0, false
	}
	expected := w.acked + uint64((f.Seq-uint8(w.acked))&wire.SeqMask)
	if expected > w.next {
		l.stray.seq = f.Seq
		if l.stray.count++; l.stray.count == 1 {
			l.timer.deadline = min(l.timer.deadline, now+l.timer.timeout())
		}
		return 0, false
	}
	if l.stray.count > 0 {
		l.stray = stray{}
		if w.acked == w.next {
			l.timer.stop(now)
		}
	}
	if len(f.Content) == 0 {
		l.receiveEmpty(expected, now)
	} else {
		l.receiveResponse(expected, now)
	}
	return expected - 1, true
}

// stray counts consecutive blocks whose sequence number cannot be the MCU's
// answer to ours. One may be an echo of the past; several, over two timeouts with
// no good block between, mean that the MCU has another idea of the sequence.
type stray struct {
	seq             uint8
	count, timeouts int
}

func (s stray) settled() bool { return s.count >= 3 && s.timeouts >= 2 }
