// Package plot draws a timeline as SVG: each MCU's load, round trip and lead over time, with its
// retransmits and shutdowns marked, and for a log, the statistics of each start of its host.
// Memory and the picture's size are bounded, because events are added up in bins that widen as
// the input grows. A stroke covers the least to the most of its bin, and the axis breaks at a long silence.
//
//	p := plot.New()
//	t := timeline.New(opts, p)
//	...
//	picture, err := p.SVG("link.rec")
package plot

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

// maxStarts is how many starts of a log are drawn. Each takes a screen or more for each MCU.
const maxStarts = 3

// ErrNoTimes means that there is nothing to draw.
var ErrNoTimes = errors.New("it has no traffic with times, so there is nothing to plot; " +
	"record the link with kgen tap --record, or with candump -t z")

// A Plot is a [timeline.Sink] that gathers what is drawn.
type Plot struct {
	current *section
	ended   []*section // the most telling starts of a log, in their order
	leftOut int
}

// A section is one start of a log's host, or all of any other input. Each has its own axes,
// since a host's time begins anew when its machine boots.
type section struct {
	title          string
	causes         []string
	stats, traffic *chart
}

func newSection() *section {
	return &section{stats: newChart(statsShift), traffic: newChart(finestShift)}
}

// worth ranks the sections that may be drawn. Having a chart counts most, and having a stop comes next.
func (s *section) worth() int {
	return 2*min(len(s.stats.mcus)+len(s.traffic.mcus), 1) + min(len(s.causes), 1)
}

// New returns an empty plot.
func New() *Plot { return &Plot{current: newSection()} }

// Flush implements [timeline.Sink].
func (*Plot) Flush() error { return nil }

// Event implements [timeline.Sink].
func (p *Plot) Event(e *timeline.Event) {
	switch e.Kind {
	case timeline.StartEnded:
		p.endStart(e.Start)
	case timeline.Measured:
		p.current.stats.addStats(e)
	case timeline.HostStop:
		p.current.stats.markStop(e.Stamp)
	default:
		p.current.traffic.addTraffic(e)
	}
}

func (p *Plot) endStart(start *timeline.Start) {
	s := p.current
	s.title = start.Title()
	for _, cause := range start.Causes {
		words := "the host stopped "
		if s.causes != nil {
			words = "and then, "
		}
		s.causes = append(s.causes, words+cause.String())
	}
	p.current, p.ended = newSection(), append(p.ended, s)
	if len(p.ended) > maxStarts {
		least := slices.MinFunc(p.ended, func(a, b *section) int { return cmp.Compare(a.worth(), b.worth()) })
		p.ended = slices.DeleteFunc(p.ended, func(s *section) bool { return s == least })
		p.leftOut++
	}
}

// SVG returns the picture.
func (p *Plot) SVG(title string) ([]byte, error) {
	sections := append(slices.Clone(p.ended), p.current)
	if !slices.ContainsFunc(sections, func(s *section) bool { return s.worth() > 0 }) {
		return nil, ErrNoTimes
	}
	d := &drawing{y: 8}
	d.caption(ink, title)
	if p.leftOut > 0 {
		d.caption(grey, fmt.Sprintf("%d of the host's %d starts are drawn; choose another with --start", len(p.ended), len(p.ended)+p.leftOut))
	}
	for _, s := range sections {
		if s.title != "" {
			d.y += lineHeight
			d.banner("#cccccc", s.title)
		}
		for _, cause := range s.causes {
			d.caption(red, cause)
		}
		d.chart(s.stats, d.stats)
		d.chart(s.traffic, d.traffic)
	}
	return d.document(d.y + lineHeight), nil
}
