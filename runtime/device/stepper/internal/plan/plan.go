// Package plan keeps the moves of some motors in the host's time, and gives out their steps
// as ticks of the MCU's clock shortly before they are due. Until then a plan can still change:
// it can brake, and it follows what the host learns of the clock.
//
// Times count from any fixed moment. The package has no lock, goroutine, clock or I/O.
package plan

import (
	"math"
	"time"
)

// Never is the time of what does not happen.
const Never time.Duration = math.MaxInt64

// A plan is full with this many moves, or this many steps that have a time of their own.
const (
	mostMoves  = 1024
	mostListed = 1 << 18
)

// A Plan is a series of moves for one or more axes, each of which is a motor. Make one with New.
type Plan struct {
	axes []axis

	moves  ring[move]
	listed ring[float64] // the times of listed steps, in seconds from the start of their move

	end   time.Duration // of the last move, even if that has been given out
	fixed time.Duration // what comes before it can no longer change
}

// A move is a straight line with a ramp, or else a list of steps.
type move struct {
	start, end time.Duration
	ramp       Ramp
	listedEnd  int64 // the number after that of its last listed step
}

// An axis has a leg of each move, with the move's number.
type axis struct {
	legs       ring[leg]
	net        int64 // the sum of the steps of all legs since Reset
	move, step int64 // the next step to give out
}

// A leg is one axis's share of a move.
type leg struct {
	steps     int64
	direction int64   // 1 or -1
	pitch     float64 // the distance along the line from one step to the next; 0 if the steps are listed
	first     float64 // the distance along the line to the first step, in pitches
}

// New returns an empty plan.
func New(axes int) *Plan {
	p := &Plan{axes: make([]axis, axes)}
	p.moves.reserve(mostMoves)
	for i := range p.axes {
		p.axes[i].legs.reserve(mostMoves)
	}
	return p
}

// Reset empties the plan, which then ends at a time.
func (p *Plan) Reset(now time.Duration) {
	p.dropFrom(p.moves.first)
	p.listed.first = p.listed.end
	for i := range p.axes {
		p.axes[i].net = 0
	}
	p.end, p.fixed = now, now
}

// Full reports whether the plan should get no more moves for now.
func (p *Plan) Full() bool { return p.moves.len() >= mostMoves || p.listed.len() >= mostListed }

// Len returns how many moves are not over for all axes.
func (p *Plan) Len() int { return p.moves.len() }

// End returns when the last move ends.
func (p *Plan) End() time.Duration { return p.end }

// EndSpeed returns the speed at which the last move ends.
func (p *Plan) EndSpeed() float64 {
	if p.moves.len() == 0 {
		return 0
	}
	return p.moves.last().ramp.end
}

// Net returns how far all moves since Reset take an axis.
func (p *Plan) Net(axis int) int64 { return p.axes[axis].net }

// AddLine adds a straight move over a distance for each axis. It starts no sooner than End.
//
// An axis steps as the ideal motion passes the middle of each of its steps. So it is never more
// than half a step from the ideal. That begins at an offset from each axis, which is under half a step.
func (p *Plan) AddLine(start time.Duration, distances []int64, offsets []float64, ramp Ramp) {
	for i, distance := range distances {
		l := leg{steps: distance, direction: 1}
		if distance < 0 {
			l = leg{steps: -distance, direction: -1}
		}
		ahead := offsets[i] * float64(l.direction)
		l.pitch, l.first = ramp.length/(float64(max(l.steps, 1))-ahead), 0.5-ahead
		p.axes[i].add(l)
	}
	p.add(move{start: start, end: start + ramp.Duration(), ramp: ramp})
}

// AddSteps adds a step of the only axis for each of the times, which rise. The first is at start.
func (p *Plan) AddSteps(start time.Duration, direction int64, times []time.Time) {
	p.listed.reserve(p.listed.len() + len(times))
	for _, t := range times {
		p.listed.push(t.Sub(times[0]).Seconds())
	}
	p.axes[0].add(leg{steps: int64(len(times)), direction: direction})
	p.add(move{start: start, end: start + times[len(times)-1].Sub(times[0])})
}

func (p *Plan) add(m move) {
	m.listedEnd, p.end = p.listed.end, m.end
	p.moves.push(m)
}

func (a *axis) add(l leg) {
	a.legs.push(l)
	a.net += l.steps * l.direction
}

// dropFrom removes the move with this number, and all after it.
func (p *Plan) dropFrom(number int64) {
	for i := range p.axes {
		a := &p.axes[i]
		for ; a.legs.end > number; a.legs.end-- {
			a.net -= a.legs.last().steps * a.legs.last().direction
		}
		if a.move >= number {
			a.move, a.step = number, 0
		}
	}
	p.moves.end = number
}
