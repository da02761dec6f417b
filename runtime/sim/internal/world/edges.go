package world

import (
	"math"
	"slices"
)

// A wave is what a pin does from a clock until the next wave starts. Its edges are worked
// out only when a test asks, so an hour of software PWM costs no more than a second.
type wave struct {
	start int64
	level float64
	cycle uint32 // the ticks from one pulse to the next; zero if the level is steady
}

func (p *Pin) noteWave(level float64, cycle uint32) {
	if level == 0 || level == 1 {
		cycle = 0
	}
	wasSteady := p.waves.Len() == 0 || p.waves.At(p.waves.Len()-1).cycle == 0
	if cycle != 0 || !wasSteady || level != p.level {
		p.waves.PushLatest(wave{p.world.clock.Ticks(), level, cycle}, p.world.history)
	}
}

// Edges is [Pin.Changes] with each pulse of software PWM in place of its duty cycle.
func (p *Pin) Edges() []Change {
	return latestEdges(p.waves.All(), p.world.clock.Ticks(), p.world.history)
}

// latestEdges returns the last edges, up to limit, that the waves have made until now.
func latestEdges(waves []wave, now int64, limit int) []Change {
	var edges []Change // the latest first
	add := func(clock int64, level float64) bool {
		if last := len(edges) - 1; last >= 0 && edges[last].Level == level {
			edges = edges[:last] // the pin had that level already
		}
		edges = append(edges, Change{clock, level})
		return len(edges) <= limit
	}
	end := now + 1
	for _, w := range slices.Backward(waves) {
		if !w.backward(end, add) {
			break
		}
		end = w.start
	}
	if last := len(edges) - 1; last >= 0 && (len(edges) > limit || edges[last].Level == 0) {
		edges = edges[:last] // one too many, or the level at which a pin starts
	}
	slices.Reverse(edges)
	return edges
}

// backward yields each level that w sets before end, the latest first, until yield returns false.
func (w wave) backward(end int64, yield func(clock int64, level float64) bool) bool {
	if w.cycle == 0 {
		return yield(w.start, w.level)
	}
	cycle, on := int64(w.cycle), int64(math.Round(w.level*float64(w.cycle)))
	for rise := w.start + max(end-1-w.start, 0)/cycle*cycle; rise >= w.start; rise -= cycle {
		if rise+on < end && !yield(rise+on, 0) || !yield(rise, 1) {
			return false
		}
	}
	return true
}
