package feature

import "time"

// A Rising keeps the host's times of a series of samples in order. The estimate of the MCU's clock
// moves at each reading of it, and on a jittery link by more than a sample's period.
type Rising struct{ last time.Time }

// Next returns the time for a sample that is estimated to have been taken at t. That is at least half
// a period after the one before, so the series soon catches up with an estimate that has moved back.
func (r *Rising) Next(t time.Time, period time.Duration) time.Time {
	if earliest := r.last.Add(period / 2); t.Before(earliest) {
		t = earliest
	}
	r.last = t
	return t
}
