package summary

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/inertjson"
	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

// The document's times are in seconds. What is not known is left out.
type (
	jsonTotals struct {
		HostStops []jsonShutdown `json:"host_stops"`
		Unlisted  int64          `json:"more_host_stops,omitempty"`
		MCUs      []jsonMCU      `json:"mcus"`
	}
	jsonMCU struct {
		MCU   string      `json:"mcu,omitempty"`
		Start json.Number `json:"start,omitempty"`
		End   json.Number `json:"end,omitempty"`
		traffic
		ToMCU       *traffic            `json:"to_mcu,omitempty"`
		FromMCU     *traffic            `json:"from_mcu,omitempty"`
		Retransmits *traffic            `json:"retransmits,omitempty"`
		Naks        *int64              `json:"naks,omitempty"`
		Damaged     int64               `json:"damaged_bytes"`
		Undecoded   int64               `json:"undecoded_blocks"`
		Skipped     int64               `json:"skipped_bytes"`
		Counters    map[string]int64    `json:"host_counts,omitempty"`
		RoundTrips  *jsonRoundTrips     `json:"round_trips,omitempty"`
		Scheduled   int64               `json:"scheduled"`
		Late        int64               `json:"late"`
		NoLead      int64               `json:"no_lead"`
		LeastLead   *timeline.Scheduled `json:"least_lead,omitempty"`
		Shutdowns   []jsonShutdown      `json:"shutdowns"`
		Unlisted    int64               `json:"more_shutdowns,omitempty"`
		Messages    []jsonMessage       `json:"messages"`
	}
	jsonRoundTrips struct {
		Count  int64       `json:"count"`
		Least  json.Number `json:"least"`
		Median json.Number `json:"median"`
		P99    json.Number `json:"p99"`
		Most   json.Number `json:"most"`
	}
	jsonShutdown struct {
		Time      json.Number         `json:"time,omitempty"`
		Reason    string              `json:"reason"`
		LeastLead *timeline.Scheduled `json:"least_lead,omitempty"`
	}
	jsonMessage struct {
		Kind      string      `json:"kind"`
		Name      string      `json:"name"`
		Count     int64       `json:"count"`
		Bytes     int64       `json:"bytes"`
		LeastLead json.Number `json:"least_lead,omitempty"`
	}
)

// indented returns the JSON of a value that is so deep in the document.
func indented(v any, indent string) string {
	var text strings.Builder
	_ = inertjson.Write(&text, v) // the document's types always encode
	return strings.ReplaceAll(strings.TrimSpace(text.String()), "\n", "\n"+indent)
}

func (s *Summary) writeStartJSON(start *timeline.Start) {
	before := ","
	if !s.begun {
		before, s.begun = "{\n  \"starts\": [", true
	}
	s.printf("%s\n    %s", before, indented(startDocument(start, s.suspects), "    "))
}

// writeJSON completes the document, which the first start has begun if there was one.
func (s *Summary) writeJSON() {
	mcus := []jsonMCU{}
	for _, m := range s.mcus {
		doc := m.document()
		for _, row := range m.rows(s.opts.Filter) {
			doc.Messages = append(doc.Messages,
				jsonMessage{row.kind.String(), row.name, row.count, row.bytes, number(row.leastLead.Duration, row.leastLead.Known)})
		}
		mcus = append(mcus, doc)
	}
	stops := []jsonShutdown{}
	for _, stop := range s.hostStops {
		stops = append(stops, jsonShutdown{Time: number(stop.Time, stop.Timed), Reason: stop.reason})
	}
	totals := indented(jsonTotals{stops, s.unlistedStops, mcus}, "")
	if s.begun {
		totals = "\n  ]," + strings.TrimPrefix(totals, "{")
	}
	s.printf("%s\n", totals)
}

func number(d time.Duration, known bool) json.Number {
	if !known {
		return ""
	}
	return json.Number(seconds(d))
}

func (m *mcu) document() jsonMCU {
	doc := jsonMCU{
		MCU: m.link.Name(), Start: number(m.first, m.timed), End: number(m.last, m.timed),
		Damaged: m.damaged, Undecoded: m.undecoded, Skipped: m.skipped, Counters: m.counters,
		Scheduled: m.leads, Late: m.late, NoLead: m.noLead, Shutdowns: []jsonShutdown{}, Unlisted: m.unlisted, Messages: []jsonMessage{},
	}
	for _, t := range m.traffic {
		doc.Bytes += t.Bytes
		doc.Blocks += t.Blocks
	}
	if !m.link.Raw() {
		doc.ToMCU, doc.FromMCU = &m.traffic[timeline.ToMCU], &m.traffic[timeline.FromMCU]
	}
	if !m.link.Logged() {
		doc.Retransmits = &m.retransmits
	}
	if !m.link.Raw() && !m.link.Logged() {
		doc.Naks = &m.naks
	}
	if h := &m.roundTrips; h.count > 0 {
		doc.RoundTrips = &jsonRoundTrips{
			h.count, number(h.least, true), number(h.percentile(50), true), number(h.percentile(99), true), number(h.most, true),
		}
	}
	if m.leads > 0 {
		doc.LeastLead = &m.least
	}
	for _, s := range m.shutdowns {
		doc.Shutdowns = append(doc.Shutdowns, jsonShutdown{number(s.Time, s.Timed), s.reason, s.suspect})
	}
	return doc
}
