package link

import "github.com/kgen-project/kgen/runtime/wire"

// A Priority says which queues go before all others.
type Priority uint8

// The priorities, highest first.
const (
	Emergency Priority = iota // it does not even wait for room in the transmit buffer
	Urgent
	Normal
)

// A Queue holds commands that leave in order. Make one with NewQueue.
type Queue[T any] struct {
	ring     []Command[T]
	head, n  int
	size     int
	bytes    int
	priority Priority
	begun    bool   // a part of the batch at its head has left
	hurried  int    // so many commands at its head must not gather
	latest   uint64 // the latest block that took from it

	// Its place in the scheduler.
	lane   laneName
	slot   int
	key    uint64
	served uint64 // the block after which it waits for its turn
}

// NewQueue returns a queue for size commands.
func NewQueue[T any](size int, priority Priority) *Queue[T] {
	return &Queue[T]{ring: make([]Command[T], size), size: size, priority: priority}
}

// Len returns the number of commands that are waiting.
func (q *Queue[T]) Len() int { return q.n }

// Fits reports whether n commands may be pushed. An empty queue takes any number,
// so that a batch that is larger than the bound can still go in whole.
func (q *Queue[T]) Fits(n int) bool { return q.n == 0 || q.n+n <= q.size }

// Draining reports whether q is over an eighth full of commands that are free to go as
// soon as the window has room.
func (q *Queue[T]) Draining(clock uint64) bool {
	if q.n <= q.size/8 {
		return false
	}
	first, middle := q.at(0), q.at(q.n/2)
	return middle.due == 0 && first.ReqClock == 0 && max(first.MinClock, middle.MinClock) <= clock
}

func (q *Queue[T]) at(i int) *Command[T] {
	if i += q.head; i >= len(q.ring) {
		i -= len(q.ring)
	}
	return &q.ring[i]
}

// push adds a batch.
func (q *Queue[T]) push(batch []Command[T]) {
	if q.n == 0 && len(batch) > len(q.ring) {
		q.ring, q.head = make([]Command[T], len(batch)), 0
	}
	for i := range batch {
		c := q.at(q.n)
		*c = batch[i]
		c.more = i < len(batch)-1
		c.MinClock = Earliest(c.MinClock, c.ReqClock)
		q.admit()
		// If the head of the queue has no clock, it does not show when this command is due. So nothing up
		// to here may wait to gather.
		if c.Alone || c.MinClock|c.ReqClock != 0 && q.at(0).due == 0 {
			q.hurried = q.n
		}
	}
}

// admit takes in the command behind q's last. What stands before a command in its
// queue is due no later than it is.
func (q *Queue[T]) admit() {
	c := q.at(q.n)
	c.due = c.ReqClock
	if c.Eager {
		c.due = min(c.due, max(c.MinClock, 1)) // zero is for a command with no clock
	}
	if c.Background && c.ReqClock == 0 {
		c.due = NoClock
	}
	for i := q.n - 1; i >= 0 && q.at(i).due > c.due; i-- {
		q.at(i).due = c.due
	}
	q.n++
	q.bytes += int(c.Len)
}

func (q *Queue[T]) pop() {
	c := &q.ring[q.head]
	q.bytes -= int(c.Len)
	q.begun = c.more
	q.hurried = max(q.hurried-1, 0)
	q.n--
	q.head++
	if q.head == len(q.ring) || q.n == 0 { // a queue that is seldom long then stays in the cache
		q.head = 0
	}
}

// batchEnd returns the position behind the batch that has a command at i.
func (q *Queue[T]) batchEnd(i int) int {
	for q.at(i).more {
		i++
	}
	return i + 1
}

// together returns how many bytes at q's head must share a block. That is all of a batch that
// fits in one, so that the MCU gets the whole of it or nothing.
func (q *Queue[T]) together() int {
	first := int(q.at(0).Len)
	size := first
	for i := 0; !q.begun && q.at(i).more; i++ {
		if size += int(q.at(i + 1).Len); size > wire.MaxContent || q.at(i+1).Alone {
			return first
		}
	}
	return size
}

// withdraw removes each batch that has a command for which drop is true.
func (q *Queue[T]) withdraw(drop func(c *Command[T], begun bool) bool, dropped func(T)) {
	total, begun := q.n, q.begun
	q.n, q.bytes = 0, 0
	for start := 0; start < total; {
		end, goes := q.batchEnd(start), false
		for i := start; i < end && !goes; i++ {
			goes = drop(q.at(i), begun)
		}
		for i := start; i < end; i++ {
			if goes {
				dropped(q.at(i).Tag)
				continue
			}
			*q.at(q.n) = *q.at(i)
			q.admit()
		}
		if goes && begun {
			q.begun = false
		}
		start, begun = end, false
	}
	q.hurried = min(q.hurried, q.n)
}

// tooLate reports whether the command at q's head has expired. A batch that has not
// begun has expired if any of its commands has.
func (q *Queue[T]) tooLate(clock, began uint64) bool {
	end := 1
	if !q.begun {
		end = q.batchEnd(0)
	}
	for i := range end {
		if clock > q.at(i).expiry(began) {
			return true
		}
	}
	return false
}

// fillsBlock reports whether q has a whole block's worth of commands that may leave.
func (q *Queue[T]) fillsBlock(clock uint64) bool {
	ready := 0
	for i := 0; i < q.n && ready < wire.MaxContent && q.at(i).MinClock <= clock; i++ {
		ready += int(q.at(i).Len)
	}
	return ready >= wire.MaxContent
}
