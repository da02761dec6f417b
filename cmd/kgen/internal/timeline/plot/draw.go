package plot

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

// A drawing is a picture in the making, from the top down.
type drawing struct {
	canvas
	axis timeAxis
	y    float64 // of the lowest thing so far
}

// chart draws each MCU of a chart in the way given.
func (d *drawing) chart(c *chart, draw func(*mcu)) {
	if len(c.mcus) == 0 {
		return
	}
	d.axis = c.axis()
	for _, m := range c.mcus {
		draw(m)
	}
	if c.leftOut > 0 {
		d.caption(grey, fmt.Sprintf("%d more MCUs are left out; choose some with --mcu", c.leftOut))
	}
}

func (d *drawing) caption(colour, text string) {
	d.y += lineHeight
	d.text(left, d.y, "start", colour, text)
}

func (d *drawing) banner(colour, text string) {
	d.y += lineHeight / 2
	d.rect(0, d.y, width, lineHeight+7, colour)
	d.caption(ink, text)
	d.y += 7
}

func (d *drawing) traffic(m *mcu) {
	name := m.link.Name()
	if m.link.Logged() {
		name += ", from the dump of its last messages"
	}
	d.banner(paper, name)
	used := slices.Sorted(maps.Keys(m.bins))
	d.load(m, used)
	d.spans(m, used, "round trip", func(b *bin) extent { return b.roundTrip })
	leads := d.spans(m, used, "lead", func(b *bin) extent { return b.lead })
	d.timeLabels()

	if m.least != nil {
		d.point(leads, m.least, "least lead ")
	}
	if m.noLead > 0 {
		text := "scheduled commands whose lead is not known"
		if m.stoppedLate {
			text += ", and that may have been late"
		}
		d.caption(grey, fmt.Sprintf("%s: %d", text, m.noLead))
	}
	for _, s := range m.shutdowns {
		d.caption(red, fmt.Sprintf("shutdown at %s: %s", timeline.AppendSeconds(nil, s.time), s.reason))
		if s.suspect != nil && (s.suspect.Time != m.least.Time || s.suspect.Lead != m.least.Lead) {
			d.point(leads, s.suspect, "  the least lead before it was ")
		}
	}
}

// point rings a command in the panel of leads, and names it in a caption.
func (d *drawing) point(leads valueAxis, s *timeline.Scheduled, words string) {
	class, colour := "least", ink
	if s.Lead < 0 {
		class, colour = "late", red
	}
	d.ring(class, d.axis.xOfTime(s.Time), leads.y(millis(s.Lead)), colour)
	d.caption(colour, string(s.AppendText([]byte(words))))
	d.ring("key", left-14, d.y-4, colour)
}

func millis(d time.Duration) float64 { return d.Seconds() * 1e3 }

// panel draws the title, the grid and the marks of a panel whose values are from lo to hi.
func (d *drawing) panel(m *mcu, used []int64, title string, lo, hi float64) valueAxis {
	d.y += 5
	d.caption(ink, title)
	values := newValueAxis(lo, hi, d.y+8)
	top, bottom := values.top, values.top+panelHeight
	for _, t := range d.axis.ticks() {
		d.line(t.at, top, t.at, bottom, faint)
	}
	for _, t := range values.ticks() {
		d.line(left, t.at, right, t.at, faint)
		d.text(left-10, t.at+4, "end", grey, t.label)
	}
	d.line(left, values.y(0), right, values.y(0), grey)
	for _, s := range d.axis.stretches[1:] {
		d.rect(d.axis.x(float64(s.first))-breakWidth+2, top, breakWidth-4, panelHeight+1, faint)
	}

	var retransmits, shutdowns path
	for _, i := range used {
		x := d.middle(i)
		if m.bins[i].retransmits > 0 {
			retransmits.upright(x, top, top+10)
		}
		if m.bins[i].shutdowns > 0 {
			shutdowns.upright(x, top, bottom)
		}
	}
	d.stroke("shutdowns", &shutdowns, red, 1.5)
	d.stroke("retransmits", &retransmits, orange, 2.5)
	d.y = bottom
	return values
}

