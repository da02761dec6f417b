package bulk

import (
	"math"
	"slices"
)

const (
	// precision is how well a sample's time is known, in seconds, before it is passed on.
	precision = 100e-6
	// wander is how far, in seconds, a chip's oscillator may stray from its timeline between statuses.
	wander = 500e-6
	// mostHeld bounds the samples that wait for a status.
	mostHeld = 1 << 16
)

// A status is what firmware says of a stream.
type status struct {
	early, late float64 // when it asked the chip, in seconds on the MCU's clock
	sequence    uint16  // of its next message
	buffered    int     // samples that it and the chip hold
	overflows   uint16  // times that it found the chip's FIFO full, or nearly
}

// A ledger numbers and times the samples of one stream. It has no lock, clock or I/O.
//
// A sample's index is its place among those that firmware has read, which the sequence number of
// its message gives. Its number is its place among those that the chip took, which is higher once
// the chip's FIFO has overflowed. Firmware tells only later that it has, and not where or by how
// much. So samples are held until a status vouches for them, those around an overflow are dropped
// rather than given wrong times, and its size is worked out from the times on both sides.
type ledger[T any] struct {
	perBlock int64
	timeline timeline
	emit     func(number int64, at float64, value T)

	held      []indexed[T]
	block     int64 // the sequence number of the latest message, without its wraps
	next      int64 // the first index that is still wanted
	vouched   int64 // the first index that no status has vouched for
	overflows uint16
	// period is the best estimate that any timeline has given, and periodError how far off it may be.
	period, periodError float64

	// The last sample that was emitted, and whether the timeline has started over since.
	last struct {
		index, number int64
		at            float64
	}
	broken bool
}

type indexed[T any] struct {
	index int64
	value T
}

// reset begins a stream.
func (l *ledger[T]) reset() {
	l.timeline.reset()
	*l = ledger[T]{perBlock: l.perBlock, timeline: l.timeline, emit: l.emit, held: l.held[:0], block: -1}
	l.last.index, l.last.number, l.last.at = -1, -1, math.Inf(-1)
	l.periodError = math.Inf(1)
}

func (l *ledger[T]) unwrap(sequence uint16) int64 {
	return l.block + int64(int16(sequence-uint16(l.block)))
}

// beginBlock returns the index of the first sample in a message.
func (l *ledger[T]) beginBlock(sequence uint16) int64 {
	l.block = l.unwrap(sequence)
	return l.block * l.perBlock
}

// hold takes a sample, unless it has come before or is too near an overflow.
func (l *ledger[T]) hold(index int64, value T) {
	if index >= l.next && len(l.held) < mostHeld {
		l.held, l.next = append(l.held, indexed[T]{index, value}), index+1
	}
}

// note takes a status.
func (l *ledger[T]) note(s status) {
	l.block = l.unwrap(s.sequence)
	sent := l.block * l.perBlock
	seen := sighting{count: sent + int64(s.buffered), early: s.early, late: s.late}
	if seen.count <= 0 {
		return // the chip may not have started
	}
	// Samples that are lost or repeated move the count by whole periods. A FIFO that is far behind
	// may have overflowed before firmware has noticed; otherwise a small miss is the oscillator's.
	allowed := l.timeline.nominal / 2
	if int64(s.buffered) < 2*l.perBlock {
		allowed = max(allowed, wander)
	}
	if s.overflows != l.overflows || l.timeline.miss(seen) > allowed {
		l.finish()
		// Firmware holds less than a message, so it has yet to read the sample at this index.
		sound := min(seen.count, sent+l.perBlock-1)
		l.held = slices.DeleteFunc(l.held, func(h indexed[T]) bool { return h.index < sound })
		l.next, l.overflows, l.broken = max(l.next, sound), s.overflows, true
		l.timeline.reset()
	}
	l.timeline.add(seen)
	l.vouched = sent
	if period, within := l.timeline.period(); within < l.periodError || l.timeline.full() {
		l.period, l.periodError = period, within
	}
	l.release()
}

// release emits the samples that are vouched for, once their times are precise.
func (l *ledger[T]) release() {
	if len(l.held) > 0 && l.settled() {
		l.finish()
	}
}

// settled reports whether the times of all samples so far are precise.
func (l *ledger[T]) settled() bool {
	t := &l.timeline
	within := min(precision, t.nominal/5) // the size of an overflow is rounded to whole periods
	return !t.empty() && t.precise(t.origin, within) && (len(l.held) == 0 || t.precise(l.held[0].index, within))
}

// finish emits the samples that are vouched for, with the best times that there are.
func (l *ledger[T]) finish() {
	n := 0
	for ; n < len(l.held) && l.held[n].index < l.vouched; n++ {
		h := l.held[n]
		at, step := l.timeline.time(h.index), h.index-l.last.index
		if l.broken && l.last.number >= 0 {
			step = max(int64(math.Round((at-l.last.at)/l.period)), 1)
		}
		l.last.index, l.last.number, l.broken = h.index, l.last.number+step, false
		l.last.at = max(at, l.last.at+l.timeline.nominal/2)
		l.emit(l.last.number, l.last.at, h.value)
	}
	l.held = slices.Delete(l.held, 0, n)
}
