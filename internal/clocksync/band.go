package clocksync

import "math"

const (
	// typicalSlope is how far from nominal a clock's rate is assumed to be
	// until samples show otherwise, and maxSlope how far it can be.
	typicalSlope = 300e-6
	maxSlope     = 0.25

	// negligible is a log-likelihood, relative to the best, that adds nothing.
	negligible = -20
)

// A band holds the points that a line must pass above, and those that it must
// pass below. The latter are stored upside down, so that both are hulls of the
// same kind.
type band struct {
	floor, ceiling hull
	knots          [2*historySize + 3]knot
}

// A knot is a slope at which the band pivots from one point to another. The
// log-likelihood is linear between knots.
type knot struct {
	slope, logLikelihood float64
}

func (b *band) clear() { b.floor.n, b.ceiling.n = 0, 0 }

// add requires lo <= y <= hi at x, which is left of all that came before.
func (b *band) add(x, lo, hi float64) {
	b.floor.add(point{x, lo})
	b.ceiling.add(point{x, -hi})
}

// middle returns the line of the given slope that is midway between floor and
// ceiling.
func (b *band) middle(slope float64) line {
	return line{(b.floor.intercept(slope) - b.ceiling.intercept(-slope)) / 2, slope}
}

// likeliestSlope returns the mean of all slopes, each weighted by its
// likelihood.
//
// If delays exceed their minimum by exponential amounts, the log-likelihood of
// a slope is the band's width at that slope times weight, which is the number
// of samples over the mean excess. The widest band alone would be the usual
// answer, but it rests on three points, and jumps when they change.
func (b *band) likeliestSlope(weight float64) float64 {
	knots := b.sweep(weight)
	peak := math.Inf(-1)
	for _, k := range knots {
		peak = max(peak, k.logLikelihood)
	}
	var sum, total float64
	for i := 1; i < len(knots); i++ {
		high, low := knots[i-1], knots[i]
		if high.logLikelihood < low.logLikelihood {
			high, low = low, high
		}
		if high.logLikelihood-peak < negligible {
			continue
		}
		area, centroid := decay(high.logLikelihood - low.logLikelihood)
		mass := area * math.Exp(high.logLikelihood-peak) * math.Abs(high.slope-low.slope)
		sum += mass * (high.slope + centroid*(low.slope-high.slope))
		total += mass
	}
	return sum / total
}

// sweep returns the knots from -maxSlope to maxSlope. As the slope rises, the
// band rolls leftwards over the floor and rightwards under the ceiling.
func (b *band) sweep(weight float64) []knot {
	knots := b.knots[:0]
	f, c := 0, b.ceiling.n-1
	for slope := -maxSlope; ; {
		next := maxSlope
		if slope < 0 {
			next = 0 // where the prior bends
		}
		for ; f < b.floor.n-1; f++ {
			if edge := b.floor.edge(f); edge > slope {
				next = min(next, edge)
				break
			}
		}
		for ; c > 0; c-- {
			if edge := -b.ceiling.edge(c - 1); edge > slope {
				next = min(next, edge)
				break
			}
		}
		lo, hi := b.floor.points[f].intercept(slope), -b.ceiling.points[c].intercept(-slope)
		knots = append(knots, knot{slope, weight*(hi-lo) - math.Abs(slope)/typicalSlope})
		if slope == maxSlope {
			return knots
		}
		slope = next
	}
}

// decay returns the area under exp(-rate*u) for u from 0 to 1, and the u of its
// centroid.
func decay(rate float64) (area, centroid float64) {
	if rate < 1e-4 {
		return 1, 0.5
	}
	fall := -math.Expm1(-rate)
	return fall / rate, 1/rate - (1-fall)/fall
}
