package bulk

import (
	"math"
	"slices"
)

const (
	// memory is how many sightings a timeline goes by, which is a few seconds' worth.
	memory = 64
	// On a slow link it takes too long to gather that many. There, as few as fewest sightings will do, if
	// they cover both longEnough seconds and memory periods.
	fewest, longEnough = 8, 2.0
	// rateError is how far a chip's oscillator may be from its nominal rate.
	rateError = 0.2
)

// A sighting says that the chip had taken exactly count samples at some moment from early to
// late. Times are seconds on the MCU's clock.
type sighting struct {
	count       int64
	early, late float64
}

// A line gives evenly spaced samples their times: start for the timeline's origin, and a
// period more for each that follows.
type line struct{ start, period float64 }

// A timeline works out when a chip took each sample, from how many it had taken at known times.
//
// Each sighting says that one sample came before it and the next after it, and so rules out the
// lines on one side of each. The lines that are left form a convex polygon, whose corners bound
// the time of every sample. A sighting in the middle of those bounds halves them.
type timeline struct {
	nominal   float64    // the period that the chip should have
	sightings []sighting // oldest first
	origin    int64
	corners   []line // none until there is a sighting

	spare, trial []line
}

func newTimeline(period float64) timeline {
	const corners = 2*memory + 4 // each cut adds at most one
	return timeline{
		nominal: period, sightings: make([]sighting, 0, memory),
		corners: make([]line, 0, corners), spare: make([]line, 0, corners), trial: make([]line, 0, corners),
	}
}

// reset forgets all sightings.
func (t *timeline) reset() { t.sightings, t.corners = t.sightings[:0], t.corners[:0] }

func (t *timeline) empty() bool { return len(t.sightings) == 0 }
func (t *timeline) full() bool  { return len(t.sightings) == memory }

// ripe reports whether the timeline has been watched for as long as samples should wait for their times.
func (t *timeline) ripe() bool {
	n := len(t.sightings)
	return t.full() || n >= fewest && t.sightings[n-1].early-t.sightings[0].early >= max(longEnough, memory*t.nominal)
}

// bounds returns the earliest and the latest that a sample can have been taken.
func (t *timeline) bounds(index int64) (early, late float64) {
	early, late = math.Inf(1), math.Inf(-1)
	for _, l := range t.corners {
		at := l.start + l.period*float64(index-t.origin)
		early, late = min(early, at), max(late, at)
	}
	return early, late
}

// time returns the best estimate of when a sample was taken.
func (t *timeline) time(index int64) float64 {
	early, late := t.bounds(index)
	return (early + late) / 2
}

// period returns the best estimate of the time between samples, and how far off it may be.
func (t *timeline) period() (period, within float64) {
	least, most := math.Inf(1), 0.0
	for _, l := range t.corners {
		least, most = min(least, l.period), max(most, l.period)
	}
	return (least + most) / 2, (most - least) / 2
}

// precise reports whether a sample's time is known within this much either way, or as well as
// is worth waiting for.
func (t *timeline) precise(index int64, within float64) bool {
	early, late := t.bounds(index)
	newest := t.sightings[len(t.sightings)-1]
	return late-early <= 2*(within+newest.late-newest.early) || t.ripe()
}

// miss returns by how much a sighting is outside the bounds, which is not above zero if it fits.
func (t *timeline) miss(s sighting) float64 {
	if t.empty() {
		return 0
	}
	previous, _ := t.bounds(s.count - 1)
	_, next := t.bounds(s.count)
	return max(previous-s.late, s.early-next)
}

// add takes in a sighting. It goes by as many of the latest ones as agree with each other.
func (t *timeline) add(s sighting) {
	if t.full() {
		t.sightings = slices.Delete(t.sightings, 0, 1)
	}
	t.sightings, t.origin = append(t.sightings, s), s.count
	least, most := t.nominal*(1-rateError), t.nominal*(1+rateError)
	t.corners = append(t.corners[:0],
		line{s.early, least}, line{s.late + least, least}, line{s.late + most, most}, line{s.early, most})

	for i := len(t.sightings) - 2; i >= 0; i-- {
		older := t.sightings[i]
		t.spare = cut(t.spare[:0], t.corners, float64(older.count-1-t.origin), older.late, 1)
		t.trial = cut(t.trial[:0], t.spare, float64(older.count-t.origin), older.early, -1)
		if len(t.trial) == 0 {
			return
		}
		t.corners, t.trial = t.trial, t.corners
	}
}

// cut appends the corners of that part of a polygon which puts the sample at an offset from
// the origin before limit, if side is 1, or after it, if side is -1.
func cut(dst, corners []line, offset, limit, side float64) []line {
	excess := func(l line) float64 { return side * (l.start + l.period*offset - limit) }
	for i, a := range corners {
		b := corners[(i+1)%len(corners)]
		ea, eb := excess(a), excess(b)
		if ea <= 0 {
			dst = append(dst, a)
		}
		if ea*eb < 0 {
			share := ea / (ea - eb)
			dst = append(dst, line{a.start + share*(b.start-a.start), a.period + share*(b.period-a.period)})
		}
	}
	return dst
}
