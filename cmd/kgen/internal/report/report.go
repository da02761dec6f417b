// Package report prints the findings of "kgen diff" and "kgen check", for people
// and for CI. Whatever text a dictionary holds stays text in every format.
package report

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/parse"
)

// A Firmware says which dictionary a report is about.
type Firmware struct {
	Source  string `json:"source"`
	Version string `json:"version"`
	MCU     string `json:"mcu"`
	// Name is what a printer's configuration calls the MCU, where one was checked.
	Name string `json:"name,omitempty"`
}

// Identify returns the Firmware for a dictionary that was read from source.
func Identify(name string, dict *parse.Dictionary) Firmware {
	mcu, _ := dict.Text("MCU")
	if source.IsCatalog(name) {
		mcu = "" // it stands for all
	}
	return Firmware{Source: name, Version: dict.Version, MCU: mcu}
}

// String returns the source with the version and the MCU, unescaped.
func (f Firmware) String() string {
	var about []string
	for _, s := range []string{f.Version, f.MCU} {
		if s != "" {
			about = append(about, s)
		}
	}
	if about == nil {
		return f.label()
	}
	return f.label() + " (" + strings.Join(about, ", ") + ")"
}

// label returns the source, after the MCU's name if it has one: two MCUs may share a source.
func (f Firmware) label() string {
	if f.Name == "" {
		return f.Source
	}
	return f.Name + "=" + f.Source
}

// A Result is what was found against one firmware.
type Result struct {
	Firmware Firmware
	Findings []compat.Finding
	// Host names the side that was checked, if that is not an SDK.
	Host string
	// Advice says which side to update, where that is clear.
	Advice string
	// Notes tell how the check was made. They are no findings, and fail nothing.
	Notes []string
	// Undecided is why the check could not be finished. The findings stand, but their absence proves nothing.
	Undecided error

	ignored int
}

// A Report is the outcome of one command.
type Report struct {
	// Old is the firmware that a diff starts from. It is nil for a check.
	Old     *Firmware
	Results []Result
	FailOn  Threshold
}

// Failed reports whether any finding reaches r.FailOn.
func (r *Report) Failed() bool {
	return slices.ContainsFunc(r.Results, r.fails)
}

func (r *Report) fails(res Result) bool {
	return slices.ContainsFunc(res.Findings, r.FailOn.reachedBy)
}

// Undecided returns why the first result that has no verdict has none, or nil.
func (r *Report) Undecided() error {
	for _, res := range r.Results {
		if res.Undecided != nil {
			return res.Undecided
		}
	}
	return nil
}

// notes returns the notes of all results, each once and unescaped.
func (r *Report) notes() []string {
	var notes []string
	for _, res := range r.Results {
		for _, note := range res.Notes {
			if !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
		}
	}
	return notes
}

// Write prints the report.
func (r *Report) Write(w io.Writer, format Format) error {
	var out bytes.Buffer
	if err := formats[format].print(r, &out); err != nil {
		return err
	}
	_, err := out.WriteTo(w)
	return err
}

// command returns the subcommand that made r.
func (r *Report) command() string {
	if r.Old != nil {
		return "diff"
	}
	return "check"
}

// title says what was compared for one result, unescaped.
func (r *Report) title(res Result) string {
	if r.Old != nil {
		return fmt.Sprintf("%v -> %v", r.Old, res.Firmware)
	}
	return "against " + res.Firmware.String()
}

func (r *Report) verdict(res Result) string {
	switch {
	case r.fails(res):
		return "FAIL"
	case res.Undecided != nil:
		return "no verdict"
	}
	return "ok"
}

// advice returns the advice of a result that fails, unescaped.
func (r *Report) advice(res Result) string {
	if !r.fails(res) {
		return ""
	}
	return res.Advice
}

// A side is one of the two formats or values that a finding compares.
type side struct{ label, text string }

func (r *Report) sides(res Result, f compat.Finding) []side {
	sides := []side{{"old", f.Old}, {"new", f.New}}
	if r.Old == nil {
		sides[0].label, sides[1].label = cmp.Or(res.Host, "SDK"), "firmware"
	}
	return slices.DeleteFunc(sides, func(s side) bool { return s.text == "" })
}

func (res Result) count(s compat.Severity) int {
	n := 0
	for _, f := range res.Findings {
		if f.Severity == s {
			n++
		}
	}
	return n
}

// tally returns "1 breaking, 2 notices", or "no findings".
func (res Result) tally() string {
	var parts []string
	for s := compat.Breaking; s >= compat.Compatible; s-- {
		if n := res.count(s); n > 1 && s == compat.Notice {
			parts = append(parts, fmt.Sprintf("%d notices", n))
		} else if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %v", n, s))
		}
	}
	switch {
	case parts != nil:
	case res.Undecided != nil:
		parts = []string{"nothing found so far"}
	default:
		parts = []string{"no findings"}
	}
	if res.ignored > 0 {
		parts = append(parts, fmt.Sprintf("%d ignored", res.ignored))
	}
	return strings.Join(parts, ", ")
}

// culprits lists the first few names with a finding that fails res, unescaped.
func (r *Report) culprits(res Result) string {
	const shown = 4
	var names []string
	for _, f := range res.Findings {
		if r.FailOn.reachedBy(f) && f.Name != "" && !slices.Contains(names, f.Name) {
			if len(names) == shown {
				return strings.Join(names, ", ") + ", ..."
			}
			names = append(names, f.Name)
		}
	}
	return strings.Join(names, ", ")
}

// subject returns "command queue_step", unescaped.
func subject(f compat.Finding) string { return strings.TrimSuffix(f.Kind+" "+f.Name, " ") }

// location returns "file:line:column", or nothing for a finding of a diff.
func location(f compat.Finding) string {
	if f.File == "" {
		return ""
	}
	return fmt.Sprintf("%s:%d:%d", f.File, f.Line, f.Column)
}
