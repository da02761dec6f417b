// Package compress turns the times of steps into the runs that queue_step takes.
//
// A run's step number k, counted from 1, comes
//
//	k*interval + add*k*(k-1)/2
//
// ticks after the last step of the run before. Each step has a window in which it may
// come, and so confines the pair (interval, add) to a strip of the plane. A run is found
// in two passes. The first, narrow, intersects the strips of a sample of the steps, which
// gives the add that reaches the furthest. The second, follow, takes that add through
// every step in whole ticks. Only the second decides where steps go, so a poor guess of
// the first costs a command and never accuracy. Last, settle may end the run early, where the
// next has a better start.
package compress

import (
	"math"

	"github.com/kgen-project/kgen/internal/steprun"
)

// MaxCount is the most steps in a run.
const MaxCount = math.MaxUint16

// maxInterval is the longest time between the steps of a run. Firmware compares clocks
// in 32 bits, and would take a step that is 1<<31 ticks ahead for one in the past.
const maxInterval = 1 << 29

// A Run is what one queue_step does.
type Run struct {
	// Interval is the ticks before the first step. Only in a run of one step can it
	// exceed 32 bits, of which firmware then needs the low 32.
	Interval int64
	Count    int
	Add      int16 // to the interval, after each step
}

// Span returns the ticks from the step before the run to its last step.
func (r Run) Span() int64 { return steprun.Span(r.Interval, int64(r.Count), int64(r.Add)) }

// A Compressor places each step at its time, or up to MaxError ticks before. It also
// keeps a step in the later half of the time since the one before, so that steps stay in
// order and never come at more than twice the rate that was asked for.
type Compressor struct {
	MaxError int64 // at most 1<<29

	asked, placed int64 // the times of the latest step
	steps         []int64
	late, early   fence
}

// Reset makes the next run count from clock.
func (c *Compressor) Reset(clock int64) { c.asked, c.placed = clock, clock }

// Placed returns the clock that the next run counts from.
func (c *Compressor) Placed() int64 { return c.placed }

// Next returns a run for the first of the steps, and as many more as fit. Their times
// are in ticks, and each is later than the one before.
func (c *Compressor) Next(steps []int64) Run {
	c.steps = steps[:min(len(steps), MaxCount)]
	run := c.settle(c.choose())
	c.asked, c.placed = steps[run.Count-1], c.placed+run.Span()
	return run
}

func (c *Compressor) choose() Run {
	if len(c.steps) == 1 || c.steps[0]-c.placed > maxInterval {
		return Run{Interval: c.steps[0] - c.placed, Count: 1}
	}
	g := c.narrow(sampled)
	run := c.longest(g)
	if run.Count < g.reach-g.reach/8 { // a step between the samples was in the way
		if again := c.longest(c.narrow(everyStep)); again.Count > run.Count {
			return again
		}
	}
	return run
}

// longest follows each add of a guess. Of two equal runs it prefers one with no add,
// which is less work for an AVR.
func (c *Compressor) longest(g guess) (best Run) {
	for add := g.least; add <= g.most; add++ {
		if run := c.follow(add, g.reach); run.Count > best.Count || run.Count == best.Count && add == 0 {
			best = run
		}
	}
	return best
}

// window returns when step number k may come, in ticks after the last that was placed.
func (c *Compressor) window(k int) (earliest, latest int64) {
	before, step := c.asked, c.steps[k-1]
	if k > 1 {
		before = c.steps[k-2]
	}
	return step - leeway(c.MaxError, step-before) - c.placed, step - c.placed
}

// leeway returns how early a step may be that is gap ticks after the one before.
func leeway(maxError, gap int64) int64 { return min(maxError, gap>>1) }

// intervals returns those that put step number k in its window, given an add. It rounds
// outwards.
func (c *Compressor) intervals(k int, add int64) (short, long int64) {
	earliest, latest := c.window(k)
	n := int64(k)
	growth := add * (n * (n - 1) / 2)
	return (earliest - growth) / n, (latest-growth)/n + 1
}

// follow returns the longest run with this add. It is expected to have reach steps.
func (c *Compressor) follow(add int64, reach int) Run {
	// The intervals from short to long suit all steps so far. Starting with only those
	// that also suit a step far ahead saves most of the divisions below.
	short, long := c.window(1)
	s, l := c.intervals(reach-reach/4, add)
	short, long = min(max(short, s), long), max(min(long, l), short)

	soonest, latest := c.placed+short, c.placed+long // where those two put step number count
	count, growth := int64(1), int64(0)
	before, maxError := c.steps[0], c.MaxError
	for _, step := range c.steps[1:] {
		k, s, l := count+1, short, long
		growth += add
		soonest += s + growth
		latest += l + growth
		if over := latest - step; over > 0 {
			cut := (over + k - 1) / k
			l, latest = l-cut, latest-cut*k
		}
		if under := step - leeway(maxError, step-before) - soonest; under > 0 {
			cut := (under + k - 1) / k
			s, soonest = s+cut, soonest+cut*k
		}
		if s > l || step-before > maxInterval {
			break
		}
		short, long, count, before = s, l, k, step
	}
	if count == 1 {
		add = 0
	}
	// Ending near the middle of the last window leaves the next run room on both sides.
	s, l = c.intervals(int(count), add)
	return Run{Interval: min(max((s+l)/2, short), long), Count: int(count), Add: int16(add)}
}
