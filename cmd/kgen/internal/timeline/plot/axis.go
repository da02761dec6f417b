package plot

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"
)

const (
	maxColumns = 480 // bins across the picture
	maxBreaks  = 7
	breakWidth = 14.0
	inset      = 10.0 // keeps the first and last marks, such as a shutdown, off the edges of a panel
	// minSilence is the shortest pause that the axis may leave out. A connected host speaks every second.
	minSilence = 60.0
	// maxPlainTime is the most that the axis shows as it is. Beyond are times since 1970.
	maxPlainTime = 1e8
)

// A stretch is a run of bins, from first to last, that the axis shows with no break.
type stretch struct{ first, last int64 }

// A timeAxis lays out the times that have traffic. It breaks at long silences, such as
// those between the dumps of a log.
type timeAxis struct {
	stretches []stretch
	bin       float64 // seconds
	column    float64 // the width of a bin in the picture
	origin    float64 // the time that is labelled 0
}

// axis widens the bins until they fit the picture, and returns their layout.
func (c *chart) axis() timeAxis {
	for {
		a := timeAxis{stretches: c.stretches(), bin: c.binSeconds()}
		var columns int64
		for _, s := range a.stretches {
			columns += s.last - s.first + 1
		}
		if columns > maxColumns {
			c.widen()
			continue
		}
		a.column = (right - left - 2*inset - breakWidth*float64(len(a.stretches)-1)) / float64(columns)
		if start := float64(a.stretches[0].first) * a.bin; math.Abs(start) > maxPlainTime {
			a.origin = math.Floor(start)
		}
		return a
	}
}

func (c *chart) stretches() []stretch {
	var used []int64
	for _, m := range c.mcus {
		used = slices.AppendSeq(used, maps.Keys(m.bins))
	}
	slices.Sort(used)
	var gaps []stretch // from the bin before to the bin after
	for i := 1; i < len(used); i++ {
		if float64(used[i]-used[i-1]-1)*c.binSeconds() > minSilence {
			gaps = append(gaps, stretch{used[i-1], used[i]})
		}
	}
	slices.SortStableFunc(gaps, func(a, b stretch) int { return cmp.Compare(b.last-b.first, a.last-a.first) })
	// Each gap is compared with what is left once the longer gaps are taken out. Otherwise a night's
	// silence would make all other gaps seem too short for a break.
	shown := used[len(used)-1] - used[0]
	for i, gap := range gaps {
		length := gap.last - gap.first - 1
		if i == maxBreaks || length <= shown/50 {
			gaps = gaps[:i]
			break
		}
		shown -= length
	}
	slices.SortFunc(gaps, func(a, b stretch) int { return cmp.Compare(a.first, b.first) })

	all := []stretch{{used[0], used[len(used)-1]}}
	for _, gap := range gaps {
		last := &all[len(all)-1]
		rest := stretch{gap.last, last.last}
		last.last = gap.first
		all = append(all, rest)
	}
	return all
}

// x returns the place of a time that is given in bins.
func (a timeAxis) x(bins float64) float64 {
	x := left + inset
	for _, s := range a.stretches {
		if bins <= float64(s.last+1) {
			return x + max(bins-float64(s.first), 0)*a.column
		}
		x += float64(s.last-s.first+1)*a.column + breakWidth
	}
	return right - inset
}

func (a timeAxis) xOfTime(t time.Duration) float64 { return a.x(t.Seconds() / a.bin) }

// A tick is a labelled place on an axis.
type tick struct {
	at    float64
	label string
}

func (a timeAxis) ticks() []tick {
	const spacing = 90 // the least, in the picture
	step := roundStep(spacing / a.column * a.bin)
	var ticks []tick
	for _, s := range a.stretches {
		from, to := float64(s.first)*a.bin-a.origin, float64(s.last+1)*a.bin-a.origin
		values := multiples(step, from, to)
		if len(values) == 0 {
			values = []float64{(from + to) / 2}
		}
		for _, v := range values {
			if x := a.x((v + a.origin) / a.bin); len(ticks) == 0 || x-ticks[len(ticks)-1].at > spacing/2 {
				ticks = append(ticks, tick{x, label(v, step)})
			}
		}
	}
	return ticks
}

// A valueAxis maps the values of a panel, which always include 0, to its height.
type valueAxis struct{ lo, hi, step, top float64 }

func newValueAxis(lo, hi, top float64) valueAxis {
	lo, hi = min(lo, 0), max(hi, 0)
	if lo == hi {
		hi = 1
	}
	step := roundStep((hi - lo) / 4)
	return valueAxis{math.Floor(lo/step) * step, math.Ceil(hi/step) * step, step, top}
}

func (a valueAxis) y(v float64) float64 { return a.top + panelHeight*(a.hi-v)/(a.hi-a.lo) }

func (a valueAxis) ticks() []tick {
	var ticks []tick
	for _, v := range multiples(a.step, a.lo-a.step/2, a.hi+a.step/2) {
		ticks = append(ticks, tick{a.y(v), label(v, a.step)})
	}
	return ticks
}

// roundStep returns the first of 1, 2, 5, 10 and so on, at any scale, that is no less than least.
func roundStep(least float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= least {
			return factor * decade
		}
	}
	return 10 * decade
}

func multiples(step, from, to float64) []float64 {
	var values []float64
	for n := int64(math.Ceil(from / step)); float64(n)*step <= to; n++ {
		values = append(values, float64(n)*step)
	}
	return values
}

// label writes v with as many decimals as step has.
func label(v, step float64) string {
	return strconv.FormatFloat(v, 'f', max(0, -int(math.Floor(math.Log10(step)+1e-9))), 64)
}