func (d *drawing) middle(bin int64) float64 { return d.axis.x(float64(bin) + 0.5) }

func (d *drawing) load(m *mcu, used []int64) {
	rate := func(b *bin, dir timeline.Direction) float64 {
		if b == nil {
			return 0
		}
		return float64(b.bytes[dir]) / d.axis.bin
	}
	var most float64
	for _, b := range m.bins {
		most = max(most, rate(b, timeline.ToMCU), rate(b, timeline.FromMCU))
	}
	values := d.panel(m, used, fmt.Sprintf("load (bytes/s, over %.3g s)", d.axis.bin), 0, most)
	d.legend(values.top-8, key{blue, "to the MCU"}, key{green, "from the MCU"}, key{orange, "retransmit"}, key{red, "shutdown"})
	for _, dir := range []timeline.Direction{timeline.FromMCU, timeline.ToMCU} {
		// A log's dump of each direction starts at its own time, and nothing is known of the load before.
		first := slices.IndexFunc(used, func(i int64) bool { return m.bins[i].bytes[dir] > 0 })
		if first < 0 {
			continue
		}
		var line path
		for _, s := range d.axis.stretches {
			from, to := max(s.first, used[first]), min(s.last, used[len(used)-1])
			for i := from; i <= to; i++ {
				y := values.y(rate(m.bins[i], dir))
				if i == from {
					line.moveTo(d.middle(i), y)
				}
				line.lineTo(d.middle(i), y)
			}
		}
		d.stroke(dir.String(), &line, [...]string{timeline.ToMCU: blue, timeline.FromMCU: green}[dir], 1.3)
	}
}

// A key says what a colour means.
type key struct{ colour, words string }

// legend writes keys in a row that ends at the right edge of the panels.
func (d *drawing) legend(y float64, keys ...key) {
	x := right
	for _, entry := range slices.Backward(keys) {
		x -= charWidth * float64(len(entry.words))
		d.text(x, y, "start", ink, entry.words)
		d.rect(x-14, y-9, 10, 10, entry.colour)
		x -= 34
	}
}

// spans draws a panel of durations, with a stroke from the least of each bin to its most.
func (d *drawing) spans(m *mcu, used []int64, name string, of func(*bin) extent) valueAxis {
	var all extent
	for _, b := range m.bins {
		all.add(of(b))
	}
	values := d.panel(m, used, name+" (ms)", millis(all.least), millis(all.most))
	if !all.known {
		d.text((left+right)/2, values.top+panelHeight/2-8, "middle", grey, "no "+name+" is known")
	} else {
		keys := []key{{blue, "least"}, {paleBlue, "up to the most"}}
		if all.least < 0 {
			keys = append(keys, key{red, "late"})
		}
		d.legend(values.top-8, keys...)
	}
	var ranges, least, negative path
	for _, i := range used {
		span := of(m.bins[i])
		if !span.known {
			continue
		}
		x, y := d.middle(i), values.y(millis(span.least))
		ranges.upright(x, y, values.y(millis(span.most)))
		if span.least < 0 {
			negative.upright(x, y, y)
		} else {
			least.upright(x, y, y)
		}
	}
	d.stroke("ranges", &ranges, paleBlue, 2)
	d.stroke("values", &least, blue, 3.5)
	d.stroke("negative", &negative, red, 5)
	return values
}

func (d *drawing) timeLabels() {
	d.y += lineHeight
	for _, t := range d.axis.ticks() {
		d.text(t.at, d.y, "middle", grey, t.label)
	}
	title := "time (s)"
	if d.axis.origin != 0 {
		title = fmt.Sprintf("time (s after %.0f)", d.axis.origin)
	}
	d.y += lineHeight
	d.text((left+right)/2, d.y, "middle", grey, title)
}
