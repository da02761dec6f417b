package describe

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
)

// maxColumn keeps one long name from pushing a whole table to the right.
const maxColumn = 36

// wordsIndent sets the catalog's words off from the row that they are about.
const wordsIndent = "      "

type row struct {
	left, right string
	words       []string // lines under the row
}

// WriteText writes the description for a person to read.
func (d *Description) WriteText(w io.Writer) error {
	out := new(strings.Builder)
	summary := []row{
		{left: "Version", right: d.Version},
		{left: "Application", right: d.App},
		{left: "MCU", right: d.MCU},
		{left: "Clock", right: frequency(d.ClockFreq)},
		{left: "Built with", right: d.BuildVersions},
		{left: "License", right: d.License},
	}
	writeRows(out, "", slices.DeleteFunc(summary, func(r row) bool { return r.right == "" }))

	var constants []row
	for _, name := range slices.Sorted(maps.Keys(d.Constants)) {
		constants = append(constants, row{name, d.Constants[name], d.details(wordsIndent, d.ConstantDocs[name])})
	}
	writeSection(out, "Constants", len(constants), nil, constants)

	for _, section := range []struct {
		kind  parse.Kind
		title string
	}{{parse.Command, "Commands"}, {parse.Response, "Responses"}, {parse.Output, "Output lines"}} {
		var messages []row
		for _, m := range d.Messages {
			if m.Kind == section.kind.String() {
				messages = append(messages, row{m.GoType, m.Format, d.messageWords(m)})
			}
		}
		writeSection(out, section.title, len(messages), nil, messages)
	}

	if d.detailed {
		var objects []row
		for _, kind := range slices.Sorted(maps.Keys(d.ObjectDocs)) {
			objects = append(objects, row{left: kind, words: Wrap(wordsIndent, d.ObjectDocs[kind])})
		}
		writeSection(out, "Objects", len(objects), nil, objects)
	}

	for _, e := range d.Enumerations {
		names, rows := 0, make([]row, len(e.Ranges))
		for i, r := range e.Ranges {
			names, rows[i] = names+r.Count, row{left: r.values(), right: r.String()}
		}
		writeSection(out, "Enumeration "+e.Name, names, d.details("  ", e.Doc), rows)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// details returns words that only a detailed description has.
func (d *Description) details(indent, words string) []string {
	if !d.detailed {
		return nil
	}
	return Wrap(indent, words)
}

func (d *Description) messageWords(m Message) []string {
	if !d.detailed {
		return Wrap(wordsIndent, firstSentence(m.Doc))
	}
	lines := Wrap(wordsIndent, m.Words())
	width := 0
	for _, p := range m.Params {
		if p.Words() != "" {
			width = max(width, len(p.Name))
		}
	}
	for _, p := range m.Params {
		lead := fmt.Sprintf("%s  %-*s  ", wordsIndent, width, p.Name)
		if words := Wrap(strings.Repeat(" ", len(lead)), p.Words()); len(words) > 0 {
			words[0] = lead + words[0][len(lead):]
			lines = append(lines, words...)
		}
	}
	return lines
}

// String returns the range's names, as in "PA0..PA15".
func (r Range) String() string {
	if r.Count == 1 {
		return r.First
	}
	return r.First + ".." + r.Last
}

func (r Range) values() string {
	if r.Count == 1 {
		return fmt.Sprint(r.Value)
	}
	return fmt.Sprintf("%d..%d", r.Value, r.Value+uint32(r.Count-1))
}

func frequency(hz float64) string {
	switch {
	case hz >= 1e6:
		return strconv.FormatFloat(hz/1e6, 'f', -1, 64) + " MHz"
	case hz > 0:
		return strconv.FormatFloat(hz, 'f', -1, 64) + " Hz"
	default:
		return ""
	}
}

func writeSection(w *strings.Builder, title string, count int, words []string, rows []row) {
	if len(rows) > 0 {
		fmt.Fprintf(w, "\n%s (%d)\n", printable.String(title), count)
		writeLines(w, words)
		writeRows(w, "  ", rows)
	}
}

func writeLines(w *strings.Builder, lines []string) {
	for _, line := range lines {
		fmt.Fprintln(w, printable.String(line))
	}
}

func writeRows(w *strings.Builder, indent string, rows []row) {
	width := 0
	for _, r := range rows {
		if n := utf8.RuneCountInString(r.left); n <= maxColumn {
			width = max(width, n)
		}
	}
	for _, r := range rows {
		line := fmt.Sprintf("%s%-*s  %s", indent, width, printable.String(r.left), printable.String(r.right))
		fmt.Fprintln(w, strings.TrimRight(line, " "))
		writeLines(w, r.words)
	}
}
