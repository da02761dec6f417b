package report

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/printable"
)

func (r *Report) text(out *bytes.Buffer) error {
	for _, note := range r.notes() {
		fmt.Fprintf(out, "note: %s\n\n", printable.String(note))
	}
	several := len(r.Results) > 1
	results := slices.Clone(r.Results)
	for i := range results {
		results[i].Findings = r.foldGuarded(results[i].Findings)
	}
	for _, res := range results {
		if several && len(res.Findings) == 0 {
			continue
		}
		fmt.Fprintf(out, "%s\n\n", printable.String(r.title(res)))
		for _, f := range res.Findings {
			fmt.Fprintln(out, strings.Join(r.lines(res, f), "\n"))
		}
		if len(res.Findings) > 0 {
			out.WriteByte('\n')
		}
		if advice := r.advice(res); advice != "" {
			fmt.Fprintf(out, "%s\n\n", printable.String(advice))
		}
		if !several {
			fmt.Fprintf(out, "%s: %s\n", r.verdict(res), res.tally())
		}
	}
	if !several {
		return nil
	}
	rows := []string{"FIRMWARE\tVERSION\tMCU\tRESULT\tFINDINGS"}
	for _, res := range results {
		findings := res.tally()
		if names := r.culprits(res); names != "" {
			findings += ": " + names
		}
		cells := []string{res.Firmware.label(), res.Firmware.Version, res.Firmware.MCU, r.verdict(res), findings}
		for i, cell := range cells {
			cells[i] = printable.String(cell)
		}
		rows = append(rows, strings.Join(cells, "\t"))
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if _, err := fmt.Fprintln(table, strings.Join(rows, "\n")); err != nil {
		return err
	}
	return table.Flush()
}

// foldGuarded replaces the findings that the program guards, if there are several and they fail nothing,
// by one that has no rule. Even a correct program has such findings, so they should not fill its report.
func (r *Report) foldGuarded(findings []compat.Finding) []compat.Finding {
	var kept []compat.Finding
	var names []string
	for _, f := range findings {
		if !f.Guarded || r.FailOn.reachedBy(f) {
			kept = append(kept, f)
			continue
		}
		names = append(names, strings.Join(slices.Compact(slices.Concat([]string{f.Name}, f.Names)), " "))
	}
	if len(findings)-len(kept) < 2 {
		return findings
	}
	slices.Sort(names)
	return append(kept, compat.Finding{
		Severity: compat.Notice,
		Text:     "guarded, and not used on this firmware: " + strings.Join(slices.Compact(names), ", "),
	})
}

// lines returns a finding as printable text: a line as compilers write theirs, then
// the two formats, one above the other.
func (r *Report) lines(res Result, f compat.Finding) []string {
	head := fmt.Sprintf("%v: %s: %s [%s]", f.Severity, subject(f), f.Text, f.Rule)
	if f.Rule == "" {
		head = fmt.Sprintf("%v: %s", f.Severity, f.Text)
	}
	if at := location(f); at != "" {
		head = at + ": " + head
	}
	lines := []string{printable.String(head)}
	sides, width := r.sides(res, f), 0
	for _, s := range sides {
		width = max(width, len(s.label)+1)
	}
	for _, s := range sides {
		lines = append(lines, fmt.Sprintf("  %-*s %s", width, s.label+":", printable.String(s.text)))
	}
	return lines
}
