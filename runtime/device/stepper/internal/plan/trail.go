package plan

import "math"

// trailLength is how many lines a trail remembers: a full plan, and as many that have left it.
const trailLength = 2 * mostMoves

// A Trail remembers the latest lines of some axes, so that one which was cut short can be resumed.
//
// Motors stop on whole steps, and so up to half a step beside their line. A new line from there
// would be that far off, and each further stop would add to it.
type Trail struct{ legs ring[[2]int64] } // from and to, for each axis of each line

// NewTrail returns an empty trail.
func NewTrail(axes int) *Trail {
	t := new(Trail)
	t.legs.reserve(trailLength * axes)
	return t
}

// Add remembers the line from a place over some distances.
func (t *Trail) Add(from, distances []int64) {
	if t.legs.len() == trailLength*len(from) {
		t.legs.first += int64(len(from))
	}
	for i := range from {
		t.legs.push([2]int64{from[i], from[i] + distances[i]})
	}
}

// Resume looks for a line of which a move from a place over some distances is the rest. If there is
// one, it sets offsets to where that line passes the place, from there and in steps.
func (t *Trail) Resume(from, distances []int64, offsets []float64) bool {
	for line := t.legs.end - int64(len(from)); line >= t.legs.first; line -= int64(len(from)) {
		if t.passes(line, from, distances, offsets) {
			return true
		}
	}
	clear(offsets)
	return false
}

// passes is Resume for the line whose first leg has this number.
func (t *Trail) passes(line int64, from, distances []int64, offsets []float64) bool {
	// Between these two shares of the line, each axis is nearer to from than to its next step.
	enters, leaves, begun := 0.0, 1.0, false
	for i := range from {
		leg := t.legs.at(line + int64(i))
		if leg[1] != from[i]+distances[i] {
			return false
		}
		if steps := float64(leg[1] - leg[0]); steps != 0 {
			share, half := float64(from[i]-leg[0])/steps, 0.5/math.Abs(steps)
			enters, leaves, begun = max(enters, share-half), min(leaves, share+half), begun || share != 0
		}
	}
	for i := range from {
		leg := t.legs.at(line + int64(i))
		offset := float64(leg[0]-from[i]) + float64(leg[1]-leg[0])*(enters+leaves)/2
		if math.Abs(offset) > 1 {
			return false
		}
		const most = 0.45 // at half a step, the first step would be due at the very start
		offsets[i] = min(max(offset, -most), most)
	}
	return begun
}
