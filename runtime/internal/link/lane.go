package link

import "container/heap"

// A laneName says what a queue is waiting for. That depends on the command at its
// head, and every queue that holds commands is in exactly one lane.
type laneName uint8

const (
	empty      laneName = iota // it is in no lane
	urgent                     // nothing; by priority
	prompt                     // nothing: it has no clock. These take turns
	timed                      // its ReqClock to come near; earliest first
	full                       // nothing: it has a ReqClock, but fills a block or is hurried. Earliest first
	gathering                  // the ack of its latest block, or more commands. Earliest first
	background                 // an idle link. These take turns
	asleep                     // a time: its MinClock, or that of a place in the move queue
	gated                      // the owner's permission, or its word that the clock is known again
	overdue                    // the owner to withdraw it, since it is too late to be sent
	laneCount
)

// A lane is a heap of queues, so that no decision looks at more than the first. They
// are ordered by key, and then by who was served longest ago.
type lane[T any] []*Queue[T]

func (l lane[T]) first() *Queue[T] {
	if len(l) == 0 {
		return nil
	}
	return l[0]
}

func (l lane[T]) Len() int           { return len(l) }
func (l lane[T]) Less(i, j int) bool { return l[i].before(l[j]) }

func (l lane[T]) Swap(i, j int) {
	l[i], l[j] = l[j], l[i]
	l[i].slot, l[j].slot = i, j
}

func (l *lane[T]) Push(queue any) {
	q := queue.(*Queue[T])
	q.slot = len(*l)
	*l = append(*l, q)
}

func (l *lane[T]) Pop() any {
	last := len(*l) - 1
	(*l)[last] = nil
	*l = (*l)[:last]
	return nil
}

func (q *Queue[T]) before(other *Queue[T]) bool {
	return q.key < other.key || q.key == other.key && q.served < other.served
}

// lanes holds every queue that has commands.
type lanes[T any] [laneCount]lane[T]

// move puts q in a lane, under a key.
func (ls *lanes[T]) move(q *Queue[T], to laneName, key uint64) {
	q.key = key
	if q.lane == to {
		if len(ls[to]) > 1 {
			heap.Fix(&ls[to], q.slot)
		}
		return
	}
	if q.lane != empty {
		heap.Remove(&ls[q.lane], q.slot)
	}
	q.lane = to
	if to != empty {
		heap.Push(&ls[to], q)
	}
}
