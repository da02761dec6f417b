package clocksync

import (
	"testing"
	"time"
)

func TestAnswersThatWaitBehindResponsesDoNotMoveTheEstimate(t *testing.T) {
	e := New(1e6)
	for i := range 300 {
		// The clock is 100 ppm fast, and the line takes 1 ms each way.
		read := time.Duration(i+1) * time.Second
		sent, received, ticks := read-ms, read+ms, uint64(i+1)*1_000_100
		if i < 3 {
			e.Add(sent, received, ticks)
			continue
		}
		if i%7 == 0 {
			sent -= 30 * ms // the request was sent twice
		}
		e.AddAmid(Responses, sent, received+time.Duration(5+i%4)*ms, ticks)
		if off := e.Time(ticks) - read; off.Abs() > 50*us {
			t.Fatalf("sample %d is placed %v off", i, off)
		}
	}
}

func TestASlowerClearLineIsBelieved(t *testing.T) {
	e := New(1e6)
	for i := range 100 {
		read, delay := time.Duration(i+1)*time.Second, ms
		traffic := Clear
		if i >= 10 {
			delay = 20 * ms
		}
		if i >= 50 {
			traffic = Responses
		}
		e.AddAmid(traffic, read-delay, read+delay, uint64(read/us))
		if off := e.Time(uint64(read/us)) - read; off.Abs() > 50*us {
			t.Fatalf("sample %d is placed %v off", i, off)
		}
	}
}

func TestAnAnswerAmidResponsesThatJitterExplainsIsTakenAsItIs(t *testing.T) {
	e := New(1e6)
	// Each way takes 1 or 3 ms. The last requests are all slow, so that their delay could pass for the least.
	for i := range 40 {
		read, there, back, traffic := time.Duration(i+1)*time.Second, 3*ms, 3*ms, Clear
		if i < 30 && i%2 == 0 {
			there, back = ms, ms
		}
		if i == 39 {
			back, traffic = 2*ms, Responses
		}
		e.AddAmid(traffic, read-there, read+back, uint64(read/us))
	}
	if off := e.Time(40e6) - 40*time.Second; off.Abs() > 50*us {
		t.Errorf("the last sample is placed %v off", off)
	}
}
