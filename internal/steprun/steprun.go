// Package steprun has the arithmetic of a queue_step, which is a run of count steps. The first comes
// interval ticks after the step before the run, and the interval grows by add after each step.
package steprun

// Span returns the ticks from the step before a run to its last step. Its low 32 bits, which are
// what firmware keeps, are right even if it overflows.
func Span(interval, count, add int64) int64 {
	return count*interval + add*(count*(count-1)/2)
}
