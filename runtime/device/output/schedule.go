package output

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	queueSize = 64

	// leastLead is how near, beyond a round trip, a time that the program chooses may be.
	leastLead = 20 * time.Millisecond
	// grace is how much sooner than its lead an update may leave. Without it, a flood of updates
	// could take back each one just as it falls due, and none would ever be sent.
	grace = 25 * time.Millisecond
	// updatesPerLead is how many updates of a flood are under way at once, unless the round trip
	// allows fewer. Each takes a place in the MCU's move queue.
	updatesPerLead = 10
	// doubt covers the error of the clock's estimate.
	doubt = 2 * time.Millisecond
	// perRoundTrip is how many updates the smallest receive window holds.
	perRoundTrip = 16
)

// An update is a level, and when the output takes it.
type update struct {
	level level
	// at is its time. If it acts on arrival, that is the earliest.
	at        mcu.Instant
	onArrival bool
	// release is when it may leave the host.
	release mcu.Instant
	// cycle is when a cycle of software PWM last began with an update, this one included.
	cycle mcu.Instant
}

// A schedule keeps an output's updates within the firmware's rules, each of which it
// enforces with a shutdown: updates come in order, before their time, and before the
// watchdog runs out; and one that acts on arrival finds no other waiting.
//
// Updates stay in the host's queue until shortly before their time, where they can be
// taken back.
type schedule struct {
	conn     *mcu.Conn
	clock    mcu.Clock
	board    sdk.Client
	driver   driver
	safe     level
	watchdog mcu.Ticks // or 0
	period   mcu.Ticks // of software PWM, or 0

	turn  chan struct{} // is full while a call of setAt has the timer
	timer *time.Timer

	mu    sync.Mutex
	queue *mcu.Queue
	link  linkRecord
	// updates ends with those in the queue. At least one that has left comes before them.
	updates []update
}

func newSchedule(board sdk.Client, d driver, safe level, watchdog mcu.Ticks) *schedule {
	conn := board.Conn()
	s := &schedule{
		conn: conn, clock: conn.Clock(), board: board, queue: conn.NewQueue(queueSize),
		driver: d, safe: safe, watchdog: watchdog,
		turn: make(chan struct{}, 1), timer: time.NewTimer(0), updates: make([]update, 1, queueSize+1),
	}
	conn.Config().AddRestartFunc(s.restart)
	s.updates[0] = update{level: safe} // that call only checked the command
	return s
}

// restart undoes what an earlier host has set. It takes a time, since that host's last
// updates may still be waiting on the MCU.
func (s *schedule) restart(start mcu.Instant) codec.Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.takeBackLocked()
	s.queue = s.conn.NewQueue(queueSize) // the old one would blame the next update for what a shutdown dropped
	s.link.update(s.conn.Stats(), time.Now())
	horizon := s.clock.In(grace + s.link.cautiousLead())
	u := update{level: s.safe, at: max(start, horizon, s.lastLocked().at)}
	s.updates = append(s.updates[:0], u)
	return s.driver.command(u)
}

// setNow replaces the schedule with a level that is steady, and waits for the MCU.
func (s *schedule) setNow(ctx context.Context, l level) error {
	queue, err := s.replace(ctx, l, s.driver.switches())
	if err != nil {
		return err
	}
	return queue.Flush(ctx)
}

// setSoon replaces the schedule with any level.
func (s *schedule) setSoon(ctx context.Context, l level) error {
	_, err := s.replace(ctx, l, false)
	return err
}

// replace returns the queue that has the update.
func (s *schedule) replace(ctx context.Context, l level, onArrival bool) (*mcu.Queue, error) {
	if err := cmp.Or(ctx.Err(), feature.Ready(s.conn, s.driver.object())); err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.link.update(s.conn.Stats(), time.Now())
	s.takeBackLocked()
	if onArrival {
		return s.queue, s.sendLocked(s.immediate(s.lastLocked(), l))
	}
	return s.queue, s.sendLocked(s.soonest(s.lastLocked(), l))
}

// immediate plans an update that acts on arrival, which no delay can make too late.
func (s *schedule) immediate(last update, l level) update {
	u := update{level: l, at: s.clock.In(0), onArrival: true, cycle: last.cycle}
	if !last.onArrival && last.at != 0 {
		u.release = last.at.Add(s.clock.Span(doubt + s.link.roundTrip/2))
		u.at = max(u.at, u.release)
	}
	return u
}

