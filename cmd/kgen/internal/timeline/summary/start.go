package summary

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/internal/printable"
)

var endings = map[timeline.Ending]string{
	timeline.EndOfLog:  "the log ends",
	timeline.Restarted: "the host restarted",
	timeline.CutOff:    "another start follows, with no restart logged: the host was ended, or lost power",
}

func (s *Summary) writeStartText(start *timeline.Start) {
	s.beginParagraph()
	s.printf("%s\n", start.Title())
	for i, cause := range start.Causes {
		label := "then"
		if i == 0 {
			label = "stopped"
		}
		s.fact(label, "%v", cause)
	}
	for _, suspect := range s.suspects {
		s.fact("least lead", "%s: %s", printable.String(suspect.MCU), suspect.Command.AppendText(nil))
	}
	label := "before that"
	if len(start.Causes) == 0 {
		s.fact("stopped", "no stop is logged")
		label = "troubles"
	}
	for _, sign := range start.Signs {
		s.fact(label, "%v", sign)
		label = ""
	}
	if start.Advice != "" {
		s.fact("advice", "%s", start.Advice)
	}
	for _, m := range start.MCUs {
		s.writeMCU(m)
	}
	if load := start.Load; load.Average.Known {
		s.fact("host", "load average %.2f at the end, and at most %.2f; %s", load.Average.Last, load.Average.Most, phrase.Count(load.Stalls, "print stall"))
	}
	s.fact("in the end", "%s", endings[start.Ending])
}

func (s *Summary) writeMCU(m timeline.MCU) {
	s.fact("MCU", "%s, %s", m.Name, cmp.Or(m.Version, "whose version is not logged"))
	if m.Counted {
		recent := func(c timeline.Count) string {
			switch {
			case c.Total == 0 || !m.Since.Known:
				return ""
			case c.Recent == 0:
				return fmt.Sprintf(", none of them since %.1f s", m.Since.Seconds())
			}
			return fmt.Sprintf(", %d of them since %.1f s", c.Recent, m.Since.Seconds())
		}
		s.fact("", "%s retransmitted%s; %d invalid%s",
			phrase.Count(m.Retransmitted.Total, "byte"), recent(m.Retransmitted), m.Invalid.Total, recent(m.Invalid))
	}
	var load []string
	if m.Sent.Known {
		load = append(load, fmt.Sprintf("%.0f bytes/s to it at the end, and at most %.0f", m.Sent.Last, m.Sent.Most))
	}
	if m.Busy.Known {
		load = append(load, fmt.Sprintf("awake %.1f%% of the time, and at most %.1f%%", 100*m.Busy.Last, 100*m.Busy.Most))
	}
	if load != nil {
		s.fact("", "%s", strings.Join(load, "; "))
	}
	if m.Clock != "" {
		s.fact("", "%s", m.Clock)
	}
}

type (
	jsonStart struct {
		Number      int             `json:"number"`
		Line        int64           `json:"line"`
		Date        string          `json:"date,omitempty"`
		BeforeLog   bool            `json:"began_before_log,omitempty"`
		Version     string          `json:"version,omitempty"`
		Causes      []jsonRemark    `json:"causes"`
		Suspects    []suspect       `json:"least_leads,omitempty"`
		Signs       []jsonRemark    `json:"signs"`
		Advice      string          `json:"advice,omitempty"`
		Ending      timeline.Ending `json:"ending"`
		MCUs        []jsonStartMCU  `json:"mcus"`
		LastStats   json.Number     `json:"last_stats,omitempty"`
		LoadAverage *jsonGauge      `json:"load_average,omitempty"`
		Stalls      int64           `json:"print_stalls,omitempty"`
	}
	jsonRemark struct {
		Time  json.Number `json:"time,omitempty"`
		Line  int64       `json:"line"`
		Text  string      `json:"text"`
		Count int64       `json:"count"`
	}
	jsonStartMCU struct {
		MCU           string      `json:"mcu"`
		Version       string      `json:"version,omitempty"`
		Retransmitted *jsonCount  `json:"retransmitted_bytes,omitempty"`
		Invalid       *jsonCount  `json:"invalid_bytes,omitempty"`
		Since         json.Number `json:"recent_since,omitempty"`
		Sent          *jsonGauge  `json:"bytes_per_second,omitempty"`
		Busy          *jsonGauge  `json:"awake,omitempty"`
		Clock         string      `json:"clock,omitempty"`
	}
	jsonCount struct {
		Total  int64  `json:"total"`
		Recent *int64 `json:"recent,omitempty"`
	}
	jsonGauge struct {
		Last float32 `json:"last"`
		Most float32 `json:"most"`
	}
)

func startDocument(s *timeline.Start, suspects []suspect) jsonStart {
	doc := jsonStart{
		Number: s.Number, Line: s.Line, Date: s.Date, BeforeLog: s.Joined, Version: s.Version,
		Causes: remarks(s.Causes), Suspects: suspects, Signs: remarks(s.Signs), Advice: s.Advice, Ending: s.Ending, MCUs: []jsonStartMCU{},
		LastStats: number(s.Load.Until.Duration, s.Load.Until.Known), LoadAverage: gauge(s.Load.Average), Stalls: s.Load.Stalls,
	}
	for _, m := range s.MCUs {
		count := func(c timeline.Count) *jsonCount {
			switch {
			case !m.Counted:
				return nil
			case !m.Since.Known:
				return &jsonCount{Total: c.Total}
			}
			return &jsonCount{c.Total, &c.Recent}
		}
		doc.MCUs = append(doc.MCUs, jsonStartMCU{
			m.Name, m.Version, count(m.Retransmitted), count(m.Invalid), number(m.Since.Duration, m.Since.Known),
			gauge(m.Sent), gauge(m.Busy), m.Clock,
		})
	}
	return doc
}

func remarks(all []timeline.Remark) []jsonRemark {
	docs := []jsonRemark{}
	for _, r := range all {
		docs = append(docs, jsonRemark{number(r.Time, r.Timed), r.Line, r.Text, r.Count})
	}
	return docs
}

func gauge(g timeline.Gauge) *jsonGauge {
	if !g.Known {
		return nil
	}
	return &jsonGauge{float32(g.Last), float32(g.Most)}
}
