package module

import "github.com/kgen-project/kgen/runtime/firmware"

// A Schedule is the levels that wait for one output, and the limit on how long it may stay
// away from rest without the next. It serves any kind of output that takes levels at times.
//
// It has one timer, which calls the output. The output then takes [Schedule.Next], drives
// its pin, and calls [Schedule.Await].
type Schedule struct {
	first, last *level
	all         *Outputs
	maxDuration firmware.Ticks
	due         firmware.Timer // the first level's time, or with none the end of maxDuration
}

// A level is what an output does from a time on.
type level struct {
	clock firmware.Instant
	value firmware.Ticks
	next  *level
}

// Init readies a schedule. A maxDuration of zero sets no limit.
func (s *Schedule) Init(all *Outputs, maxDuration firmware.Ticks) {
	s.all, s.maxDuration, s.due.Punctual = all, maxDuration, true
}

// empty reports whether no level waits.
func (s *Schedule) empty() bool { return s.first == nil }

// Add puts a level behind those that wait. It takes a place in the move queue.
func (s *Schedule) Add(m *firmware.MCU, clock firmware.Instant, value firmware.Ticks, output firmware.TimerHandler) error {
	if err := m.TakeMove(); err != nil {
		return err
	}
	l := s.all.spare
	s.all.spare, *l = l.next, level{clock: clock, value: value}
	if !s.empty() {
		s.last.next, s.last = l, l
		return nil
	}
	s.first, s.last = l, l
	if s.due.Pending() && s.due.At().Before(clock) {
		return ErrLevelTooLate
	}
	return m.Schedule(&s.due, clock, output)
}

// Next takes the level whose time has come, or finds that none came in time.
func (s *Schedule) Next(m *firmware.MCU) (firmware.Ticks, error) {
	if s.empty() {
		return 0, ErrMissedLevel
	}
	m.FreeMove()
	return s.pop(), nil
}

func (s *Schedule) pop() firmware.Ticks {
	l := s.first
	s.first, l.next, s.all.spare = l.next, s.all.spare, l
	return l.value
}

// Await sets the timer for what follows the level that the output has had since a time.
func (s *Schedule) Await(m *firmware.MCU, since firmware.Instant, atRest bool, output firmware.TimerHandler) error {
	limited, next := s.maxDuration != 0 && !atRest, since.Add(s.maxDuration)
	switch {
	case s.empty() && !limited:
		m.Cancel(&s.due)
		return nil
	case s.empty():
	case limited && next.Before(s.first.clock):
		return ErrLevelTooLate
	default:
		next = s.first.clock
	}
	return m.Reschedule(&s.due, next, output)
}

// Clear drops all levels, in a shutdown.
func (s *Schedule) Clear() {
	for !s.empty() {
		s.pop()
	}
}
