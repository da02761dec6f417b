package sim

import (
	"container/heap"
	"math"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// Clock returns the MCU's true clock, in ticks since it booted.
func (m *MCU) Clock() mcu.Instant {
	m.enter()
	defer m.leave()
	return mcu.Instant(m.ticks)
}

// A crystal converts between the host's time and the MCU's ticks.
type crystal struct {
	nominal, actual float64 // ticks a second
	time            time.Duration
	ticks           int64 // at time
}

func newCrystal(dict *parse.Dictionary) crystal {
	hz, _ := dict.Float("CLOCK_FREQ")
	if hz < 1e3 || hz > 1e10 { // absent, or nothing that a chip could have
		hz = 1e6
	}
	return crystal{nominal: hz, actual: hz}
}

func (c *crystal) ticksAt(t time.Duration) int64 {
	return c.ticks + int64(math.Round(float64(t-c.time)*c.actual/1e9))
}

// timeOf returns a time at which the clock has just reached ticks.
func (c *crystal) timeOf(ticks int64) time.Duration {
	t := c.time + time.Duration(math.Ceil(float64(ticks-c.ticks)*1e9/c.actual))
	for c.ticksAt(t) < ticks { // after months, a float64 is coarser than a nanosecond
		t++
	}
	return t
}

// span returns d in ticks, as the firmware would work it out.
func (c *crystal) span(d time.Duration) int64 {
	return int64(math.Round(d.Seconds() * c.nominal))
}

// extend returns the 64-bit clock that a 32-bit one means: the nearest to now.
func (m *MCU) extend(clock uint32) int64 {
	return m.ticks + int64(int32(clock-uint32(m.ticks)))
}

// maxLag is how far firmware lets its timers fall behind.
const maxLag = time.Millisecond

// minPeriod stands for the ticks that firmware takes to serve a timer. One that
// repeats faster falls behind without end.
func (c *crystal) minPeriod() int64 { return max(c.span(2*time.Microsecond), 1) }

// checkPeriod fails if firmware cannot serve a timer this many times in each period.
func (m *MCU) checkPeriod(period uint32, times int) error {
	if int64(int32(period)) < int64(times)*m.clock.minPeriod() {
		return timerInPast
	}
	return nil
}

// A timer is something that the board does at a clock. An error shuts it down.
type timer struct {
	at   int64
	fire func() error
	slot int // in the heap, counted from 1; 0 if not scheduled
}

// schedule sets t, whether or not it is set already.
func (m *MCU) schedule(t *timer, at int64) {
	m.cancel(t)
	t.at = at
	heap.Push(&m.timers, t)
}

// scheduleForHost sets t to a clock that the host chose, which must not have passed.
func (m *MCU) scheduleForHost(t *timer, clock uint32) error {
	at := m.extend(clock)
	if at < m.ticks {
		return timerTooClose
	}
	m.schedule(t, at)
	return nil
}

// repeat sets t, which has just fired, again after a period that the host chose.
func (m *MCU) repeat(t *timer, period uint32) error {
	if err := m.checkPeriod(period, 1); err != nil {
		return err
	}
	m.schedule(t, t.at+int64(period))
	return nil
}

// resume sets t, unless it is set, to the first clock after now that is a whole number
// of periods after last. It lets a timer that polls a pin sleep while the pin is still.
func (m *MCU) resume(t *timer, last int64, period uint32) {
	if p := int64(period); t.slot == 0 && p > 0 {
		m.schedule(t, last+((m.ticks-last)/p+1)*p)
	}
}

func (m *MCU) cancel(t *timer) {
	if t.slot > 0 {
		heap.Remove(&m.timers, t.slot-1)
	}
}

// timerHeap is a [heap.Interface] with the earliest timer first.
type timerHeap []*timer

func (h *timerHeap) Len() int           { return len(*h) }
func (h *timerHeap) Less(i, j int) bool { return (*h)[i].at < (*h)[j].at }

func (h *timerHeap) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i+1, j+1
}

func (h *timerHeap) Push(x any) {
	t, _ := x.(*timer)
	*h = append(*h, t)
	t.slot = len(*h)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	*h, t.slot = (*h)[:last], 0
	return t
}
