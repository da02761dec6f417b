package plot

import (
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/catalog"
)

const (
	maxMCUs      = 16
	maxBins      = 2048 // of an MCU
	maxShutdowns = 8    // that keep their words; the others are only marked
	// finestShift makes the first bins about 0.13 ms wide.
	finestShift = 17
)

// A chart is the panels that share an axis of time.
type chart struct {
	shift   uint // a bin is 1<<shift nanoseconds wide
	mcus    []*mcu
	byLink  map[*timeline.Link]*mcu // nil for a link that is left out
	leftOut int
}

type mcu struct {
	link        *timeline.Link // nil for the host's own statistics
	bins        map[int64]*bin // by time>>shift
	least       *timeline.Scheduled
	noLead      int64 // scheduled commands that cannot be drawn
	shutdowns   []shutdown
	stoppedLate bool // a late command may have caused one of the shutdowns
}

type shutdown struct {
	time    time.Duration
	reason  string
	suspect *timeline.Scheduled
}

// A bin adds up a stretch of time.
type bin struct {
	bytes                  [timeline.FromMCU + 1]int64
	roundTrip, lead        extent
	retransmits, shutdowns int64
	measured               measured
}

// An extent is the least and the most of some durations.
type extent struct {
	least, most time.Duration
	known       bool
}

func (x *extent) add(other extent) {
	if !x.known {
		*x = other
	} else if other.known {
		x.least, x.most = min(x.least, other.least), max(x.most, other.most)
	}
}

func extentOf(s timeline.Span) extent { return extent{s.Duration, s.Duration, s.Known} }

func (b *bin) add(other *bin) {
	for dir, n := range other.bytes {
		b.bytes[dir] += n
	}
	b.roundTrip.add(other.roundTrip)
	b.lead.add(other.lead)
	b.retransmits += other.retransmits
	b.shutdowns += other.shutdowns
	b.measured.add(other.measured)
}

func newChart(shift uint) *chart { return &chart{shift: shift, byLink: map[*timeline.Link]*mcu{}} }

func (c *chart) addTraffic(e *timeline.Event) {
	if e.Kind == timeline.Decoded && e.LeadMissing && c.byLink[e.Link] != nil {
		c.byLink[e.Link].noLead++
	}
	hasLead := e.Kind == timeline.Decoded && e.Lead.Known && !e.Futile
	if !e.Timed || !hasLead && e.Kind != timeline.Bytes && e.Kind != timeline.Framed && e.Kind != timeline.Shutdown {
		return
	}
	m := c.mcu(e.Link)
	if m == nil {
		return
	}
	switch b := c.bin(m, e.Time); e.Kind {
	case timeline.Bytes:
		b.bytes[e.Direction] += e.Length
	case timeline.Framed:
		b.roundTrip.add(extentOf(e.RoundTrip))
		if e.Retransmit {
			b.retransmits++
		}
	case timeline.Shutdown:
		b.shutdowns++
		m.stoppedLate = m.stoppedLate || catalog.IsLateCommand(e.Text)
		if len(m.shutdowns) < maxShutdowns {
			m.shutdowns = append(m.shutdowns, shutdown{e.Time, e.Text, e.Suspect.Clone()})
		}
	default:
		b.lead.add(extentOf(e.Lead))
		if m.least == nil {
			m.least = &timeline.Scheduled{}
			m.least.Keep(e)
		} else if e.Lead.Duration < m.least.Lead {
			m.least.Keep(e)
		}
	}
}

func (c *chart) mcu(link *timeline.Link) *mcu {
	m, seen := c.byLink[link]
	if seen {
		return m
	}
	if len(c.mcus) < maxMCUs {
		m = &mcu{link: link, bins: map[int64]*bin{}}
		c.mcus = append(c.mcus, m)
	} else {
		c.leftOut++
	}
	c.byLink[link] = m
	return m
}

func (c *chart) bin(m *mcu, at time.Duration) *bin {
	if b := m.bins[int64(at)>>c.shift]; b != nil {
		return b
	}
	for len(m.bins) >= maxBins {
		c.widen()
	}
	return binAt(m.bins, int64(at)>>c.shift)
}

func binAt(bins map[int64]*bin, i int64) *bin {
	if bins[i] == nil {
		bins[i] = &bin{}
	}
	return bins[i]
}

// widen makes one bin of every two.
func (c *chart) widen() {
	c.shift++
	for _, m := range c.mcus {
		wider := make(map[int64]*bin, len(m.bins))
		for i, b := range m.bins {
			if twin := wider[i>>1]; twin != nil {
				twin.add(b)
			} else {
				wider[i>>1] = b
			}
		}
		m.bins = wider
	}
}

// binSeconds returns the width of a bin.
func (c *chart) binSeconds() float64 { return float64(uint64(1)<<c.shift) / 1e9 }
