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
	trips := h.trips(new([jitterWindow]time.Duration), Unknown)
	return trips[0], (trips[len(trips)/2] - trips[0]) / 2
}

// trips returns the round trips of the recent samples with no more than this traffic, sorted, in buf.
func (h *history) trips(buf *[jitterWindow]time.Duration, most Traffic) []time.Duration {
	trips := buf[:0]
	for age := range min(h.count, jitterWindow) {
		if s := h.at(age); s.traffic <= most {
			trips = append(trips, s.received-s.sent)
		}
	}
	slices.Sort(trips)
	return trips
}
