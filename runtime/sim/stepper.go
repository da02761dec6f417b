package sim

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

// Position returns the steps that the stepper with this oid has taken so far: up
// for dir=1 and down for dir=0. It returns false if the oid is not a stepper.
func (m *MCU) Position(oid uint8) (steps int32, ok bool) {
	m.enter()
	defer m.leave()
	s, err := lookup[*stepper](m, oid)
	if err != nil {
		return 0, false
	}
	return s.position(), true
}

// A stepper has a timer for each move, not for each step: it counts steps when asked.
type stepper struct {
	m      *MCU
	dirPin *Pin

	forward  bool   // the direction of the next queue_step
	stopped  bool   // by a trigger or a shutdown: moves are ignored until reset_step_clock
	lastStep uint32 // what the next move's interval counts from
	trigger  *trsync

	queue   fifo[move]
	current move
	counted int32 // the position before current
	end     timer // at the last step of current
}

// A move is a run of steps, each interval longer than the one before by add.
type move struct {
	next     int64 // the clock of its next step, once it has begun
	interval uint32
	add      int16
	count    uint16
	forward  bool
}

// step takes the next step off the move.
func (mv *move) step() {
	if mv.count--; mv.count > 0 {
		mv.interval += uint32(mv.add)
		mv.next += int64(int32(mv.interval))
	}
}

func configStepper(m *MCU, c command) (err error) {
	s := &stepper{m: m}
	s.end.fire = s.finishMove
	if s.dirPin, err = m.pinParam(c, "dir_pin", invalidOutputPin); err != nil || !exists(c, "step_pin") {
		return invalidOutputPin
	}
	s.dirPin.drive(0)
	return m.assign(c, s)
}

func (s *stepper) moving() bool { return s.end.slot > 0 }

func (s *stepper) enqueue(c command) error {
	board := &s.m.board
	if err := board.takeMove(); err != nil {
		return err
	}
	mv := move{interval: c.int("interval"), add: int16(c.int("add")), count: uint16(c.int("count")), forward: s.forward}
	switch {
	case mv.count == 0:
		return invalidCount
	case s.moving():
		s.queue.push(mv)
	case s.stopped:
		board.movesInUse--
	case s.m.extend(s.lastStep+mv.interval) < s.m.ticks:
		return timerTooClose
	default:
		s.begin(mv)
	}
	return nil
}

// begin starts a move, which frees its place in the move queue.
func (s *stepper) begin(mv move) {
	m := s.m
	m.board.movesInUse--
	if mv.forward {
		s.dirPin.drive(1)
	} else {
		s.dirPin.drive(0)
	}
	mv.next = m.extend(s.lastStep + mv.interval)
	s.current = mv
	end := mv.next
	for ; mv.count > 0; mv.step() { // an interval can turn negative, so the last step need not be the latest
		end = max(end, mv.next)
	}
	s.lastStep = uint32(mv.next)
	m.schedule(&s.end, end)
}

func (s *stepper) finishMove() error {
	m := s.m
	s.position()
	tooLate := m.ticks - m.clock.span(maxLag)
	switch {
	case s.current.next < tooLate:
		return stepperInPast
	case s.queue.len == 0:
	case m.extend(s.lastStep+s.queue.at(0).interval) < tooLate:
		return stepperInPast
	default:
		s.begin(s.queue.pop())
	}
	return nil
}

// position counts the steps that have come due.
func (s *stepper) position() int32 {
	for mv := &s.current; mv.count > 0 && mv.next <= s.m.ticks; mv.step() {
		if mv.forward {
			s.counted++
		} else {
			s.counted--
		}
	}
	return s.counted
}

// halt stops at once and forgets all moves, as a trigger does too.
func (s *stepper) halt() {
	s.position()
	s.m.cancel(&s.end)
	s.m.board.movesInUse -= s.queue.len
	s.queue.clear()
	s.current, s.lastStep, s.forward, s.stopped = move{}, 0, false, true
	s.dirPin.drive(0)
}
