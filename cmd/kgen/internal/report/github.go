package report

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/printable"
)

// github prints a workflow command for each note and finding, and nothing else: any other
// line with a dictionary's text in it could be taken for a command.
func (r *Report) github(out *bytes.Buffer) error {
	data := strings.NewReplacer("%", "%25", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", ":", "%3A", ",", "%2C")
	levels := [...]string{compat.Breaking: "error", compat.Notice: "warning", compat.Compatible: "notice"}
	for _, note := range r.notes() {
		fmt.Fprintf(out, "::notice title=kgen %s::%s\n", r.command(), data.Replace(printable.String(note)))
	}
	for _, res := range r.Results {
		for _, f := range res.Findings {
			fmt.Fprintf(out, "::%s ", levels[f.Severity])
			if f.File != "" {
				fmt.Fprintf(out, "file=%s,line=%d,col=%d,", property.Replace(printable.String(f.File)), f.Line, f.Column)
			}
			lines := r.lines(res, f)
			lines[0] = printable.String(subject(f) + ": " + f.Text)
			lines = append(lines, printable.String(r.title(res)))
			fmt.Fprintf(out, "title=kgen %s %s::%s\n", r.command(), f.Rule, data.Replace(strings.Join(lines, "\n")))
		}
	}
	return nil
}
