package output

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// planSize is how many requests may wait before a call blocks.
	planSize = 64
	// leastLead is how near, beyond a round trip, a time that the program chooses may be.
	leastLead = 20 * time.Millisecond
	// doubt covers the error of the clock's estimate.
	doubt = 2 * time.Millisecond
	// perRoundTrip is how many updates the smallest receive window holds.
	perRoundTrip = 16
)

var errStalled = safety.Errorf("an update was %w, since the link or the host stalled; "+
	"the output was put in its safe state", mcu.ErrTooLate)

// A schedule takes the calls of one output. Their requests wait in its plan, in the host's time,
// until shortly before they are due; release.go then turns them into updates and sends those.
type schedule struct {
	pinRules
	conn   *mcu.Conn
	clock  mcu.Clock
	board  sdk.Client
	driver driver
	guard  *safety.Guard

	mu     sync.Mutex
	plan   []request
	latest request // that was accepted, whether it is still in the plan or not
	// updates are those that the connection has been given, from the one that is in effect on.
	// The last of them may still be in the queue.
	updates []update
	queue   *mcu.Queue
	// replacements counts the calls of Set.
	replacements uint64
	// dropped is the halt that has cut the plan short, if one has since the output was made safe.
	dropped error
}

func newSchedule(board sdk.Client, d driver, rules pinRules) *schedule {
	conn := board.Conn()
	s := &schedule{pinRules: rules, conn: conn, clock: conn.Clock(), board: board, driver: d}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.guard = safety.Of(conn).NewGuard(s)
	s.forgetLocked()
	return s
}

// forgetLocked starts again from the safe state, with nothing planned.
func (s *schedule) forgetLocked() {
	s.plan = s.plan[:0]
	s.latest = request{number: s.latest.number, kind: off, level: s.safe}
	s.updates = append(s.updates[:0], update{level: s.safe, duty: s.safe, serves: s.latest})
	s.queue = s.conn.NewQueue(planSize) // the old one would blame the next update for what a shutdown dropped
	s.guard.Adopt(s.queue)
}

// lock takes the lock, and acts on what has happened meanwhile.
func (s *schedule) lock() {
	s.mu.Lock()
	switch news := s.guard.TakeNews(); {
	case news.Halt != nil:
		if len(s.plan) > 0 {
			s.dropped = news.Halt
		}
		s.forgetLocked()
	case news.Lost, news.ClockJumped && s.hasScheduledLocked(), s.missedLocked():
		s.failLocked(errStalled)
	}
}

func (s *schedule) hasScheduledLocked() bool { return slices.ContainsFunc(s.plan, request.isScheduled) }

// missedLocked reports whether the time of a request has passed while it was in the plan.
func (s *schedule) missedLocked() bool {
	i := slices.IndexFunc(s.plan, request.isScheduled)
	return i >= 0 && time.Since(s.plan[i].when) > s.clock.Duration(s.patience(s.plan[i].level))
}

// failLocked gives up the plan for the safe state. The call under way, or else the next, says why.
func (s *schedule) failLocked(cause error) {
	s.guard.Fail(cause)
	s.makeSafeLocked(s.safe, cause)
}

// makeSafeLocked cancels the calls that have begun, and replaces all that they have asked for.
func (s *schedule) makeSafeLocked(l level, cause error) {
	s.guard.Cancel(cause)
	s.dropLocked(func(r request) bool { return r.kind != off })
	s.acceptLocked(request{kind: off, level: l})
}

// dropLocked takes back the requests that have not left, and for which drop is true.
func (s *schedule) dropLocked(drop func(request) bool) {
	if last := s.lastLocked(); !last.serves.awaited() || drop(last.serves) {
		s.takeBackLocked()
	}
	s.plan = slices.DeleteFunc(s.plan, drop)
}

// acceptLocked adds a request to the plan, and sends what is due.
func (s *schedule) acceptLocked(r request) {
	r.number = s.latest.number + 1
	if r.kind != scheduled {
		lead, roundTrip := feature.Lead(s.conn)
		if r.when = time.Now(); !s.onArrival(r) {
			r.when = r.when.Add(lead)
		} else if free := s.freeAtLocked(roundTrip); free > s.clock.Now() {
			r.when = free.Time(s.clock)
		}
	}
	s.plan, s.latest = append(s.plan, r), r
	s.releaseLocked()
}

func (s *schedule) onArrival(r request) bool { return r.awaited() && s.driver.switches() }

