package clocksync

import (
	"slices"
	"time"
)

const (
	historySize  = 256 // samples; about four minutes
	jitterWindow = 32  // samples
)

// A history holds the latest samples.
type history struct {
	samples [historySize]sample
	newest  uint
	count   int
}

func (h *history) add(s sample) {
	h.newest++
	h.samples[h.newest%historySize] = s
	h.count = min(h.count+1, historySize)
}

// at returns the sample that has age newer ones.
func (h *history) at(age int) *sample {
	return &h.samples[(h.newest-uint(age))%historySize]
}

// delays returns the shortest recent round trip, and by how much a typical
// one-way delay exceeds its share of that. It goes by the median, which stalls
// do not move.
func (h *history) delays() (shortest, jitter time.Duration) {
	var buf [jitterWindow]time.Duration
	trips := buf[:min(h.count, jitterWindow)]
	for age := range trips {
		s := h.at(age)
		trips[age] = s.received - s.sent
	}
	slices.Sort(trips)
	return trips[0], (trips[len(trips)/2] - trips[0]) / 2
}
