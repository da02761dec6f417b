// Package link is the host's side of the Klipper link. It decides which queued
// commands make the next block, and leaves it to package recovery to get that block
// across the wire.
//
// It is a state machine with no I/O, goroutine, lock or clock. Its owner pushes
// commands, passes it every frame that arrives and the time, and writes what it
// appends:
//
//	l.Push(queue, commands)
//	l.Receive(frame, now) // then l.NextAcked() until that is nil
//	err := l.Tick(now)    // at l.Deadline()
//	out, err = l.Resend(out[:0], now, mcuClock)
//	out, block = l.Pack(out, now, mcuClock) // until block is nil
//
// A block may leave only if three of the MCU's buffers have room: its receive
// window for the block, its transmit buffer for the answers, and its move queue for
// the moves. Blocks are numbered with 64 bits here; the wire carries the low four.
package link

import (
	"errors"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/link/recovery"
	"github.com/kgen-project/kgen/runtime/wire"
)

// Never is the deadline, and NoClock the MCU time, of what will not happen.
const (
	Never   time.Duration = recovery.Never
	NoClock uint64        = math.MaxUint64
)

// Silence is how long an MCU may acknowledge nothing, unless its link is given another limit.
const Silence = recovery.Silence

// The ways in which a link ends.
var (
	ErrSilent    = recovery.ErrSilent
	ErrRestarted = recovery.ErrRestarted
	ErrTooLate   = errors.New("a block that must be sent again has become too late")
)

// Stats are a link's counters.
type Stats = recovery.Stats

// Firmware is what a link must know of an MCU, once it has its dictionary.
type Firmware struct {
	ReceiveWindow  int     // in bytes; 0 for no limit
	TransmitBuffer int     // likewise
	Frequency      float64 // of its clock; 0 if that is unknown
}

// A Block is the commands that left together.
type Block[T any] struct {
	Number  uint64
	Tags    []T
	Content []byte

	sentAt time.Duration
	expiry uint64 // the MCU time after which one of its commands is too late
	owes   int    // its share of the transmit buffer
	data   [wire.MaxContent]byte
}

// ReqClock returns the earliest ReqClock of b's commands, if any has one.
func (b *Block[T]) ReqClock() (clock uint64, ok bool) {
	return b.expiry - Horizon, len(b.Tags) > 0 && b.expiry != NoClock
}

// A Link carries commands, tagged with a T, to one MCU.
type Link[T any] struct {
	sender   *recovery.Sender
	blocks   [wire.SeqMask + 1]Block[T] // those in flight, by sequence number
	reported uint64                     // the first block that NextAcked has not returned

	scheduler[T]
	answers transmitBuffer
	sources []*Queue[T] // of the block that is being filled
}

// New returns a link that starts, at time 0, by finding the MCU's sequence number.
// The nonce tells its first requests from those of an earlier host. The link asks
// mayLeave about each command that is [Command.Gated]; it must not call the link.
func New[T any](nonce uint8, mayLeave func(T) bool) *Link[T] {
	l := &Link[T]{sender: recovery.New(nonce)}
	l.mayLeave = mayLeave
	for i := range l.blocks {
		l.blocks[i].Tags = make([]T, 0, wire.MaxContent)
	}
	return l
}

// Reset forgets every command, and looks for the sequence number again.
func (l *Link[T]) Reset(now time.Duration) {
	l.Withdraw(nil, func(*Command[T], bool) bool { return true }, func(T) {})
	l.sender.Reset(now)
	for i := range l.blocks {
		l.blocks[i].Tags, l.blocks[i].owes = l.blocks[i].Tags[:0], 0
	}
	l.reported, l.answers.owed = 0, 0
}

// Configure sets the sizes of the MCU's buffers and the speed of its clock.
func (l *Link[T]) Configure(f Firmware) {
	l.sender.SetReceiveWindow(f.ReceiveWindow)
	l.answers.size, l.frequency = f.TransmitBuffer, f.Frequency
}

// SetSilenceLimit sets how long the MCU may acknowledge nothing.
func (l *Link[T]) SetSilenceLimit(limit time.Duration) { l.sender.SetSilenceLimit(limit) }

// Progress returns when a block was last known to have reached the MCU.
func (l *Link[T]) Progress() time.Duration { return l.sender.Progress() }

// WaitingSince returns when the oldest block in flight was first sent, if there is one.
func (l *Link[T]) WaitingSince() (sent time.Duration, ok bool) { return l.sender.WaitingSince() }

