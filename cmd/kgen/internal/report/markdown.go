package report

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/printable"
)

func (r *Report) markdown(out *bytes.Buffer) error {
	fmt.Fprintf(out, "## kgen %s\n\n", r.command())
	if r.Old != nil {
		fmt.Fprintf(out, "From %s to:\n\n", code(r.Old.String()))
	}
	for _, note := range r.notes() {
		fmt.Fprintf(out, "Note: %s\n\n", code(note))
	}
	header(out, "Firmware", "Result", "Findings")
	for _, res := range r.Results {
		row(out, code(res.Firmware.String()), r.verdict(res), res.tally())
	}
	for _, res := range r.Results {
		if len(res.Findings) == 0 {
			continue
		}
		out.WriteByte('\n')
		if len(r.Results) > 1 {
			fmt.Fprintf(out, "### %s\n\n", code(res.Firmware.label()))
		}
		columns := []string{"Severity", "Rule", "Subject", "Finding", "Use"}
		if r.Old != nil {
			columns = columns[:len(columns)-1]
		}
		header(out, columns...)
		for _, f := range res.Findings {
			severity := f.Severity.String()
			if f.Severity == compat.Breaking {
				severity = "**" + severity + "**"
			}
			what := code(f.Text)
			for _, s := range r.sides(res, f) {
				what += "<br>" + s.label + ": " + code(s.text)
			}
			cells := []string{severity, string(f.Rule), f.Kind + " " + code(f.Name), what, code(location(f))}
			row(out, cells[:len(columns)]...)
		}
		if advice := r.advice(res); advice != "" {
			fmt.Fprintf(out, "\n%s\n", code(advice))
		}
	}
	return nil
}

func header(out *bytes.Buffer, columns ...string) {
	row(out, columns...)
	fmt.Fprintf(out, "|%s\n", strings.Repeat("---|", len(columns)))
}

func row(out *bytes.Buffer, cells ...string) {
	fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
}

// code returns s as a code span, the one place where Markdown makes no link, mention
// or markup of it. A bar would end a table's cell even there, and renderers disagree
// on how a backslash escapes it, so it is written as a Go escape.
func code(s string) string {
	if s == "" {
		return ""
	}
	s = strings.NewReplacer("`", `\x60`, "|", `\x7c`).Replace(printable.String(s))
	return "`" + s + "`"
}
