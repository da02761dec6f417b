package timeline

import (
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/printable"
)

// A Start is what a log tells of one run of its host, from when that started until it ended.
// Its texts are printable.
type Start struct {
	Number  int   // from 1
	Line    int64 // the first that belongs to it
	Date    string
	Joined  bool   // the log begins after the host did, so Date is when the log began, if that is known
	Version string // of the host
	MCUs    []MCU

	// Causes say why the host stopped, the first cause first. There are none if it did not.
	Causes []Remark
	// Signs are the troubles that the host logged before it stopped.
	Signs  []Remark
	Advice string
	Ending Ending
	Load   HostLoad
}

// Title returns the start's number, its place and its date, and the version of the host.
func (s *Start) Title() string {
	title := fmt.Sprintf("start %d, at line %d", s.Number, s.Line)
	switch {
	case s.Joined && s.Date != "":
		title = fmt.Sprintf("start %d, from before the log began on %s", s.Number, s.Date)
	case s.Joined && s.Number == 1:
		title = "start 1, from before the log began"
	case s.Date != "":
		title += ", on " + s.Date
	}
	if s.Version != "" {
		title += ", host " + s.Version
	}
	return title
}

// A Remark is something that a host logged. Its stamp is that of the first time.
type Remark struct {
	Stamp
	Text  string
	Count int64
}

// String returns words such as "at 20.601000 (line 7): Timer too close".
func (r Remark) String() string {
	switch {
	case r.Timed:
		return fmt.Sprintf("at %s (line %d): %s", AppendSeconds(nil, r.Time), r.Line, r.Text)
	case r.Count > 1:
		return fmt.Sprintf("%d times from line %d: %s", r.Count, r.Line, r.Text)
	default:
		return fmt.Sprintf("at line %d: %s", r.Line, r.Text)
	}
}

// An Ending says what follows a start in the log.
type Ending string

// The endings, with their words in JSON.
const (
	EndOfLog  Ending = "end_of_log"
	Restarted Ending = "restart" // the host started anew, as it was asked to
	CutOff    Ending = "cut_off" // another start follows with no word of why
)

// An MCU is what one start tells of an MCU, up to the stop.
type MCU struct {
	Name, Version string
	// Counted means that the log has the host's counts of bytes.
	Counted                bool
	Retransmitted, Invalid Count
	// Since is the time from which the recent part of each count is taken.
	Since Span
	// Sent is the bytes a second to the MCU, and Busy the share of time for which that is awake.
	Sent, Busy Gauge
	// Clock says what is wrong with the MCU's clock or the host's estimate of it, if anything is.
	Clock string
}

// A Count is a total, and the part of it that came in the last minute of a start's statistics.
type Count struct{ Total, Recent int64 }

// A Gauge is the last of some measurements, and the largest.
type Gauge struct {
	Last, Most float64
	Known      bool
}

// Add takes the next measurement.
func (g *Gauge) Add(value float64) { *g = Gauge{value, max(g.Most, value), true} }

// HostLoad is how the host's own machine fared.
type HostLoad struct {
	Average Gauge // the system's load average
	Stalls  int64 // times that a print ran out of moves
	Until   Span  // the time of the last statistics
}

// Stats is what a host counted of one link since it last did so, or of itself.
type Stats struct {
	Elapsed                time.Duration // over which Bytes were counted, or 0 if they were not
	Bytes                  [FromMCU + 1]int64
	Retransmitted, Invalid int64
	// Load is the share of time for which the MCU is awake, or the host's load average.
	Load    float64
	HasLoad bool
}

// StartChosen reports whether the options ask for the start that is being read. The first one
// begins with the input, and each further one after [Timeline.EndStart].
func (t *Timeline) StartChosen() bool { return t.opts.Start == 0 || t.opts.Start == t.starts+1 }

// EndStart numbers a start and tells of it, after all else that belongs to it.
func (t *Timeline) EndStart(s *Start) {
	s.Number = t.starts + 1
	s.Date, s.Version = printable.String(s.Date), printable.String(s.Version)
	s.MCUs = slices.DeleteFunc(s.MCUs, func(m MCU) bool { return !t.Link(m.Name).chosen() })
	for i := range s.MCUs {
		m := &s.MCUs[i]
		m.Name, m.Version = printable.String(m.Name), printable.String(m.Version)
	}
	for _, remarks := range [][]Remark{s.Causes, s.Signs} {
		for i := range remarks {
			remarks[i].Text = printable.String(remarks[i].Text)
		}
	}
	if len(s.Causes) > 0 {
		t.emit(Event{Kind: HostStop, Stamp: s.Causes[0].Stamp, Text: s.Causes[0].Text})
	}
	t.emit(Event{Kind: StartEnded, Start: s})
	t.starts++
}

// HostStats gives what the host measured of itself.
func (t *Timeline) HostStats(at Stamp, stats *Stats) {
	t.emit(Event{Kind: Measured, Stamp: at, Stats: stats})
}

// Stats gives what the host counted of the link.
func (l *Link) Stats(at Stamp, stats *Stats) {
	l.timeline.emit(Event{Kind: Measured, Stamp: at, Link: l, Stats: stats})
}
