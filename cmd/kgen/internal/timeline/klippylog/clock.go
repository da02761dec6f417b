package klippylog

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/catalog"
)

const (
	// maxDrift is how far a clock's rate can be from what its firmware declares. An RC oscillator is off by up to 2%.
	maxDrift = 0.025
	// slack is how far the host's estimate may be from a reading. The log gives its time only to the millisecond.
	slack = 2 * time.Millisecond
	// runaway is how far from a reading an estimate must be to be named. A host schedules 100 ms ahead.
	runaway = 50 * time.Millisecond
	// longestNews is the longest that an MCU's shutdown message is assumed to take on its way to the host.
	longestNews = 100 * time.Millisecond
)

// An estimate is the host's line through its readings of an MCU's clock.
type estimate struct {
	nominal   float64 // CLOCK_FREQ; 1 before the host has the dictionary
	frequency float64 // as measured; 0 before the first reading
	when      time.Duration
	ticks     uint64
}

// A reading says that the MCU's clock had these low bits between two times.
type reading struct {
	ticks    uint32
	from, to time.Duration
}

// miss returns how far the estimate is from a reading.
func (e estimate) miss(r reading) time.Duration {
	expected := uint32(e.ticks) + uint32(int64((r.to-e.when).Seconds()*e.frequency))
	at := r.to + time.Duration(float64(int32(r.ticks-expected))/e.frequency*1e9)
	return max(r.from-at, at-r.to, 0)
}

// readings returns the MCU's answers about its clock. If the dump has none, it uses the clock in the shutdown
// message.
func (d *dump) readings() (all []reading, answers bool) {
	var news []reading
	for i := range d.blocks {
		b := &d.blocks[i]
		if b.Direction != timeline.FromMCU {
			continue
		}
		m := b.Messages[0]
		clock, ok := m.Arg(catalog.ClockParam)
		switch name := m.Message.Name; {
		case !ok:
		case name == "shutdown":
			news = []reading{{clock.Int, b.at.Time - longestNews, b.at.Time}}
		case (name == "clock" || name == "uptime" || name == "status") && b.Asked > 0 && b.Asked <= b.at.Time:
			all = append(all, reading{clock.Int, b.Asked, b.at.Time})
		}
	}
	if len(all) == 0 {
		return news, false
	}
	return all, true
}

// measuredRate returns the median rate between readings, or 0 if they are too few or too close to show one.
func measuredRate(readings []reading) float64 {
	var rates []float64
	for i := 1; i < len(readings); i++ {
		a, b := readings[i-1], readings[i]
		// The host asks each second. A fast clock may have wrapped between readings that are much further apart.
		if span := (b.from + b.to - a.from - a.to).Seconds() / 2; span > 0.5 && span < 4 {
			rates = append(rates, float64(b.ticks-a.ticks)/span)
		}
	}
	if len(rates) < 3 {
		return 0
	}
	slices.Sort(rates)
	return rates[len(rates)/2]
}

// setClock gives the link the host's estimate if the dump bears it out, and otherwise makes it follow the
// dump's own readings. It returns words for a clock that has run away, or "".
func (d *dump) setClock(link *timeline.Link) (trouble string) {
	e := d.clock
	readings, answers := d.readings()
	rate := e.nominal
	if measured := measuredRate(readings); measured > 0 && e.nominal > 1 && math.Abs(measured/e.nominal-1) > maxDrift {
		rate = measured
		trouble = "the MCU's clock runs at a rate " + offBy(measured, e.nominal) + " what its firmware declares; was that built for another crystal?"
	}
	if e.frequency > 1 {
		var miss time.Duration
		for _, r := range readings {
			miss = max(miss, e.miss(r))
		}
		const ranAway = "the host's estimate of the clock had run away: %s. Leads follow the dump's own clocks"
		switch {
		case rate > 1 && math.Abs(e.frequency/rate-1) > maxDrift:
			trouble = fmt.Sprintf(ranAway, "its rate was "+offBy(e.frequency, rate)+" the MCU's")
		case miss <= slack:
			link.SetClock(e.frequency, e.when, e.ticks)
			return trouble
		case miss >= runaway && answers:
			trouble = fmt.Sprintf(ranAway, "it was up to "+string(timeline.AppendMillis(nil, miss))+" from the MCU's answers")
		}
	}
	if rate > 1 && len(readings) > 0 {
		// The first reading also dates the commands before it. If it is from the news of a shutdown, the
		// clock was read a little before that arrived, so a lead can only seem longer than it was.
		first := readings[0]
		if !answers {
			first.from = first.to
		}
		link.ReadClock(rate, first.ticks, first.from, first.to)
	}
	return trouble
}

// offBy returns words such as "40% below".
func offBy(rate, right float64) string {
	side := "above"
	if rate < right {
		side = "below"
	}
	return fmt.Sprintf("%.3g%% %s", 100*math.Abs(rate/right-1), side)
}
