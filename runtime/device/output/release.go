package output

import (
	"errors"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// grace is how much sooner than its lead an update may leave. Without it, one that waits for the
	// start of a cycle would miss that by the delay of a timer, each time.
	grace = 25 * time.Millisecond
	// updatesPerLead is how many updates of a flood are under way at once, unless the round trip
	// allows fewer. Each takes a place in the MCU's move queue.
	updatesPerLead = 10
	// queuePoll is how often an update is looked at for which the link has no room.
	queuePoll = time.Millisecond
	// longestPause is how soon a plan notices that the wall clock has been set.
	longestPause = time.Minute
	// The estimate of the MCU's clock is corrected all the time. That changes the span between two
	// scheduled updates by one part in steadiness at most, so that a short pulse keeps its length.
	steadiness = 100
)

func (s *schedule) lastLocked() update { return s.updates[len(s.updates)-1] }

// Tick sends what has become due.
func (s *schedule) Tick() {
	s.lock()
	defer s.mu.Unlock()
	s.releaseLocked()
}

// releaseLocked gives the connection all updates that are due, and sets when to look again.
func (s *schedule) releaseLocked() {
	defer s.guard.Changed()
	lead, roundTrip := feature.Lead(s.conn)
	m := moment{
		lead: s.clock.Span(lead), reach: s.clock.Span(doubt + roundTrip),
		gap: s.clock.Span(max(lead/updatesPerLead, roundTrip)),
	}
	for {
		m.now = s.clock.Now()
		queued := s.queue.Len()
		s.pruneLocked(m.now, queued)
		if queued > 0 {
			if first := s.updates[len(s.updates)-queued]; !first.onArrival && !m.reaches(first.at) {
				s.takeBackLocked() // to leave now would shut the MCU down
				continue
			}
			// A request that a call waits for is alone in the queue, so that it is never
			// taken back along with others.
			alone := s.lastLocked().serves.awaited() || len(s.plan) > 0 && s.plan[0].awaited()
			if alone || queued == planSize || len(s.plan) == 0 {
				s.guard.TickIn(queuePoll)
				return
			}
		}
		if len(s.plan) == 0 {
			return
		}
		pause, err := s.releaseFirstLocked(m, roundTrip)
		switch {
		case errors.Is(err, mcu.ErrTooLate) && s.conn.Err() == nil:
			s.failLocked(errStalled)
			return
		case err != nil: // the MCU has been stopped, or is gone
			s.guard.Halt(err)
			return
		case pause > 0 && queued > 0:
			s.guard.TickIn(min(pause, queuePoll))
			return
		case pause > 0:
			// The next look is halfway through the pause, since the lead may grow meanwhile.
			s.guard.TickIn(min(pause, max(pause/2, 4*grace), longestPause))
			return
		}
	}
}

// releaseFirstLocked takes one step towards the first request of the plan, or says how long that has to wait.
func (s *schedule) releaseFirstLocked(m moment, roundTrip time.Duration) (pause time.Duration, err error) {
	r, last := s.plan[0], s.lastLocked()
	if s.onArrival(r) {
		if wait := s.freeAtLocked(roundTrip).Sub(m.now); wait > 0 {
			return s.pause(wait), nil
		}
		u := s.update(last, r, m.now)
		u.onArrival = true
		return 0, s.sendLocked(u)
	}

	ahead := m.lead + s.clock.Span(grace)
	earliest := soonest(last, m)
	if r.kind == scheduled {
		if wait := time.Until(r.when) - s.clock.Duration(ahead); wait > 0 && last.pulseEnd == 0 {
			return wait, nil
		}
		earliest = s.snapToCycle(last, s.tickOf(r, last), m)
	}
	u := s.next(last, r, earliest, m)
	if r.kind == scheduled {
		u.asked = earliest
	}
	deadline, watched := s.deadline(last, m.now)
	switch wait := u.at.Sub(m.now) - ahead; {
	case len(s.plan) > 1 && s.overtakes(s.plan[1], u, earliest):
		s.plan = slices.Delete(s.plan, 0, 1)
		return 0, nil
	case wait > 0:
		return s.pause(wait), nil
	case r.kind != scheduled && watched && !m.reaches(deadline):
		return s.pause(deadline.Sub(m.now)), nil // nothing can save it, so let the watchdog name the cause
	case !m.reaches(u.at), r.kind == scheduled && u.at.Sub(earliest) > s.patience(r.level)+2*s.clock.Span(doubt):
		return 0, errStalled
	}
	return 0, s.sendLocked(u)
}

// overtakes reports whether a request is due before an update that has been put off, as one is
// that waits for the end of a cycle. It then takes that update's place.
func (s *schedule) overtakes(r request, u update, earliest mcu.Instant) bool {
	putOff := u.serves.kind == soon || u.serves.kind == scheduled && s.pulses(u.serves.level) && u.at > earliest
	return putOff && !u.bridge && r.kind == scheduled && !r.when.After(u.at.Time(s.clock))
}

// tickOf puts a scheduled request on the MCU's clock.
func (s *schedule) tickOf(r request, last update) mcu.Instant {
	at := s.clock.Instant(r.when)
	if last.asked == 0 {
		return at
	}
	span := mcu.Ticks(max(r.when.Sub(last.serves.when), 0).Seconds() * s.clock.Frequency())
	expected := last.asked.Add(span)
	if off := at.Sub(expected); max(off, -off) > s.clock.Span(doubt) {
		return at
	}
	return min(max(at, expected.Add(-span/steadiness)), expected.Add(span/steadiness))
}

// snapToCycle takes a tick that is just after the end of a cycle of software PWM to mean that end. The two clocks
// never agree exactly, and an update for the end would wait a whole cycle more, or leave a sliver of a pulse.
func (s *schedule) snapToCycle(last update, at mcu.Instant, m moment) mcu.Instant {
	if !s.pulses(last.level) || at < last.at {
		return at
	}
	past := at.Sub(last.at) % s.period
	if end := at.Add(-past); past <= min(s.period/steadiness, s.clock.Span(doubt)) && m.reaches(end) {
		return end
	}
	return at
}

// freeAtLocked returns when the MCU has run all updates that have a time. Only then does it take one
// that acts on arrival.
func (s *schedule) freeAtLocked(roundTrip time.Duration) mcu.Instant {
	last := s.lastLocked()
	if last.onArrival || last.at == 0 {
		return 0
	}
	return last.at.Add(s.clock.Span(doubt + roundTrip/2))
}

// pause returns how long to wait for some ticks to pass.
func (s *schedule) pause(ticks mcu.Ticks) time.Duration {
	return max(s.clock.Duration(ticks), 10*time.Microsecond)
}

func (s *schedule) sendLocked(u update) error {
	if err := s.driver.send(s.board.With(mcu.Options{Queue: s.queue, Eager: true}), u); err != nil {
		return err
	}
	s.updates = append(s.updates, u)
	if !u.bridge {
		s.plan = slices.Delete(s.plan, 0, 1)
	}
	return nil
}

// takeBackLocked returns to the plan the updates that are still in the queue.
func (s *schedule) takeBackLocked() {
	for range s.queue.Discard() {
		if u := s.lastLocked(); !u.bridge {
			s.plan = slices.Insert(s.plan, 0, u.serves)
		}
		s.updates = s.updates[:len(s.updates)-1]
	}
}

// pruneLocked forgets the updates before the one that is in effect.
func (s *schedule) pruneLocked(now mcu.Instant, queued int) {
	past := 0
	for past+1 < len(s.updates)-queued && s.updates[past+1].at <= now {
		past++
	}
	s.updates = slices.Delete(s.updates, 0, past)
}
