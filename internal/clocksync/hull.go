package clocksync

import "math"

type point struct{ x, y float64 }

// intercept returns y at x = 0 of the line through p with the given slope.
func (p point) intercept(slope float64) float64 { return p.y - slope*p.x }

// A hull is the upper convex hull of some points, from right to left.
type hull struct {
	points [historySize]point
	n      int
}

// add includes p, which is not to the right of any earlier point.
func (h *hull) add(p point) {
	if h.n > 0 && p.x == h.points[h.n-1].x {
		h.n--
		p.y = max(p.y, h.points[h.n].y)
	}
	for ; h.n >= 2; h.n-- {
		a, b := h.points[h.n-2], h.points[h.n-1]
		if (b.x-a.x)*(p.y-a.y) > (b.y-a.y)*(p.x-a.x) {
			break
		}
	}
	h.points[h.n] = p
	h.n++
}

// edge returns the slope between points i and i+1, which rises with i.
func (h *hull) edge(i int) float64 {
	a, b := h.points[i], h.points[i+1]
	return (a.y - b.y) / (a.x - b.x)
}

// intercept returns y at x = 0 of the line with the given slope that rests on
// the hull.
func (h *hull) intercept(slope float64) float64 {
	y := math.Inf(-1)
	for _, p := range h.points[:h.n] {
		y = max(y, p.intercept(slope))
	}
	return y
}
