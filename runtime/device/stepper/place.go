package stepper

import (
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A path is what must be known of a move to find its place in a plan.
type path struct {
	start     time.Time     // zero for as soon as can be
	firstStep time.Duration // after the start
	length    time.Duration
	fromRest  bool // it cannot follow a move that ends at speed
}

const (
	// shortestNotice is how long before its time, beyond a round trip, a step can still be sent.
	shortestNotice = 10 * time.Millisecond
	// A time that is this near the end of the move before is taken to mean that end.
	rounding = time.Microsecond
)

// place returns when a path starts in the plan.
func (mo *motion) place(now moment, p path) (time.Duration, error) {
	end, speed := mo.plan.End(), mo.plan.EndSpeed()
	start := max(end, now.time+now.lead)
	switch {
	case speed > 0 && p.fromRest:
		return 0, fmt.Errorf("the move before ends at %g steps a second: give this one that StartSpeed", speed)
	case p.start.IsZero() && speed > 0:
		return end, nil
	case p.start.IsZero():
		return start, nil
	}

	if start = mo.driver.since(p.start); mo.state == moving && (start-end).Abs() <= rounding && p.firstStep > rounding {
		start = end
	}
	notice, pause := start+p.firstStep-now.time, start-end
	switch {
	case p.length > longestMove-(start-now.time):
		return 0, fmt.Errorf("the steps would end at %v, over 100 days from now: queue them later", p.start.Add(p.length))
	case notice <= 0:
		return 0, fmt.Errorf("the first step is %w: its time has passed", mcu.ErrTooLate)
	case mo.state == moving && (pause < 0 || pause+p.firstStep < mo.longestGap()/2):
		return 0, fmt.Errorf("%w: the steps start %v after those that are queued end; give a later time",
			device.ErrOutOfOrder, pause)
	case speed > 0 && pause > 0 && (p.firstStep > 0 || pause.Seconds()*speed > 1):
		return 0, fmt.Errorf("the move before ends at %g steps a second, and these steps start %v later: leave no pause",
			speed, pause)
	case notice < shortestNotice+now.roundTrip:
		return 0, fmt.Errorf("the first step is %w: it is due in %v; give it %v or more", mcu.ErrTooLate, notice, now.lead)
	}
	return start, nil
}

// longestGap returns the time that the slowest of the drivers needs between two steps.
func (mo *motion) longestGap() (gap time.Duration) {
	for _, m := range mo.motors {
		gap = max(gap, m.minGap)
	}
	return gap
}