// LastWord returns bytes that make an MCU which still hears run one command, whichever of the
// blocks in flight it has had. Nothing may be sent after them.
func (l *Link[T]) LastWord(command []byte) []byte { return l.sender.AppendLastWord(nil, command) }

// Stats returns the counters.
func (l *Link[T]) Stats() Stats { return l.sender.Stats() }

// Searching reports whether the MCU has yet to answer a probe.
func (l *Link[T]) Searching() bool { return l.sender.Searching() }

// Saturated reports whether the window has no room for a whole block.
func (l *Link[T]) Saturated() bool { return l.sender.Room() < wire.MaxContent }

// Recovering reports whether a block that is in flight has been sent again.
func (l *Link[T]) Recovering() bool { return l.sender.Recovering() }

func (l *Link[T]) block(number uint64) *Block[T] { return &l.blocks[number&wire.SeqMask] }

// Resend starts a write. It appends the probe or the retransmission that is due, if
// any. The error, [ErrTooLate], ends the link: a block cannot be skipped.
func (l *Link[T]) Resend(dst []byte, now time.Duration, clock uint64) ([]byte, error) {
	for n, end := l.sender.Due(); n < end; n++ {
		if b := l.block(n); len(b.Tags) > 0 && clock > b.expiry {
			return dst, ErrTooLate
		}
	}
	return l.sender.Emit(dst, now), nil
}

// Deadline returns when to call Tick and Resend, if nothing arrives before.
func (l *Link[T]) Deadline() time.Duration { return l.sender.Deadline() }

// Tick handles an expired deadline. An error ends the link.
func (l *Link[T]) Tick(now time.Duration) error { return l.sender.Tick(now) }

// Receive takes a frame from the MCU. If its messages count, it returns the last
// block that the MCU had accepted when it sent them.
func (l *Link[T]) Receive(f *wire.Frame, now time.Duration) (block uint64, ok bool) {
	block, ok = l.sender.Receive(f, now)
	if l.reported == 0 { // the search may have ended
		l.reported = l.sender.Acked()
	}
	return block, ok
}

// Release acknowledges the block that has arrived, if there is one. The owner
// calls it on a shutdown, after which that block's ack never comes.
func (l *Link[T]) Release(now time.Duration) { l.sender.Release(now) }

// NextAcked returns each block that Receive or Release has found the MCU to be done
// with, in order, and then nil. The block is valid until the next Pack.
func (l *Link[T]) NextAcked() *Block[T] {
	if l.reported == l.sender.Acked() {
		return nil
	}
	b := l.block(l.reported)
	if b.Number != l.reported { // the search's probe, which carries nothing of the owner's
		b.Number, b.Tags = l.reported, b.Tags[:0]
	}
	l.reported++
	l.answers.owed -= b.owes
	b.owes = 0
	return b
}

// Answered says that the answer to a block's only command has arrived, so that the
// block is owed no more than its ack.
func (l *Link[T]) Answered(block uint64) {
	if b := l.block(block); b.Number == block && b.owes > ackSize {
		l.answers.owed -= b.owes - ackSize
		b.owes = ackSize
	}
}

// Expect sets the size of the late answers that may still come though their blocks are
// acknowledged, and that of the refusal which each [Command.Refusable] may bring.
func (l *Link[T]) Expect(late int, refusal uint8) { l.answers.late, l.answers.refusal = late, refusal }

// Unacknowledged calls f with the tag of each command that the MCU is not known
// to have: those queued, and those in flight.
func (l *Link[T]) Unacknowledged(f func(T)) {
	for n := l.sender.Arrived(); n < l.sender.Next(); n++ {
		for _, tag := range l.block(n).Tags {
			f(tag)
		}
	}
	for _, q := range l.busyQueues() {
		for i := range q.n {
			f(q.at(i).Tag)
		}
	}
}

// Underway calls f with the tag of each command that is in flight, or would be at this MCU time if there were room.
func (l *Link[T]) Underway(clock uint64, f func(*T)) {
	for n := l.sender.Acked(); n < l.sender.Next(); n++ {
		b := l.block(n)
		for i := range b.Tags {
			f(&b.Tags[i])
		}
	}
	for _, q := range l.busyQueues() {
		for i := 0; i < q.n && q.at(i).MinClock <= clock && q.at(i).due <= clock+l.lead; i++ {
			f(&q.at(i).Tag)
		}
	}
}
