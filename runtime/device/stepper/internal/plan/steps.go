package plan

import (
	"sort"
	"time"
)

// Fix lets Steps give out what comes before a time, which then can no longer change. It stops short
// of where the plan would have to slow down: see [Plan.SlowsAt]. It reports whether it got to that time.
func (p *Plan) Fix(until time.Duration) bool {
	// A last step may be at the very end.
	p.fixed = max(p.fixed, min(until, p.SlowsAt(), p.end+1))
	return p.fixed >= until
}

// Fixed returns the time up to which the plan can no longer change.
func (p *Plan) Fixed() time.Duration { return p.fixed }

// Next returns the time of the next step of an axis, or Never if it has none. For a step that is
// not fixed yet, that is the earliest it can come.
func (p *Plan) Next(axis int) time.Duration {
	a := &p.axes[axis]
	for ; a.move < p.moves.end; a.move, a.step = a.move+1, 0 {
		if m, l := p.moves.at(a.move), a.legs.at(a.move); a.step < l.steps {
			return min(m.start+duration(p.seconds(m, l, a.step)), m.end)
		}
	}
	return Never
}

// seconds returns when a step is due, from the start of its move.
func (p *Plan) seconds(m *move, l *leg, step int64) float64 {
	if l.pitch == 0 {
		return *p.listed.at(m.listedEnd - l.steps + step)
	}
	return m.ramp.Time((float64(step) + l.first) * l.pitch)
}

// Steps appends the ticks of an axis's next steps that are fixed, as many as fit. All ticks go one
// way: direction is that of those which are there already, and it returns that of all.
func (p *Plan) Steps(axis int, clock *Mapping, ticks []int64, direction int64) ([]int64, int64) {
	a := &p.axes[axis]
	for next := p.Next(axis); next < p.fixed && len(ticks) < cap(ticks); next = p.Next(axis) {
		m, l := p.moves.at(a.move), a.legs.at(a.move)
		if len(ticks) > 0 && l.direction != direction {
			break
		}
		direction = l.direction
		piece := clock.Piece(next)
		offset, limit := (m.start - piece.start).Seconds(), (min(piece.end, p.fixed) - m.start).Seconds()
		// The next step is known to be in this piece. Those after it that are too need no look at the mapping.
		most := int(min(l.steps-a.step, int64(cap(ticks)-len(ticks))))
		count := 1 + sort.Search(most-1, func(i int) bool { return p.seconds(m, l, a.step+1+int64(i)) >= limit })
		first := len(ticks)
		ticks = ticks[:first+count]
		p.fill(ticks[first:], m, l, a.step, piece, offset)
		a.step += int64(count)
	}
	p.forget()
	return ticks, direction
}

// fill sets the ticks of some steps of a leg, whose move starts offset seconds into a piece.
func (p *Plan) fill(ticks []int64, m *move, l *leg, step int64, piece Piece, offset float64) {
	tick := func(seconds float64) int64 { return piece.tick + int64((offset+seconds)*piece.rate) }
	if l.pitch == 0 {
		for i := range ticks {
			ticks[i] = tick(p.seconds(m, l, step+int64(i)))
		}
		return
	}
	// Most steps are at cruising speed, and this loop is where their time goes.
	ramp, pitch, middle := m.ramp, l.pitch, float64(step)+l.first
	for i := range ticks {
		if done := (middle + float64(i)) * pitch; ramp.cruises(done) {
			ticks[i] = tick(ramp.cruiseTime(done))
		} else {
			ticks[i] = tick(ramp.Time(done))
		}
	}
}

// forget drops the moves that are over for all axes.
func (p *Plan) forget() {
	for p.moves.len() > 0 {
		m := p.moves.at(p.moves.first)
		for i := range p.axes {
			if p.axes[i].move == p.moves.first || m.end >= p.fixed {
				return
			}
		}
		p.listed.first = m.listedEnd
		p.moves.first++
		for i := range p.axes {
			p.axes[i].legs.first++
		}
	}
}
