package plot

import (
	"maps"
	"slices"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

const (
	// statsShift makes the first bins about as wide as the second between a host's statistics.
	statsShift = 30
	// longestJoin is the most bins across which a line joins two values. An idle host logs no statistics.
	longestJoin = 3
)

// A measured adds up a host's statistics over a stretch of time.
type measured struct {
	elapsed time.Duration // over which the bin's bytes were counted
	invalid int64
	load    timeline.Gauge
}

func (m *measured) add(other measured) {
	m.elapsed += other.elapsed
	m.invalid += other.invalid
	if other.load.Known {
		m.load.Add(other.load.Most)
	}
}

func (c *chart) addStats(e *timeline.Event) {
	m := c.mcu(e.Link)
	if m == nil {
		return
	}
	s := e.Stats
	sample := bin{retransmits: s.Retransmitted, measured: measured{s.Elapsed, s.Invalid, timeline.Gauge{Most: s.Load, Known: s.HasLoad}}}
	if s.Elapsed > 0 {
		sample.bytes = s.Bytes
	}
	c.bin(m, e.Time).add(&sample)
}

func (c *chart) markStop(at timeline.Stamp) {
	for _, m := range c.mcus {
		if at.Timed {
			c.bin(m, at.Time).shutdowns++
		}
	}
}

// stats draws what the host counted of one link, or measured of itself.
func (d *drawing) stats(m *mcu) {
	load := func(scale float64) func(*bin) (float64, bool) {
		return func(b *bin) (float64, bool) { return scale * b.measured.load.Most, b.measured.load.Known }
	}
	if m.link == nil {
		d.banner(paper, "the host's machine, from the Stats lines")
		d.curves(m, "load average", curve{key{blue, "the most"}, "load", load(1)})
		d.timeLabels()
		return
	}
	rate := func(dir timeline.Direction) func(*bin) (float64, bool) {
		return func(b *bin) (float64, bool) {
			return float64(b.bytes[dir]) / b.measured.elapsed.Seconds(), b.measured.elapsed > 0
		}
	}
	d.banner(paper, m.link.Name()+", from the Stats lines")
	d.curves(m, "load (bytes/s)",
		curve{key{blue, "to the MCU"}, "to_mcu", rate(timeline.ToMCU)}, curve{key{green, "from the MCU"}, "from_mcu", rate(timeline.FromMCU)})
	counted := func(b *bin) bool { return b.shutdowns == 0 || b.measured != measured{} }
	d.curves(m, "errors (bytes since the point before)",
		curve{key{orange, "retransmitted"}, "retransmitted", func(b *bin) (float64, bool) { return float64(b.retransmits), counted(b) }},
		curve{key{purple, "invalid"}, "invalid", func(b *bin) (float64, bool) { return float64(b.measured.invalid), counted(b) }})
	d.curves(m, "MCU awake (%)", curve{key{blue, "the most"}, "awake", load(100)})
	d.timeLabels()
}

// A curve is a value that each bin may have.
type curve struct {
	key
	class string
	value func(*bin) (float64, bool)
}

// curves draws a panel, unless no bin has a value for it.
func (d *drawing) curves(m *mcu, title string, curves ...curve) {
	used := slices.Sorted(maps.Keys(m.bins))
	var all timeline.Gauge
	var keys []key
	for _, c := range curves {
		keys = append(keys, c.key)
		for _, b := range m.bins {
			if value, ok := c.value(b); ok {
				all.Add(value)
			}
		}
	}
	if !all.Known {
		return
	}
	values := d.panel(m, used, title, 0, all.Most)
	d.legend(values.top-8, keys...)
	for _, c := range slices.Backward(curves) {
		var line, dots path
		var previous int64
		for _, i := range used {
			value, ok := c.value(m.bins[i])
			if !ok {
				continue
			}
			x, y := d.middle(i), values.y(value)
			if line.Len() == 0 || i-previous > longestJoin {
				line.moveTo(x, y)
				dots.upright(x, y, y)
			}
			line.lineTo(x, y)
			previous = i
		}
		d.stroke(c.class, &line, c.colour, 1.3)
		d.stroke("first", &dots, c.colour, 3.5)
	}
}
