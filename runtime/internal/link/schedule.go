package link

import "time"

// leadTime is how long before its ReqClock a command leaves, beyond the round
// trip: enough for a few retransmissions.
const leadTime = 100 * time.Millisecond

// A scheduler picks the queue whose command goes next.
type scheduler[T any] struct {
	lanes     lanes[T]
	changed   []*Queue[T] // those whose lane must be worked out again
	scratch   []*Queue[T]
	queued    int
	moves     moveQueue
	mayLeave  func(T) bool
	frequency float64
	began     uint64

	// The MCU's time at the latest Pack, and how far ahead of it a command was due.
	clock, lead uint64
	clockStale  bool // that time cannot be trusted

	latest    uint64 // the number of the latest block
	dueTurns  int    // how many blocks commands that are due may open before one with no clock does
	awaitsAck bool   // the latest Pack found no room
	enough    int    // a queue that holds so many bytes stops gathering
}

func (s *scheduler[T]) ticks(d time.Duration) uint64 { return uint64(d.Seconds() * s.frequency) }

// Begin sets the MCU time at which the connection began.
func (s *scheduler[T]) Begin(clock uint64) { s.began = clock }

// TooLate reports whether c could only leave so late that firmware would read its
// clock as the future.
func (s *scheduler[T]) TooLate(c *Command[T], clock uint64) bool {
	return max(clock, c.MinClock) > c.expiry(s.began)
}

// Push adds a batch of one or more commands to q, which must fit them. It returns
// false if there is no point in calling Pack, since q is already waiting for an ack.
func (s *scheduler[T]) Push(q *Queue[T], batch []Command[T]) (pack bool) {
	pack = q.n == 0 || !s.awaitsAck
	if q.n == 0 {
		q.served = s.latest // it joins the others at the end of their round
	}
	q.push(batch)
	s.queued += len(batch)
	if q.lane == gathering && s.mayGather(q) && q.key == q.gatherKey() {
		return false
	}
	if q.lane != prompt {
		s.review(q)
	}
	return pack
}

// Withdraw removes whole batches from q, or from all queues if q is nil: those that
// have a command for which drop is true. That is told whether a part of the batch has
// left already. Neither function may call the link.
func (s *scheduler[T]) Withdraw(q *Queue[T], drop func(c *Command[T], begun bool) bool, dropped func(T)) {
	queues := []*Queue[T]{q}
	if q == nil {
		queues = s.busyQueues()
	}
	for _, q := range queues {
		s.queued -= q.n
		q.withdraw(drop, dropped)
		s.queued += q.n
		s.review(q)
	}
}

// Queued returns the number of commands that are waiting, in all queues.
func (s *scheduler[T]) Queued() int { return s.queued }

// Overdue returns the tag at the head of a queue that Pack has found to be too late.
// Nothing leaves that queue until the owner has withdrawn that command.
func (s *scheduler[T]) Overdue() (tag T, ok bool) {
	if q := s.lanes[overdue].first(); q != nil {
		return q.at(0).Tag, true
	}
	return tag, false
}

// OpenGates makes the next Pack ask again about the gated commands.
func (s *scheduler[T]) OpenGates() { s.reviewLane(gated) }

// SetClockStale says whether the MCU times that Pack is given may be far off. While they may,
// no command that has a clock leaves.
func (s *scheduler[T]) SetClockStale(stale bool) {
	s.clockStale = stale
	s.OpenGates()
}

// NextClock returns the MCU time at which a command that the last Pack held for
// its clock may go.
func (s *scheduler[T]) NextClock() uint64 {
	next := NoClock
	if q := s.lanes[asleep].first(); q != nil && !s.awaitsAck {
		next = q.key
	}
	for _, name := range [...]laneName{timed, gathering} {
		if q := s.lanes[name].first(); q != nil && q.key != NoClock && !s.awaitsAck {
			next = min(next, q.key-min(q.key, s.lead))
		}
	}
	return next
}

