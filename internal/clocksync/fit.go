package clocksync

const (
	// Lines are fitted to the latest 16 samples, the latest 32, and so on to
	// the whole history.
	shortestWindow = 16
	windows        = 5

	// minSpan is the time, in seconds, that samples must cover before they say
	// anything of the clock's rate.
	minSpan = 0.5

	// Across n samples, a band's tilt is typically wrong by typicalError/n of
	// the jitter, and its end hardly ever by more than worstError/n of it.
	typicalError = 15
	worstError   = 45
)

// A line gives host time less nominal MCU time, in seconds, as a function of
// nominal MCU time. Both count from the newest sample.
type line struct {
	offset, slope float64
}

// fit returns the line that best describes the clock at the newest sample.
//
// A long window averages out jitter, but lags when temperature changes the
// clock's rate. So the longest window decides, and each shorter one corrects
// it by as much of their disagreement as jitter cannot explain.
func (e *Estimator) fit() line {
	newest := e.history.at(0)
	secondsPerTick := 1 / e.nominal
	shortest, excess := e.history.delays()
	jitter := excess.Seconds() + secondsPerTick
	slope := e.nsPerTick*e.nominal/1e9 - 1

	var fits [windows]struct {
		line
		tolerance float64
	}
	w := 0
	var midpoints regression
	e.band.clear()
	for n := 1; n <= e.history.count; n++ {
		s := e.history.at(n - 1)
		x := -float64(newest.ticks-s.ticks) * secondsPerTick
		lo, hi := float64(s.sent-newest.sent)*1e-9-x, float64(s.received-newest.sent)*1e-9-x
		e.band.add(x, lo, hi)
		// A midpoint is off by at most half of what its round trip took
		// beyond the shortest, which has some jitter of its own.
		spread := max(0, float64(s.received-s.sent-shortest)*1e-9)
		midpoints.add(x, (lo+hi)/2, 1/(spread*spread/12+jitter*jitter/2))
		if n != shortestWindow<<w && n != e.history.count {
			continue
		}
		if span := -x; span >= minSpan {
			// The band is the better guide to the slope once there are many
			// samples; with few, its extremes are a matter of luck. It is never
			// worse than the assumption that it starts from, however slow the samples were.
			weight := float64(n) / jitter
			slope = midpoints.slope(e.band.likeliestSlope(weight), min(typicalError/(weight*span), typicalSlope))
		}
		fits[w].line = e.band.middle(slope)
		fits[w].tolerance = worstError * jitter / float64(n)
		w++
	}

	best := fits[w-1].line
	for w -= 2; w >= 0; w-- {
		short := fits[w]
		offset := min(max(best.offset, short.offset-short.tolerance), short.offset+short.tolerance)
		if offset != best.offset {
			share := (offset - best.offset) / (short.offset - best.offset)
			best = line{offset, best.slope + share*(short.slope-best.slope)}
		}
	}
	// Whatever the fit says, the estimate must lie within the bounds of the newest sample.
	best.offset = min(max(best.offset, 0), (newest.received - newest.sent).Seconds())
	return best
}
