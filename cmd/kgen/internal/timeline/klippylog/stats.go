package klippylog

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

// While the printer is busy, the host logs a line each second. A word that ends in a colon starts a section:
//
//	Stats 98.0: gcodein=0 mcu: mcu_awake=0.020 bytes_write=9000 bytes_retransmit=9 freq=71999437 bed: temp=60.0 sysload=0.63

const (
	// recently is how far back from the last Stats line a count is called recent.
	recently = time.Minute
	// awakePeriod is the time over which firmware adds up mcu_awake.
	awakePeriod = 5.0
	// longestPeriod is the most time between Stats lines over which a rate is taken. An idle host logs none.
	longestPeriod = 10 * time.Second
)

// A measure is a field of an MCU's section.
type measure uint8

const (
	written measure = iota
	received
	retransmitted
	invalid
	awake
	frequency
	measures
)

var measureNames = [measures]string{"bytes_write", "bytes_read", "bytes_retransmit", "bytes_invalid", "mcu_awake", "freq"}

// A section has the fields of one MCU.
type section struct {
	values [measures]float64
	has    [measures]bool
}

func (s *section) set(name, value string) {
	if i := slices.Index(measureNames[:], name); i >= 0 {
		s.values[i], s.has[i] = quantity(value)
	}
}

// isLink tells an MCU's section from that of a heater or a sensor.
func (s *section) isLink() bool { return s.has[retransmitted] }

// quantity reads a number that can be a count or a measurement.
func quantity(text string) (float64, bool) {
	if value, err := strconv.ParseFloat(text, 64); err == nil && value >= 0 && value < 1<<40 {
		return value, true
	}
	return 0, false
}

// A history follows the counts of one MCU through a start.
type history struct {
	latest section
	at     timeline.Span // of the latest Stats line
	totals []totals      // at the recent ones, the oldest first
}

type totals struct {
	at                     time.Duration
	retransmitted, invalid int64
}

// count takes the host's counters, and returns by how much they have grown.
func (m *mcu) count(s *section) (stats timeline.Stats) {
	growth := func(which measure) int64 {
		if !s.has[which] {
			return 0
		}
		before := m.latest.values[which]
		m.latest.values[which] = s.values[which]
		if s.values[which] < before { // the host has connected anew, or the counter has wrapped
			before = 0
		}
		return int64(s.values[which] - before)
	}
	stats.Bytes[timeline.ToMCU], stats.Bytes[timeline.FromMCU] = growth(written), growth(received)
	stats.Retransmitted, stats.Invalid = growth(retransmitted), growth(invalid)
	m.Retransmitted.Total += stats.Retransmitted
	m.Invalid.Total += stats.Invalid
	m.Counted = m.Counted || s.has[retransmitted]
	return stats
}

// measure takes an MCU's section of a Stats line.
func (m *mcu) measure(at timeline.Stamp, s *section) {
	stats := m.count(s)
	if !m.at.Known {
		stats = timeline.Stats{} // it is not known when the first counts came about
	} else if elapsed := at.Time - m.at.Duration; elapsed > 0 && elapsed <= longestPeriod && s.has[written] {
		stats.Elapsed = elapsed
		m.Sent.Add(float64(stats.Bytes[timeline.ToMCU]) / elapsed.Seconds())
	}
	if s.has[awake] {
		stats.Load, stats.HasLoad = s.values[awake]/awakePeriod, true
		m.Busy.Add(stats.Load)
	}
	m.latest.values[frequency] = s.values[frequency]
	m.at = timeline.Span{Duration: at.Time, Known: true}
	for len(m.totals) > 0 && (at.Time-m.totals[0].at > recently || len(m.totals) > int(recently/time.Second)) {
		m.totals = m.totals[1:]
	}
	m.totals = append(m.totals, totals{at.Time, m.Retransmitted.Total, m.Invalid.Total})
	m.link.Stats(at, &stats)
}

// sumUp completes what is told of the MCU.
func (m *mcu) sumUp() {
	if len(m.totals) > 0 {
		base := m.totals[0]
		m.Since = timeline.Span{Duration: base.at, Known: true}
		m.Retransmitted.Recent, m.Invalid.Recent = m.Retransmitted.Total-base.retransmitted, m.Invalid.Total-base.invalid
	}
	if hertz := m.latest.values[frequency]; m.Clock == "" && hertz > 0 && m.nominal > 0 && math.Abs(hertz/m.nominal-1) > maxDrift {
		m.Clock = "the host's last estimate of its rate is " + offBy(hertz, m.nominal) + " what the firmware declares"
	}
}

func (r *reader) stats(match []string) error {
	at := timeline.Stamp{Line: r.line}
	if at.Time, at.Timed = seconds(match[1]); !at.Timed {
		return nil
	}
	if until := r.start.Load.Until; until.Known && at.Time < until.Duration { // the machine has booted since
		r.endStart(timeline.CutOff)
	}
	if r.tellHeading(); len(r.start.Causes) > 0 {
		return nil
	}
	r.touch()
	load := &r.start.Load
	load.Until = timeline.Span{Duration: at.Time, Known: true}

	// A host of 2017 has one MCU, and no sections. A name may have spaces.
	name, inName := "mcu", false
	var s section
	for word := range strings.SplitSeq(match[2], " ") {
		field, value, isField := strings.Cut(word, "=")
		switch {
		case word == "":
			continue
		case !isField && inName:
			name += " " + word
		case !isField:
			if err := r.endSection(at, name, &s); err != nil {
				return err
			}
			name = word
		case field == "sysload":
			if average, ok := quantity(value); ok {
				load.Average.Add(average)
				r.timeline.HostStats(at, &timeline.Stats{Load: average, HasLoad: true})
			}
		case field == "print_stall":
			stalls, _ := quantity(value)
			load.Stalls = max(load.Stalls, int64(stalls))
		default:
			s.set(field, value)
		}
		inName = !isField && !strings.HasSuffix(word, ":") && len(name) < maxExcerpt
	}
	return r.endSection(at, name, &s)
}

func (r *reader) endSection(at timeline.Stamp, name string, s *section) error {
	defer func() { *s = section{} }()
	if !s.isLink() {
		return nil
	}
	m, err := r.mcu(strings.TrimSuffix(name, ":"))
	if err == nil {
		m.measure(at, s)
	}
	return err
}