func (s *scheduler[T]) busyQueues() []*Queue[T] {
	s.scratch = s.scratch[:0]
	for _, l := range s.lanes {
		s.scratch = append(s.scratch, l...)
	}
	return s.scratch
}

// review files q as of the latest Pack. If that puts it to sleep until a time which
// has passed since, the next Pack wakes it.
func (s *scheduler[T]) review(q *Queue[T]) {
	if q.n == 0 {
		s.lanes.move(q, empty, 0)
		return
	}
	switch c := q.at(0); {
	case c.MinClock > s.clock:
		s.lanes.move(q, asleep, c.MinClock)
	case q.priority != Normal:
		s.lanes.move(q, urgent, uint64(q.priority))
	case s.needsPlace(c) && c.due < c.ReqClock && c.due <= s.clock+s.lead:
		// c is due only because a command behind it is. Places in the move queue are still
		// given out by c's own ReqClock.
		s.lanes.move(q, full, min(c.ReqClock, s.clock+s.lead))
	case c.due == 0:
		s.lanes.move(q, prompt, 0)
	case c.due == NoClock:
		s.lanes.move(q, background, 0)
	case q.fillsBlock(s.clock):
		s.lanes.move(q, full, c.due)
	default:
		s.lanes.move(q, timed, c.due)
	}
}

func (s *scheduler[T]) reviewLane(name laneName) {
	s.changed = append(s.changed[:0], s.lanes[name]...)
	for _, q := range s.changed {
		s.review(q)
	}
}

// advance moves the scheduler's time on, and wakes the queues that slept until then.
func (s *scheduler[T]) advance(clock uint64, roundTrip time.Duration) {
	s.clock, s.lead = clock, s.ticks(leadTime+roundTrip)
	s.moves.advance(clock)
	for q := s.lanes[asleep].first(); q != nil && q.key <= clock; q = s.lanes[asleep].first() {
		s.review(q)
	}
}

// An opening says which commands may go next.
type opening uint8

const (
	busyLink  opening = iota // a new block, for a command that is due or fills it
	idleLink                 // the same, or for a background command
	openBlock                // room in a block that leaves anyway, for any command
)

// pick returns the queue whose first command goes next, or nil.
func (s *scheduler[T]) pick(o opening) *Queue[T] {
	for {
		q := s.favourite(o)
		if q == nil || !s.holdBack(q) {
			return q
		}
	}
}

func (s *scheduler[T]) favourite(o opening) *Queue[T] {
	if q := s.lanes[urgent].first(); q != nil {
		return q
	}
	due := s.clock + s.lead
	earliest := s.lanes[full].first()
	if q := s.lanes[timed].first(); q != nil && (o == openBlock || q.key <= due) && (earliest == nil || q.before(earliest)) {
		earliest = q
	}
	// A flood with no clock takes turns with what is due, and goes before what is not.
	if q := s.lanes[prompt].first(); q != nil && (s.dueTurns == 0 || earliest == nil || earliest.key > due) {
		return q
	}
	if earliest != nil || o == busyLink {
		return earliest
	}
	return s.lanes[background].first()
}

// holdBack moves q to a lane that waits, if its first command cannot leave after all.
func (s *scheduler[T]) holdBack(q *Queue[T]) bool {
	switch c := q.at(0); {
	case s.clockStale && c.MinClock|c.ReqClock != 0:
		s.lanes.move(q, gated, 0)
	case (c.ReqClock != 0 || c.more) && q.tooLate(s.clock, s.began):
		s.lanes.move(q, overdue, 0)
	case c.Gated && !s.mayLeave(c.Tag):
		s.lanes.move(q, gated, 0)
	case s.needsPlace(c) && !s.hasPlace(c):
		s.lanes.move(q, asleep, s.nextChance(c))
	case s.interruptsMoves(c):
		c.MinClock = c.due - s.lead
		s.lanes.move(q, asleep, c.MinClock)
	default:
		return false
	}
	return true
}
