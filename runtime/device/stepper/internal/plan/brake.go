package plan

import "time"

// Brake makes a plan of lines slow down to rest from where it is no longer fixed, along those
// lines and at their own accelerations, and drops the rest. It reports whether that drops a step.
func (p *Plan) Brake() (dropped bool) {
	number := p.moves.first
	for number < p.moves.end && p.moves.at(number).end < p.fixed {
		number++
	}
	if number == p.moves.end {
		return false
	}
	before := p.steps()
	m := p.moves.at(number)
	ramp := m.ramp.brakedFrom(0)
	switch {
	case m.start < p.fixed:
		ramp = m.ramp.brakedAt((p.fixed - m.start).Seconds())
	case m.start == p.fixed:
		ramp = m.ramp.brakedAt(0) // the move before may end at speed
	default:
		m.start = p.fixed
	}
	for p.shorten(number, ramp); ramp.end > 0 && number+1 < p.moves.end; p.shorten(number, ramp) {
		number++
		ramp = p.moves.at(number).ramp.brakedFrom(ramp.end)
		p.moves.at(number).start = p.end
	}
	p.dropFrom(number + 1)
	p.SlowDown() // rounding may have left a trace of speed at the very end
	return p.steps() < before
}

// shorten gives a move a ramp that may end before its line does, and makes the plan end with it.
func (p *Plan) shorten(number int64, ramp Ramp) {
	m := p.moves.at(number)
	m.ramp, m.end = ramp, m.start+ramp.Duration()
	p.end = m.end
	for i := range p.axes {
		a := &p.axes[i]
		l := a.legs.at(number)
		steps := min(int64(ramp.length/l.pitch+1-l.first), l.steps)
		switch { // rounding must not take back a step that has been given out
		case a.move > number:
			continue
		case a.move == number:
			steps = max(steps, a.step)
		}
		a.net -= (l.steps - steps) * l.direction
		l.steps = steps
	}
}

// steps counts the steps of all moves that are in the plan.
func (p *Plan) steps() (count int64) {
	for i := range p.axes {
		for number := p.moves.first; number < p.moves.end; number++ {
			count += p.axes[i].legs.at(number).steps
		}
	}
	return count
}

// SlowsAt returns the last time from which a plan that ends at speed can still come to rest at its
// end. If it ends at rest, that is Never.
func (p *Plan) SlowsAt() time.Duration {
	at, speed := Never, 0.0
	for number := p.moves.end - 1; number >= p.moves.first && p.moves.at(number).ramp.end > speed; number-- {
		m := p.moves.at(number)
		slower := m.ramp.endingAt(speed)
		if slower.start == m.ramp.start {
			return m.start + duration(slower.total-slower.fallTime)
		}
		at, speed = m.start, slower.start
	}
	return at
}

// SlowDown makes the plan come to rest at its end, with all of its steps. It changes nothing before
// [Plan.SlowsAt].
func (p *Plan) SlowDown() {
	number, speed := p.moves.end, 0.0
	for number > p.moves.first && p.moves.at(number-1).ramp.end > speed {
		number--
		m := p.moves.at(number)
		start := m.ramp.start
		if m.ramp = m.ramp.endingAt(speed); m.ramp.start == start {
			break
		}
		speed = m.ramp.start
	}
	for first := number; number < p.moves.end; number++ {
		m := p.moves.at(number)
		if number > first {
			m.start = p.end
		}
		m.end = m.start + m.ramp.Duration()
		p.end = m.end
	}
}
