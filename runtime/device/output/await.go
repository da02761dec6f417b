package output

import (
	"cmp"
	"context"
	"errors"

	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

var errApplied = safety.Errorf("%w: the configuration was applied again", ErrReplaced)

// awaitYielding waits until the pin has taken all that has been accepted so far, and the MCU has
// confirmed that.
func (s *schedule) awaitYielding(call *safety.Call) error {
	number := s.latest.number
	for s.plansLocked(number) || s.queuesLocked(number) {
		if err := s.waitYielding(call); err != nil {
			return err
		}
	}
	if err := call.Cancelled(); err != nil { // it may have been taken back, and not sent
		return err
	}
	var at mcu.Instant
	for _, u := range s.updates {
		if u.serves.number <= number && !u.onArrival {
			at = u.at
		}
	}
	queue := s.queue
	s.mu.Unlock()
	defer s.lock()

	// ErrTooLate is not returned from here. The late update may be another call's,
	// and the guard reports it.
	if err := queue.Flush(call.Context()); err != nil && !errors.Is(err, mcu.ErrTooLate) {
		return err
	} else if err != nil {
		return cmp.Or(s.conn.ShutdownErr(), s.conn.Err())
	}
	for {
		left := at.Add(s.clock.Span(doubt)).Sub(s.clock.Now())
		if left <= 0 {
			return nil
		}
		if err := call.WaitAtMost(s.pause(left)); err != nil {
			return err
		}
	}
}

// plansLocked reports whether a request up to this number is in the plan.
func (s *schedule) plansLocked(number uint64) bool {
	return len(s.plan) > 0 && s.plan[0].number <= number
}

// queuesLocked reports whether an update for one is in the queue.
func (s *schedule) queuesLocked(number uint64) bool {
	queued := s.queue.Len()
	return queued > 0 && s.updates[len(s.updates)-queued].serves.number <= number
}

// Restart undoes what an earlier host has set. That host's last updates may still be waiting on the
// MCU, where nothing can take them back, so the safe state follows the latest that there can be.
func (s *schedule) Restart(ctx context.Context) error {
	call := s.guard.BeginSafe(ctx)
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	s.dropped = nil
	if s.hasScheduledLocked() {
		s.guard.Fail(errApplied)
	}
	if ends := safety.Of(s.conn).EarlierHostEnds(s.conn.Stats().RTT).Add(grace); s.latest.number == 0 {
		s.updates[0].at = s.clock.Instant(ends)
	}
	s.makeSafeLocked(s.safe, errApplied)
	return s.awaitYielding(call)
}

// Leave makes the output safe if it has requests that have not left, as those may have ended with its "off".
// Any other keeps the level of its last update.
func (s *schedule) Leave(ctx context.Context, cause error) (dropped int) {
	call := s.guard.BeginSafe(ctx)
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	if s.dropped != nil {
		return 1
	}
	s.guard.Cancel(cause)
	s.takeBackLocked()
	for _, r := range s.plan {
		if r.kind != off {
			dropped++
		}
	}
	if dropped > 0 {
		s.makeSafeLocked(s.safe, cause)
	} else {
		s.releaseLocked()
	}
	if !s.latest.when.IsZero() {
		_ = s.awaitYielding(call) // the connection counts what it has not delivered
	}
	return max(dropped, len(s.plan))
}

// Flush waits until the connection has all requests that are in the plan.
func (s *schedule) Flush(ctx context.Context) error {
	call := s.guard.BeginSafe(ctx)
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	for number := s.latest.number; s.plansLocked(number); {
		if err := s.waitYielding(call); err != nil {
			return err
		}
	}
	return cmp.Or(s.dropped, s.guard.Fault())
}

// Finish waits until the pin has taken all requests.
func (s *schedule) Finish(ctx context.Context) error {
	call := s.guard.BeginSafe(ctx)
	defer call.End()
	s.lock()
	defer s.mu.Unlock()
	if s.dropped != nil || s.latest.when.IsZero() {
		return cmp.Or(s.dropped, s.guard.TakeFault())
	}
	err := s.awaitYielding(call)
	return cmp.Or(s.guard.TakeFault(), err)
}