// soonest plans an update for the first time that is safe.
func (s *schedule) soonest(last update, l level) update {
	now, ahead := s.clock.In(0), s.link.lead()
	gap := max(ahead/updatesPerLead, s.link.roundTrip)
	at := max(now.Add(s.clock.Span(ahead)), last.at.Add(s.clock.Span(gap)))

	// Firmware starts a new cycle at each update, so updates in mid-cycle would make a duty
	// cycle of 10% into one of up to 100%.
	resting := last.level == s.safe && at.Sub(last.at) >= s.period
	if s.period != 0 && l != s.safe && last.cycle != 0 && !resting {
		at = at.Add((s.period - at.Sub(last.cycle)%s.period) % s.period)
	}
	// The program has called in time, so neither that nor a slow link may starve the watchdog.
	if deadline, ok := s.deadline(last, now); ok {
		at = min(at, deadline)
	}
	return s.timed(last, l, at, ahead)
}

func (s *schedule) timed(last update, l level, at mcu.Instant, ahead time.Duration) update {
	u := update{level: l, at: at, cycle: at}
	u.release = at - min(at, mcu.Instant(s.clock.Span(grace+ahead)))
	if l == s.safe {
		u.cycle = last.cycle
	}
	return u
}

// deadline returns when the watchdog runs out after an update, if that is yet to come.
func (s *schedule) deadline(last update, now mcu.Instant) (mcu.Instant, bool) {
	deadline := last.at.Add(s.watchdog)
	return deadline, s.watchdog != 0 && last.level != s.safe && deadline > now
}

// setAt adds an update to the schedule. It never waits with the lock, or in the queue,
// so that turning the output off never waits for it.
func (s *schedule) setAt(ctx context.Context, at time.Time, l level) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		if err := cmp.Or(ctx.Err(), feature.Ready(s.conn, s.driver.object())); err != nil {
			return err
		}
		pause, err := s.add(at, l)
		if pause == 0 {
			return err
		}
		s.timer.Reset(pause)
		select {
		case <-s.timer.C:
		case <-ctx.Done():
		}
	}
}

// add queues an update or, if the queue is full, says when to try again.
func (s *schedule) add(when time.Time, l level) (pause time.Duration, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, waiting := s.clock.In(0), s.queue.Len()
	if waiting == 0 {
		s.forgetUnsentLocked(now)
	}
	if waiting == queueSize {
		first := s.updates[len(s.updates)-waiting]
		return min(max(s.clock.Duration(first.release.Sub(now))+grace, time.Millisecond), soundLead), nil
	}

	s.link.update(s.conn.Stats(), time.Now())
	roundTrip, ahead := s.link.roundTrip, s.link.lead()
	needed := leastLead + roundTrip + roundTrip*time.Duration(waiting)/perRoundTrip
	last := s.lastLocked()
	if last.onArrival { // it may be waiting for its release, and so does all behind it
		needed += max(s.clock.Duration(last.release.Sub(now)), 0)
	}
	if left := time.Until(when); left < needed {
		return 0, fmt.Errorf("the update is %w: it is due in %v, and the link needs %v; give a later time, or use Set",
			mcu.ErrTooLate, left.Round(time.Microsecond), needed.Round(time.Microsecond))
	}
	at := s.clock.Instant(when)
	slack := s.clock.Span(doubt) // the estimate may have moved since the last update
	if at.Add(slack) < last.at {
		return 0, fmt.Errorf("%w: the output has an update for %v later; use Set to start again",
			device.ErrOutOfOrder, s.clock.Duration(last.at.Sub(at)))
	}
	if deadline, ok := s.deadline(last, now); ok {
		if at > deadline.Add(slack) {
			return 0, fmt.Errorf("%w, by %v; set the output again in between",
				ErrWatchdog, s.clock.Duration(at.Sub(deadline)))
		}
		at = min(at, deadline)
	}
	return 0, s.sendLocked(s.timed(last, l, max(at, last.at), ahead))
}

func (s *schedule) lastLocked() update { return s.updates[len(s.updates)-1] }

func (s *schedule) sendLocked(u update) error {
	options := mcu.Options{Queue: s.queue, MinClock: u.release, Eager: true}
	if err := s.driver.send(s.board.With(options), u); err != nil {
		return err
	}
	if len(s.updates) > queueSize {
		s.updates = slices.Delete(s.updates, 0, 1)
	}
	s.updates = append(s.updates, u)
	return nil
}

// takeBackLocked empties the queue, so that the last update is one that has left.
func (s *schedule) takeBackLocked() {
	s.updates = s.updates[:len(s.updates)-s.queue.Discard()]
	s.forgetUnsentLocked(s.clock.In(0))
}

// forgetUnsentLocked forgets the updates that a shutdown has taken out of the queue, which
// must be empty. None of those that are not yet released can have left.
func (s *schedule) forgetUnsentLocked(now mcu.Instant) {
	for s.lastLocked().release > now.Add(s.clock.Span(doubt)) {
		if len(s.updates) == 1 {
			s.updates[0] = update{level: s.safe}
		} else {
			s.updates = s.updates[:len(s.updates)-1]
		}
	}
}
