// Package summary adds up a timeline: for each MCU, bytes and counts by message, round trips,
// retransmits and the least lead. Before those it tells of each start of a log's host.
//
//	s := summary.New(os.Stdout, summary.Options{})
//	t := timeline.New(opts, s)
//	...
//	err := s.Close()
//
// A round trip runs from a block to the first answer or ack, and is not taken of a block that was
// sent twice. The bytes and counts of messages include retransmits. Commands that the MCU ignores,
// as in a shutdown, are not among the leads.
package summary

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/listing"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
)

const (
	maxShutdowns = 20 // that are listed for an MCU; the rest are counted
	// otherMessages stands for those beyond what any dictionary has, as a log may name any number.
	otherMessages = "(others)"
)

// heldOutput is how much is written before any of it is shown. The starts of a log are written as they
// end, so that any number fit in memory, but a usual summary appears whole or, after an error, not at all.
const heldOutput = 1 << 20

// Options say what to write.
type Options struct {
	JSON   bool           // one JSON document, in place of text
	Filter listing.Filter // chooses the rows of the tables of messages
}

// A Summary is a [timeline.Sink] that counts.
type Summary struct {
	opts   Options
	out    *bufio.Writer // which keeps its first error for Close
	begun  bool          // something has been written
	mcus   []*mcu
	byLink map[*timeline.Link]*mcu

	hostStops     []shutdown // the first maxShutdowns
	unlistedStops int64
	suspects      []suspect // of the shutdowns in the present start
}

type suspect struct {
	MCU     string              `json:"mcu"`
	Command *timeline.Scheduled `json:"least_lead"`
}

// An mcu has the counts of one link.
type mcu struct {
	link        *timeline.Link
	timed       bool
	first, last time.Duration
	traffic     [timeline.FromMCU + 1]traffic
	retransmits traffic
	naks        int64
	undecoded   int64 // blocks
	damaged     int64 // bytes
	skipped     int64 // bytes
	roundTrips  histogram
	leads, late int64
	noLead      int64 // scheduled commands that are not among the leads
	least       timeline.Scheduled
	shutdowns   []shutdown
	unlisted    int64 // shutdowns
	stoppedLate bool  // a late command may have caused one of the shutdowns
	counters    map[string]int64
	messages    map[messageKey]*message
}

type traffic struct {
	Bytes  int64 `json:"bytes"`
	Blocks int64 `json:"blocks"`
}

type shutdown struct {
	timeline.Stamp
	reason  string
	suspect *timeline.Scheduled
}

type messageKey struct {
	kind parse.Kind
	name string
}

type message struct {
	messageKey
	count, bytes int64
	leastLead    timeline.Span
}

// New returns an empty summary that writes to w.
func New(w io.Writer, opts Options) *Summary {
	return &Summary{opts: opts, out: bufio.NewWriterSize(w, heldOutput), byLink: map[*timeline.Link]*mcu{}}
}

// Close writes the totals, and returns the first error of any write.
func (s *Summary) Close() error {
	if s.opts.JSON {
		s.writeJSON()
	} else {
		s.writeText()
	}
	return s.out.Flush()
}

func (s *Summary) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(s.out, format, args...) // Close returns the error
}

// Flush implements [timeline.Sink].
func (*Summary) Flush() error { return nil }

// Event implements [timeline.Sink].
func (s *Summary) Event(e *timeline.Event) {
	switch e.Kind {
	case timeline.Note, timeline.Measured:
	case timeline.HostStop:
		if len(s.hostStops) < maxShutdowns {
			s.hostStops = append(s.hostStops, shutdown{Stamp: e.Stamp, reason: e.Text})
		} else {
			s.unlistedStops++
		}
	case timeline.StartEnded:
		if s.opts.JSON {
			s.writeStartJSON(e.Start)
		} else {
			s.writeStartText(e.Start)
		}
		s.suspects = nil
	default:
		s.addToLink(e)
	}
}

func (s *Summary) addToLink(e *timeline.Event) {
	m := s.byLink[e.Link]
	if m == nil {
		m = &mcu{link: e.Link, counters: map[string]int64{}, messages: map[messageKey]*message{}}
		s.byLink[e.Link], s.mcus = m, append(s.mcus, m)
	}
	switch e.Kind {
	case timeline.Bytes:
		m.traffic[e.Direction].Bytes += e.Length
		m.extendTo(e.Stamp)
	case timeline.Framed:
		m.addBlock(e)
	case timeline.Decoded:
		m.addMessage(e)
	case timeline.Undecoded:
		m.undecoded++
	case timeline.Damage:
		m.damaged += e.Length
	case timeline.Skipped:
		m.skipped += e.Length
	case timeline.Shutdown:
		m.addShutdown(e)
		if e.Suspect != nil && len(s.suspects) < maxShutdowns {
			s.suspects = append(s.suspects, suspect{e.Link.Name(), e.Suspect.Clone()})
		}
	case timeline.Counter:
		m.counters[e.Text] += e.Length // each start of a host counts from 0
	default:
	}
}

func (m *mcu) extendTo(at timeline.Stamp) {
	if at.Timed && !m.timed {
		m.timed, m.first, m.last = true, at.Time, at.Time
	} else if at.Timed {
		m.first, m.last = min(m.first, at.Time), max(m.last, at.Time)
	}
}

func (m *mcu) addBlock(e *timeline.Event) {
	m.traffic[e.Direction].Blocks++
	if e.Retransmit {
		m.retransmits.Blocks++
		m.retransmits.Bytes += e.Length
	}
	if e.Nak {
		m.naks++
	}
	if e.RoundTrip.Known {
		m.roundTrips.add(e.RoundTrip.Duration)
	}
}

func (m *mcu) addMessage(e *timeline.Event) {
	key := messageKey{e.Message.Message.Kind, e.Message.Message.Name}
	row := m.messages[key]
	if row == nil && len(m.messages) >= parse.MaxMessages {
		key.name = otherMessages
		row = m.messages[key]
	}
	if row == nil {
		row = &message{messageKey: key}
		m.messages[key] = row
	}
	row.count++
	row.bytes += e.Length
	if e.LeadMissing {
		m.noLead++
	}
	if !e.Lead.Known || e.Futile {
		return
	}
	if !row.leastLead.Known || e.Lead.Duration < row.leastLead.Duration {
		row.leastLead = e.Lead
	}
	if m.leads == 0 || e.Lead.Duration < m.least.Lead {
		m.least.Keep(e)
	}
	m.leads++
	if e.Lead.Duration < 0 {
		m.late++
	}
}

func (m *mcu) addShutdown(e *timeline.Event) {
	m.stoppedLate = m.stoppedLate || catalog.IsLateCommand(e.Text)
	if len(m.shutdowns) == maxShutdowns {
		m.unlisted++
		return
	}
	m.shutdowns = append(m.shutdowns, shutdown{e.Stamp, e.Text, e.Suspect.Clone()})
}

// rows returns the messages that the filter chooses, the one with the most bytes first.
func (m *mcu) rows(filter listing.Filter) []*message {
	var rows []*message
	for _, row := range m.messages {
		if filter.Shows(row.name) {
			rows = append(rows, row)
		}
	}
	slices.SortFunc(rows, func(a, b *message) int {
		return cmp.Or(cmp.Compare(b.bytes, a.bytes), cmp.Compare(a.name, b.name), cmp.Compare(a.kind, b.kind))
	})
	return rows
}
