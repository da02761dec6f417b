package steprun

import "testing"

func TestSpanIsTheSumOfTheIntervals(t *testing.T) {
	for _, run := range [][3]int64{{1000, 0, 7}, {1000, 1, 7}, {1000, 100, -2}, {1 << 31, 65535, 32767}} {
		var sum int64
		for i := range run[1] {
			sum += run[0] + i*run[2]
		}
		if got := Span(run[0], run[1], run[2]); got != sum {
			t.Errorf("%v spans %d ticks, want %d", run, got, sum)
		}
	}
}
