package summary

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/internal/printable"
)

func (s *Summary) writeText() {
	if len(s.mcus) == 0 && !s.begun {
		s.printf("no traffic\n")
	}
	for _, m := range s.mcus {
		s.beginParagraph()
		s.writeHeading(m)
		m.writeFacts(s.fact)
		s.writeMessages(m.rows(s.opts.Filter))
	}
}

func (s *Summary) beginParagraph() {
	if s.begun {
		s.printf("\n")
	}
	s.begun = true
}

func (s *Summary) fact(label, format string, args ...any) {
	s.printf("  %-13s %s\n", label, fmt.Sprintf(format, args...))
}

func seconds(d time.Duration) string { return string(timeline.AppendSeconds(nil, d)) }

func millis(d time.Duration) string { return string(timeline.AppendMillis(nil, d)) }

func (t traffic) String() string {
	return phrase.Count(t.Bytes, "byte") + " in " + phrase.Count(t.Blocks, "block")
}

func (s *Summary) writeHeading(m *mcu) {
	name := cmp.Or(printable.String(m.link.Name()), "capture")
	if m.timed {
		s.printf("%s, from %s to %s s\n", name, seconds(m.first), seconds(m.last))
	} else {
		s.printf("%s, with no times\n", name)
	}
}

func (m *mcu) writeFacts(fact func(label, format string, args ...any)) {
	if m.link.Raw() {
		fact("traffic", "%v", m.traffic[timeline.Unknown])
	} else {
		fact("to the MCU", "%v", m.traffic[timeline.ToMCU])
		fact("from the MCU", "%v", m.traffic[timeline.FromMCU])
	}
	switch {
	case m.link.Logged():
		fact("retransmits", "not among the blocks of a log")
	case m.link.Raw():
		fact("retransmits", "%v", m.retransmits)
	default:
		fact("retransmits", "%v; %s", m.retransmits, phrase.Count(m.naks, "nak"))
	}
	if len(m.counters) > 0 {
		var pairs []string
		for _, name := range slices.Sorted(maps.Keys(m.counters)) {
			pairs = append(pairs, fmt.Sprintf("%s=%d", name, m.counters[name]))
		}
		fact("host's counts", "%s", strings.Join(pairs, " "))
	}
	if m.damaged > 0 {
		fact("damage", "%s", phrase.Count(m.damaged, "byte"))
	}
	if m.undecoded > 0 {
		fact("undecoded", "%s", phrase.Count(m.undecoded, "block"))
	}
	if m.skipped > 0 {
		fact("skipped", "%s", phrase.Count(m.skipped, "byte"))
	}
	if m.timed {
		m.writeTiming(fact)
	}
	for _, s := range m.shutdowns {
		if s.Timed {
			fact("shutdown", "at %s: %s", seconds(s.Time), s.reason)
		} else {
			fact("shutdown", "%s", s.reason)
		}
		if s.suspect != nil {
			fact("", "the least lead before it was %s", s.suspect.AppendText(nil))
		}
	}
	if m.unlisted > 0 {
		fact("shutdown", "%d more", m.unlisted)
	}
}

func (m *mcu) writeTiming(fact func(label, format string, args ...any)) {
	if h := &m.roundTrips; h.count > 0 {
		fact("round trips", "%d: least %s, median %s, 99%% within %s, most %s",
			h.count, millis(h.least), millis(h.percentile(50)), millis(h.percentile(99)), millis(h.most))
	} else {
		fact("round trips", "none seen")
	}
	switch {
	case m.leads > 0:
		fact("least lead", "%s", m.least.AppendText(nil))
		fact("late", "%d of %s", m.late, phrase.Count(m.leads, "scheduled command"))
	case m.noLead == 0:
		fact("least lead", "none: no scheduled command was seen")
	}
	if m.noLead > 0 {
		text := phrase.Count(m.noLead, "scheduled command") + ", for want of a stepper's or the MCU's clock"
		if m.stoppedLate {
			text += "; any may have been late"
		}
		fact("no lead", "%s", text)
	}
}

func (s *Summary) writeMessages(rows []*message) {
	if len(rows) == 0 {
		return
	}
	const layout = "  %10v %10v %14s  %-8v  %s\n"
	s.printf("\n"+layout, "bytes", "count", "least lead", "kind", "message")
	for _, row := range rows {
		lead := ""
		if row.leastLead.Known {
			lead = millis(row.leastLead.Duration)
		}
		s.printf(layout, row.bytes, row.count, lead, row.kind, printable.String(row.name))
	}
}
