package link

import (
	"slices"

	"github.com/kgen-project/kgen/runtime/wire"
)

// horizon is how far ahead of its ReqClock a command may leave: firmware compares
// clocks in 32 bits, and would take a later one for the past.
const horizon = 3 << 29

// A Command is one encoded message and when to send it.
type Command[T any] struct {
	Data [wire.MaxContent]byte
	Len  uint8

	Alone      bool   // it shares its block with no other command
	Background bool   // it waits for an idle link
	MinClock   uint64 // not before this MCU time
	ReqClock   uint64 // by this MCU time; 0 for at once
	Tag        T
}

// A Queue holds commands that leave in order. Make one with NewQueue.
type Queue[T any] struct {
	ring    []Command[T]
	head, n int
	size    int
	bytes   int
	urgent  bool
	served  uint64 // the block after the last that took from it
}

// NewQueue returns a queue for size commands. An urgent one goes before all others.
func NewQueue[T any](size int, urgent bool) *Queue[T] {
	return &Queue[T]{ring: make([]Command[T], size), size: size, urgent: urgent}
}

// Len returns the number of commands that are waiting.
func (q *Queue[T]) Len() int { return q.n }

// Size returns the queue's bound.
func (q *Queue[T]) Size() int { return q.size }

// Fits reports whether n commands may be pushed. An empty queue takes any number,
// so that a batch that is larger than the bound can still go in whole.
func (q *Queue[T]) Fits(n int) bool { return q.n == 0 || q.n+n <= q.size }

// Draining reports whether half of q is free to go as soon as the window has room.
func (q *Queue[T]) Draining(clock uint64) bool {
	if q.n == 0 {
		return false
	}
	middle := q.at(q.n / 2)
	return middle.ReqClock == 0 && max(q.at(0).MinClock, middle.MinClock) <= clock
}

func (q *Queue[T]) at(i int) *Command[T] {
	if i += q.head; i >= len(q.ring) {
		i -= len(q.ring)
	}
	return &q.ring[i]
}

// Push adds commands to q, which must fit them. It returns false if there is no
// point in calling Emit, since q is already waiting for an ack.
func (l *Link[T]) Push(q *Queue[T], commands []Command[T]) (emit bool) {
	emit = q.n == 0 || !l.awaitsAck
	if q.n == 0 && len(commands) > 0 {
		l.active = append(l.active, q)
		if len(commands) > len(q.ring) {
			q.ring, q.head = make([]Command[T], len(commands)), 0
		}
	}
	for i := range commands {
		c := q.at(q.n)
		*c = commands[i]
		if c.ReqClock > horizon {
			c.MinClock = max(c.MinClock, c.ReqClock-horizon)
		}
		if c.Background && c.ReqClock == 0 {
			c.ReqClock = NoClock
		}
		// What stands before a command in its queue is due no later than it is.
		for j := q.n - 1; j >= 0 && q.at(j).ReqClock > c.ReqClock; j-- {
			q.at(j).ReqClock = c.ReqClock
		}
		q.n++
		q.bytes += int(c.Len)
	}
	return emit
}

func (l *Link[T]) pop(q *Queue[T]) {
	q.bytes -= int(q.ring[q.head].Len)
	if q.head++; q.head == len(q.ring) {
		q.head = 0
	}
	if q.n--; q.n == 0 {
		i := slices.Index(l.active, q)
		l.active = slices.Delete(l.active, i, i+1)
	}
}

// Discard removes the waiting commands for which drop is true.
func (l *Link[T]) Discard(drop func(T) bool) {
	l.active = slices.DeleteFunc(l.active, func(q *Queue[T]) bool {
		kept := 0
		for i := range q.n {
			if c := q.at(i); drop(c.Tag) {
				q.bytes -= int(c.Len)
			} else {
				*q.at(kept) = *c
				kept++
			}
		}
		q.n = kept
		return kept == 0
	})
}

// Queued returns the number of commands that are waiting, in all queues.
func (l *Link[T]) Queued() int {
	n := 0
	for _, q := range l.active {
		n += q.n
	}
	return n
}
