package report

import (
	"bytes"

	"github.com/kgen-project/kgen/cmd/kgen/internal/inertjson"
	"github.com/kgen-project/kgen/gen/compat"
)

// The JSON output is promised: keys may be added, but none changes or goes.
type (
	jsonReport struct {
		Command   string         `json:"command"`
		OK        bool           `json:"ok"`
		FailOn    string         `json:"fail_on"`
		Old       *Firmware      `json:"old,omitempty"`
		Firmwares []jsonFirmware `json:"firmwares"`
		Findings  []jsonFinding  `json:"findings"`
		Notes     []string       `json:"notes,omitempty"`
	}
	jsonFirmware struct {
		Firmware
		OK         bool   `json:"ok"`
		Breaking   int    `json:"breaking"`
		Notice     int    `json:"notice"`
		Compatible int    `json:"compatible"`
		Ignored    int    `json:"ignored"`
		Advice     string `json:"advice,omitempty"`
		Undecided  string `json:"undecided,omitempty"`
	}
	jsonFinding struct {
		Firmware  string   `json:"firmware"`
		MCUName   string   `json:"mcu_name,omitempty"`
		Rule      string   `json:"rule"`
		Severity  string   `json:"severity"`
		Kind      string   `json:"kind"`
		Name      string   `json:"name"`
		Text      string   `json:"text"`
		Old       string   `json:"old,omitempty"`
		New       string   `json:"new,omitempty"`
		Names     []string `json:"names,omitempty"`
		RenamedTo string   `json:"renamed_to,omitempty"`
		File      string   `json:"file,omitempty"`
		Line      int      `json:"line,omitempty"`
		Column    int      `json:"column,omitempty"`
		Guarded   bool     `json:"guarded,omitempty"`
	}
)

func (r *Report) json(out *bytes.Buffer) error {
	doc := jsonReport{
		Command: r.command(), OK: !r.Failed() && r.Undecided() == nil, FailOn: r.FailOn.String(), Old: r.Old,
		Findings: []jsonFinding{}, Notes: r.notes(),
	}
	for _, res := range r.Results {
		firmware := jsonFirmware{
			Firmware: res.Firmware, OK: !r.fails(res), Ignored: res.ignored, Advice: r.advice(res),
			Breaking: res.count(compat.Breaking), Notice: res.count(compat.Notice), Compatible: res.count(compat.Compatible),
		}
		if res.Undecided != nil {
			firmware.OK, firmware.Undecided = false, res.Undecided.Error()
		}
		doc.Firmwares = append(doc.Firmwares, firmware)
		for _, f := range res.Findings {
			doc.Findings = append(doc.Findings, jsonFinding{
				Firmware: res.Firmware.Source, MCUName: res.Firmware.Name, Rule: string(f.Rule), Severity: f.Severity.String(),
				Kind: f.Kind, Name: f.Name, Text: f.Text, Old: f.Old, New: f.New, Names: f.Names, RenamedTo: f.RenamedTo,
				File: f.File, Line: f.Line, Column: f.Column, Guarded: f.Guarded,
			})
		}
	}
	return inertjson.Write(out, doc)
}
