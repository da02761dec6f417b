package klipper

import (
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/fifo"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

var steppers = peripheral{
	configs: []behaviour{{"config_stepper oid step_pin dir_pin", configStepper}},
	commands: []behaviour{
		{"queue_step oid interval count add", on((*stepper).enqueue)},
		{"set_next_step_dir oid dir", on(func(s *stepper, c command) error {
			s.forward = c.int("dir") != 0
			return nil
		})},
		{"reset_step_clock oid clock", on(func(s *stepper, c command) error {
			if s.moving() {
				return stepperActive
			}
			s.lastStep, s.stopped = c.int("clock"), false
			return nil
		})},
		{"stepper_get_position oid", on(func(s *stepper, c command) error {
			s.m.respond("stepper_position", num("oid", uint32(c.oid())), num("pos", uint32(s.position())))
			return nil
		})},
		{"stepper_stop_on_trigger oid trsync_oid", on(func(s *stepper, c command) error {
			t, err := lookup[*trsync](s.m, c.byte("trsync_oid"))
			if err != nil {
				return err
			}
			return t.watch(s)
		})},
	},
}

// Position returns the count of steps of the stepper with this oid, if it is one.
func (m *Model) Position(oid uint8) (steps int32, ok bool) {
	s, err := lookup[*stepper](m, oid)
	if err != nil {
		return 0, false
	}
	return s.position(), true
}

// A stepper has no timer for each step. It counts steps when asked, and wakes only at
// the end of a move, and for a step that flips a switch or comes too late.
type stepper struct {
	m      *Model
	motor  *world.Motor
	dirPin *world.Pin
	gap    int64 // the ticks that a step takes at least

	forward  bool   // the direction of the next queue_step
	stopped  bool   // by a trigger or a shutdown: moves are ignored until reset_step_clock
	lastStep uint32 // what the next move's interval counts from
	trigger  *trsync

	queue   fifo.Queue[move]
	current move
	counted int32
	timer   timer
	fault   error // what the timer will find
}

// A move is a run of steps, each interval longer than the one before by add.
type move struct {
	interval  uint32
	add       int16
	count     uint16
	direction int8

	// Once the move has begun, its next step should come at due. It comes at next,
	// which is later if firmware cannot keep up.
	due, next int64
}

// step takes the next step off the move. Firmware needs gap ticks for a step.
func (mv *move) step(gap int64) {
	if mv.count--; mv.count > 0 {
		mv.interval += uint32(mv.add)
		mv.due += int64(int32(mv.interval))
	}
	mv.next = max(mv.due, mv.next+gap)
}

func configStepper(m *Model, c command) (err error) {
	stepPin, err := m.board.Pin(c.pin("step_pin"), firmware.ErrNotOutput)
	if err != nil {
		return err
	}
	s := &stepper{m: m, motor: m.World.Motor(stepPin), gap: max(m.Clock.Span(minGap), 1)}
	s.timer.fire = s.wake
	if s.dirPin, err = m.board.Pin(c.pin("dir_pin"), firmware.ErrNotOutput); err != nil {
		return err
	}
	s.dirPin.Drive(0)
	if err := m.assign(c, s); err != nil {
		return err
	}
	s.motor.Driver = s
	return nil
}

func (s *stepper) moving() bool { return s.timer.pending() }

func (s *stepper) enqueue(c command) error {
	if err := s.m.core.TakeMove(); err != nil {
		return err
	}
	mv := move{interval: c.int("interval"), add: int16(c.int("add")), count: uint16(c.int("count")), direction: -1}
	if s.forward {
		mv.direction = 1
	}
	switch {
	case mv.count == 0:
		return invalidCount
	case s.moving():
		s.queue.Push(mv)
	case s.stopped:
		s.m.core.FreeMove()
	case s.m.Clock.Extend(s.lastStep+mv.interval) < s.m.ticks():
		return firmware.ErrTimerTooClose
	default:
		s.begin(mv)
	}
	return nil
}

// begin starts a move, which frees its place in the move queue.
func (s *stepper) begin(mv move) {
	s.m.core.FreeMove()
	s.dirPin.Drive(float64(max(mv.direction, 0)))
	mv.due = s.m.Clock.Extend(s.lastStep + mv.interval)
	mv.next = max(mv.due, s.current.next)
	s.current = mv
	s.plan()
}

// plan sets the timer to the next step of the current move that cannot pass unnoticed.
func (s *stepper) plan() {
	gap, lag := s.gap, s.m.Clock.Span(maxLag)
	mv, steps := s.current, int64(s.current.direction)
	for mv.count > 1 && mv.next-mv.due <= lag && !s.motor.Flips(steps) {
		mv.step(gap)
		steps += int64(mv.direction)
	}
	switch {
	case mv.next-mv.due <= lag:
		s.fault = nil
	case int32(mv.interval) < 0:
		s.fault = stepperInPast
	default:
		s.fault = firmware.ErrTimerInPast
	}
	s.m.schedule(&s.timer, mv.next)
}

// Replan is for a motor whose switches have changed.
func (s *stepper) Replan() {
	if s.moving() {
		s.plan()
	}
}

func (s *stepper) wake() error {
	s.CatchUp()
	switch {
	case s.fault != nil:
		return s.fault
	case s.current.count > 0:
		s.plan()
	default:
		s.lastStep = uint32(s.current.due)
		if s.queue.Len() > 0 {
			s.begin(s.queue.Pop())
		}
	}
	return nil
}

// CatchUp takes the steps that have come due.
func (s *stepper) CatchUp() {
	for mv := &s.current; mv.count > 0 && mv.next <= s.m.ticks(); mv.step(s.gap) {
		s.counted += int32(mv.direction)
		s.motor.Step(mv.next, mv.direction)
	}
	s.motor.Press()
}

func (s *stepper) position() int32 {
	s.CatchUp()
	return s.counted
}

// halt stops at once and forgets all moves, as a trigger does too.
func (s *stepper) halt() {
	s.CatchUp()
	s.m.cancel(&s.timer)
	if !s.m.core.IsShutdown() { // which has freed all places
		for range s.queue.Len() {
			s.m.core.FreeMove()
		}
	}
	s.queue.Clear()
	s.current, s.lastStep, s.forward, s.stopped = move{}, 0, false, true
	s.dirPin.Drive(0)
}
