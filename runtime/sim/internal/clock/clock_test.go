package clock

import (
	"testing"
	"time"
)

func TestDriftCountsFromWhenItIsSet(t *testing.T) {
	c := New(time.Time{}, 1e6)
	c.Boot(time.Minute)
	c.MoveTo(time.Second)
	c.SetDrift(100)
	c.MoveTo(3 * time.Second)
	if c.Ticks() != 63_000_200 || c.Span(time.Second) != 1e6 {
		t.Errorf("the clock reads %d, and takes %d ticks for a second", c.Ticks(), c.Span(time.Second))
	}
}

func TestTheTimeOfATickHasReachedItEvenAfterAYear(t *testing.T) {
	c := New(time.Time{}, 520e6)
	c.SetDrift(-37)
	for tick := range int64(1000) {
		tick += 365 * 86400 * 520e6
		if late := c.TicksAt(c.TimeOf(tick)) - tick; late < 0 || late > 8 {
			t.Fatalf("at the time of tick %d, the clock is off by %d", tick, late)
		}
	}
}

func TestMovingToATickGoesNeitherBackNorPastItsLimit(t *testing.T) {
	c := New(time.Time{}, 1000)
	for _, step := range []struct {
		tick, want int64
		moves      bool
	}{{500, 500, true}, {400, 500, true}, {1001, 500, false}, {1000, 1000, true}} {
		moves := c.MoveToTick(step.tick, time.Second)
		if moves != step.moves || c.Ticks() != step.want || c.Now().Milliseconds() != step.want {
			t.Errorf("moving to %d gave %v, at tick %d and %v", step.tick, moves, c.Ticks(), c.Now())
		}
	}
}

func TestA32BitClockMeansTheNearestOne(t *testing.T) {
	c := New(time.Time{}, 1<<30)
	c.Boot(4 * time.Second) // just at the wrap
	for low, want := range map[uint32]int64{5: 1<<32 + 5, 1<<32 - 5: 1<<32 - 5, 1 << 31: 1 << 31} {
		if got := c.Extend(low); got != want {
			t.Errorf("%d is extended to %d, want %d", low, got, want)
		}
	}
}
