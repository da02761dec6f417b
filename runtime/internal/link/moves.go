package link

import (
	"container/heap"
	"math"
	"slices"
	"time"
)

// A Move is what a command does to the MCU's move queue, which all steppers and
// scheduled outputs share.
type Move uint8

// The effects on the move queue.
const (
	NoMove      Move = iota
	TakesPlace       // until its ReqClock
	FreesObject      // firmware takes it only when the object has no place
	FreesAll         // it ends a shutdown, which has emptied the move queue
)

const (
	// placeMargin is how long after its ReqClock a place counts as free. It covers the
	// error of the clock's estimate, and a timer of the MCU's that fires late.
	placeMargin = time.Millisecond
	// placesForDue are kept for moves that are due: over twice what a UART's window holds,
	// so that they can flow at the link's full speed.
	placesForDue = 64
	// Eager moves that are not due may take one in eagerShare of those.
	eagerShare = 4
	// A move that is not due waits at least refillPause for places, so that several go together.
	refillPause = 10 * time.Millisecond
)

// A moveQueue counts the places that are taken. Each object that it was told of keeps
// a place of its own, and the others are shared.
type moveQueue struct {
	size, shared int // size is 0 while nothing is counted
	keepsPlace   [math.MaxUint8 + 1]bool

	taken       places
	takenBy     [math.MaxUint8 + 1]int
	sharedTaken int
	mostTaken   int
}

type place struct {
	until  uint64
	object uint8
}

// places is a heap, with the one that comes free first at its top.
type places []place

func (p *places) Len() int           { return len(*p) }
func (p *places) Less(i, j int) bool { return (*p)[i].until < (*p)[j].until }
func (p *places) Swap(i, j int)      { (*p)[i], (*p)[j] = (*p)[j], (*p)[i] }

// Push takes in the place that its caller has appended, and Pop returns nothing,
// since a place in an interface would allocate.
func (p *places) Push(any) {}
func (p *places) Pop() any { *p = (*p)[:len(*p)-1]; return nil }

// CountMoves starts to count the places of a move queue of this size, of which each
// of the objects keeps one. The size is fixed from then on, as the firmware's is.
func (s *scheduler[T]) CountMoves(size int, objects []uint8) {
	m := &s.moves
	if m.size == size {
		return
	}
	*m = moveQueue{size: size, shared: max(size-len(objects), 1), taken: make(places, 0, size)}
	for _, object := range objects {
		m.keepsPlace[object] = true
	}
	for _, q := range s.busyQueues() {
		s.review(q)
	}
}

// Places returns the size of the move queue, how many of its places are taken at an MCU time, and the most that
// have been.
func (s *scheduler[T]) Places(clock uint64) (size, taken, most int) {
	for _, p := range s.moves.taken {
		if p.until > clock {
			taken++
		}
	}
	return s.moves.size, taken, s.moves.mostTaken
}

// needsPlace reports whether c is counted. With no ReqClock, nothing says for how long.
func (s *scheduler[T]) needsPlace(c *Command[T]) bool {
	return c.Move == TakesPlace && c.ReqClock != 0 && s.moves.size > 0
}

func (m *moveQueue) hasOwnPlace(object uint8) bool {
	return m.keepsPlace[object] && m.takenBy[object] == 0
}

func (m *moveQueue) take(p place) {
	if !m.hasOwnPlace(p.object) {
		m.sharedTaken++
	}
	m.takenBy[p.object]++
	m.taken = append(m.taken, p)
	heap.Push(&m.taken, nil)
	m.mostTaken = max(m.mostTaken, len(m.taken))
}

func (m *moveQueue) giveBack(p place) {
	m.takenBy[p.object]--
	if !m.hasOwnPlace(p.object) {
		m.sharedTaken--
	}
}

// advance frees the places whose time has come.
func (m *moveQueue) advance(clock uint64) {
	for len(m.taken) > 0 && m.taken[0].until <= clock {
		m.giveBack(m.taken[0])
		heap.Pop(&m.taken)
	}
}

// dueAt returns the MCU time from which c is due by its own ReqClock.
func (s *scheduler[T]) dueAt(c *Command[T]) uint64 { return c.ReqClock - min(c.ReqClock, s.lead) }

// hasPlace reports whether c may take a place now. A move that is due may take any place that is not
// kept for another object. A move that is not due leaves some places free, for moves that are queued
// later but due sooner. An eager move leaves fewer, so that it can still leave early when the move queue
// is small or full of steps.
func (s *scheduler[T]) hasPlace(c *Command[T]) bool {
	m := &s.moves
	kept := min(placesForDue, m.shared)
	switch {
	case s.dueAt(c) <= s.clock:
		kept = 0
	case c.Eager:
		kept -= kept / eagerShare
	}
	return len(m.taken) < m.size && (m.hasOwnPlace(c.Object) || m.sharedTaken < m.shared-kept)
}

// nextChance returns when to look again for a place for c, which has none now.
func (s *scheduler[T]) nextChance(c *Command[T]) uint64 {
	m := &s.moves
	switch dueAt := s.dueAt(c); {
	case dueAt <= s.clock:
		return m.taken[0].until
	case len(m.taken) == 0:
		return dueAt
	default:
		return min(dueAt, max(m.taken[0].until, s.clock+s.ticks(refillPause)))
	}
}

// interruptsMoves reports whether c would reset the clock of a stepper that still has moves,
// only because it left before it is due. Firmware shuts down at that.
func (s *scheduler[T]) interruptsMoves(c *Command[T]) bool {
	return c.Move == FreesObject && c.ReqClock != 0 && s.moves.takenBy[c.Object] > 0 && c.due > s.clock+s.lead
}

// noteMove follows a command that leaves.
func (s *scheduler[T]) noteMove(c *Command[T]) {
	m := &s.moves
	switch {
	case s.needsPlace(c):
		m.take(place{max(c.ReqClock, s.clock) + max(s.ticks(placeMargin), 1), c.Object})
	case c.Move == FreesAll || c.Move == FreesObject && m.takenBy[c.Object] > 0:
		m.taken = slices.DeleteFunc(m.taken, func(p place) bool {
			freed := c.Move == FreesAll || p.object == c.Object
			if freed {
				m.giveBack(p)
			}
			return freed
		})
		heap.Init(&m.taken)
		s.reviewLane(asleep)
	}
}
