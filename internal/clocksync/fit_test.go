package clocksync_test

import (
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/clocksync"
)

func TestAFewRetransmittedSamplesDoNotTiltTheRate(t *testing.T) {
	const ms, frequency = time.Millisecond, 1e6
	e := clocksync.New(frequency)
	for _, s := range []struct{ sent, delay int }{{0, 0}, {46, 10}, {170, 26}, {206, 0}, {483, 36}} {
		read := time.Duration(s.sent+s.delay+5) * ms
		e.Add(time.Duration(s.sent)*ms, read+5*ms, uint64(read.Microseconds()))
	}
	if off := math.Abs(e.Frequency()/frequency - 1); off > 300e-6 {
		t.Errorf("the rate is off by %.0f ppm", off*1e6)
	}
}
