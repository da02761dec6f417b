package clocksync

// A regression is a weighted least-squares fit of a line.
type regression struct {
	w, wx, wy, wxx, wxy float64 // sums
}

// add includes a point whose y has a variance of 1/w.
func (r *regression) add(x, y, w float64) {
	r.w += w
	r.wx += w * x
	r.wy += w * y
	r.wxx += w * x * x
	r.wxy += w * x * y
}

// slope returns the slope that best agrees with both the points and another
// estimate, which has the given standard deviation.
func (r *regression) slope(other, deviation float64) float64 {
	precision := 1 / (deviation * deviation)
	return (r.wxy - r.wx*r.wy/r.w + precision*other) / (r.wxx - r.wx*r.wx/r.w + precision)
}