// admitLocked returns why a call must not add to the plan, or nil.
func (s *schedule) admitLocked(call *safety.Call) error {
	if err := call.Err(); err != nil {
		return s.tell(err)
	}
	if err := feature.Ready(s.conn, s.driver.object()); err != nil {
		return err
	}
	return s.guard.TakeFault()
}

// tell returns err. If that is the fault which the guard keeps, it is cleared, so that no
// later call returns it again.
func (s *schedule) tell(err error) error {
	if fault := s.guard.Fault(); fault != nil && errors.Is(err, fault) {
		return s.guard.TakeFault()
	}
	return err
}

// waitYielding releases the lock until something has changed.
func (s *schedule) waitYielding(call *safety.Call) error {
	s.mu.Unlock()
	defer s.lock()
	return call.Wait()
}

// set replaces the schedule with a level, and waits for the MCU if that kind of request does.
func (s *schedule) set(ctx context.Context, k kind, l level) error {
	call := s.guard.Begin(ctx)
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	for {
		if err := s.admitLocked(call); err != nil {
			return err
		}
		s.replacements++
		s.dropLocked(func(r request) bool { return !r.awaited() })
		if len(s.plan) < planSize {
			break
		}
		_ = s.waitYielding(call) // the next turn returns its error
	}
	s.acceptLocked(request{kind: k, level: l})
	if k == soon {
		return nil
	}
	return s.tell(s.awaitYielding(call))
}

// setAt adds a request to the plan.
func (s *schedule) setAt(ctx context.Context, when time.Time, l level) error {
	call := s.guard.Begin(ctx)
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	for replacements := s.replacements; ; _ = s.waitYielding(call) {
		if err := s.admitLocked(call); err != nil {
			return err
		}
		if s.replacements != replacements {
			return ErrReplaced
		}
		if waiting := len(s.plan) + s.queue.Len(); waiting < planSize {
			r := request{kind: scheduled, level: l, when: when}
			if err := s.refuseLocked(r, waiting); err != nil {
				return err
			}
			s.acceptLocked(r)
			return s.guard.TakeFault()
		}
	}
}

// refuseLocked returns why a scheduled request cannot be met, with this many ahead of it.
func (s *schedule) refuseLocked(r request, waiting int) error {
	now, roundTrip := time.Now(), s.conn.Stats().RTT
	needed := leastLead + roundTrip + roundTrip*time.Duration(waiting)/perRoundTrip
	// An update that acts on arrival may be waiting for an earlier one, and holds up all that follow it.
	if s.onArrival(s.latest) {
		needed += max(s.latest.when.Sub(now), 0)
	}
	if left := r.when.Sub(now); left < needed {
		return safety.Errorf("the update is %w: it is due in %v, and the link needs %v; give a later time, or use Set",
			mcu.ErrTooLate, left.Round(time.Microsecond), needed.Round(time.Microsecond))
	}

	// The latest request takes effect at its own time, or at the one for which it has been sent.
	sentFor := s.lastLocked().at.Time(s.clock)
	follows, fed := s.latest.when, s.latest.when
	if len(s.plan) == 0 && s.lastLocked().at != s.lastLocked().asked {
		fed = sentFor
	}
	if first := sentFor.Add(-s.clock.Duration(s.patience(r.level))); first.After(follows) {
		follows = first
	}
	if early := follows.Sub(r.when); early > doubt {
		return safety.Errorf("%w: the output has an update for %v later; use Set to start again", device.ErrOutOfOrder, early)
	}
	if deadline := fed.Add(s.clock.Duration(s.watchdog)); s.watchdog != 0 && s.latest.level != s.safe && deadline.After(now) {
		if over := r.when.Sub(deadline); over > doubt {
			return safety.Errorf("%w, by %v; set the output again in between", ErrWatchdog, over)
		}
	}
	return nil
}

// turnOff does the work of Off, for both kinds of output.
func (s *schedule) turnOff(l level) error {
	call := s.guard.BeginSafe(context.Background())
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	if err := cmp.Or(call.Err(), feature.Reachable(s.conn, s.driver.object())); err != nil {
		s.guard.Cancel(ErrReplaced)
		return err
	}
	s.makeSafeLocked(l, ErrReplaced)
	if err := s.awaitYielding(call); err != nil {
		return err
	}
	return s.guard.TakeFault()
}

// level returns the level that the pin has now.
func (s *schedule) level() (level, error) {
	s.lock()
	defer s.mu.Unlock()
	if err := feature.Ready(s.conn, s.driver.object()); err != nil {
		return 0, err
	}
	s.pruneLocked(s.clock.Now(), s.queue.Len())
	return s.updates[0].duty, nil
}
