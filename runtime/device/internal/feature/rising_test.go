package feature_test

import (
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
)

func TestTimesRiseAndCatchUpWithAnEstimateThatHasMovedBack(t *testing.T) {
	var rising feature.Rising
	var got []time.Duration
	start := time.Now()
	for _, estimate := range []time.Duration{100, 110, 100, 110, 120, 130, 140} { // 20 back, at the third
		got = append(got, rising.Next(start.Add(estimate), 10).Sub(start))
	}
	if want := []time.Duration{100, 110, 115, 120, 125, 130, 140}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
