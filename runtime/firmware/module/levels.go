package module

import "github.com/kgen-project/kgen/runtime/firmware"

// A level is what an output does from a time on.
type level struct {
	clock firmware.Instant
	on    firmware.Ticks
	next  *level
}

// A levelPool has a level for each place in the move queue, so it cannot run out while
// its users take those places.
type levelPool struct{ free *level }

func (p *levelPool) init(size uint16) {
	levels := make([]level, size)
	for i := range levels {
		p.put(&levels[i])
	}
}

func (p *levelPool) put(l *level) { l.next, p.free = p.free, l }

// A levelQueue is the levels that wait for one output, oldest first.
type levelQueue struct {
	first, last *level
	pool        *levelPool
}

func (q *levelQueue) empty() bool                  { return q.first == nil }
func (q *levelQueue) firstClock() firmware.Instant { return q.first.clock }
func (q *levelQueue) firstLevel() firmware.Ticks   { return q.first.on }

func (q *levelQueue) push(clock firmware.Instant, on firmware.Ticks) {
	l := q.pool.free
	q.pool.free, *l = l.next, level{clock: clock, on: on}
	if q.empty() {
		q.first = l
	} else {
		q.last.next = l
	}
	q.last = l
}

func (q *levelQueue) pop() {
	l := q.first
	q.first = l.next
	q.pool.put(l)
}
