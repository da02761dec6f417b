package clocksync

import (
	"math"
	"testing"
	"time"
)

// synced returns an estimate of a 1 MHz clock that reads ticks at 10 s.
func synced(ticks uint64) *Estimator {
	e := New(1e6)
	e.Add(10*time.Second-ms, 10*time.Second+ms, ticks)
	return e
}

func TestFirstSampleIsPlacedMidwayAtTheNominalRate(t *testing.T) {
	e := synced(5_000_000)
	if got := e.Ticks(12 * time.Second); got != 7_000_000 {
		t.Errorf("Ticks(12s) = %d, want 7000000", got)
	}
	if got := e.Time(4_000_000); got != 9*time.Second {
		t.Errorf("Time(4000000) = %v, want 9s", got)
	}
	if got := e.Frequency(); got != 1e6 {
		t.Errorf("Frequency = %v, want 1e6", got)
	}
}

func TestFrequencyIsMeasuredAndResetForgetsIt(t *testing.T) {
	e := New(1e6)
	for i := range 20 {
		at := time.Duration(i) * time.Second
		e.Add(at, at+ms, uint64(i)*1_000_100)
	}
	if got := e.Frequency(); math.Abs(got-1_000_100) > 0.1 {
		t.Errorf("Frequency = %v, want 1000100", got)
	}
	e.Reset()
	if got := e.Ticks(time.Second); got != 1_000_000 {
		t.Errorf("after Reset, Ticks(1s) = %d, want 1000000", got)
	}
}

func TestFarValuesSaturate(t *testing.T) {
	e := synced(5_000_000)
	if got := e.Time(math.MaxUint64); got != math.MaxInt64 {
		t.Errorf("Time(max) = %d", got)
	}
	if got := synced(math.MaxUint64).Time(0); got != math.MinInt64 {
		t.Errorf("Time(0) long after the start = %d", got)
	}
	if got := e.Ticks(math.MinInt64); got != 0 {
		t.Errorf("Ticks(min) = %d", got)
	}
	if got := synced(math.MaxUint64 - 5).Ticks(math.MaxInt64); got != math.MaxUint64 {
		t.Errorf("Ticks(max) = %d", got)
	}
}

func TestTicksUndoesTime(t *testing.T) {
	e := New(520e6)
	e.Add(day, day+ms, 1<<50)
	e.Add(day+time.Second, day+time.Second+ms, 1<<50+520_052_000)
	for ticks := uint64(1<<50 - 1e10); ticks < 1<<50+1e10; ticks += 9_999_991 {
		if got := e.Ticks(e.Time(ticks)); got != ticks {
			t.Fatalf("Ticks(Time(%d)) = %d", ticks, got)
		}
	}
}

func TestExtendTakesTheNearestClock(t *testing.T) {
	for _, c := range []struct {
		name  string
		now   uint64
		clock uint32
		want  uint64
	}{
		{"same lap", 0x5_0000_1000, 0x2000, 0x5_0000_2000},
		{"just before a wrap", 0x5_0000_1000, 0xffff_ff00, 0x4_ffff_ff00},
		{"just after a wrap", 0x5_ffff_ff00, 0x10, 0x6_0000_0010},
		{"no lap before the first", 0x1000, 0xffff_ff00, 0xffff_ff00},
	} {
		if got := synced(c.now).Extend(c.clock, 10*time.Second); got != c.want {
			t.Errorf("%s: got %#x, want %#x", c.name, got, c.want)
		}
	}
}

func TestExtendAfterAnHourAt520MHz(t *testing.T) {
	e := New(520e6)
	e.Add(0, 2*ms, 1000)
	const want = 1000 + 3600*520_052_000 // 100 ppm fast, and 435 laps on
	if got := e.Extend(want%(1<<32), time.Hour); got != want {
		t.Errorf("got %d, want %d", got, uint64(want))
	}
}

func TestPlausible(t *testing.T) {
	const s = time.Second
	for _, c := range []struct {
		name           string
		sent, received time.Duration
		ticks          uint64
		want           bool
	}{
		{"on time", 11 * s, 11*s + ms, 6_000_000, true},
		{"2% fast for an hour", 3610 * s, 3610*s + ms, 3_677_000_000, true},
		{"held up on the way there", 11 * s, 15 * s, 9_999_000, true},
		{"held up on the way back", 11 * s, 15 * s, 6_001_000, true},
		{"the MCU restarted", 11 * s, 11*s + ms, 200_000, false},
		{"the host was suspended", 11 * s, 11*s + ms, 66_000_000, false},
	} {
		if got := synced(5_000_000).Plausible(c.sent, c.received, c.ticks); got != c.want {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}

func TestImplausibleSampleStartsAfresh(t *testing.T) {
	e := synced(5_000_000)
	e.Add(20*time.Second, 20*time.Second, 100)
	if got := e.Ticks(21 * time.Second); got != 1_000_100 {
		t.Errorf("got %d, want 1000100", got)
	}
}

func TestOldAndRepeatedSamplesDoNoHarm(t *testing.T) {
	e := synced(5_000_000)
	e.Add(9*time.Second, 11*time.Second, 4_500_000)
	for range 2 * historySize {
		e.Add(10*time.Second-ms, 10*time.Second+ms, 5_000_000)
	}
	if got := e.Ticks(11 * time.Second); got != 6_000_000 {
		t.Errorf("got %d, want 6000000", got)
	}
}

func TestAddDoesNotAllocate(t *testing.T) {
	e := New(1e6)
	var at time.Duration
	allocs := testing.AllocsPerRun(2*historySize, func() {
		at += time.Second
		e.Add(at, at+ms, uint64(at/us))
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
