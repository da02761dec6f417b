package report

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/suggest"
)

// A Format is a way to print a report. It is a flag value, and text by default.
type Format uint8

var formats = [...]struct {
	name  string
	print func(*Report, *bytes.Buffer) error
}{
	{"text", (*Report).text},
	{"json", (*Report).json},
	{"github", (*Report).github},
	{"junit", (*Report).junit},
	{"markdown", (*Report).markdown},
}

// Formats returns the name of every format.
func Formats() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

// Set selects a format by name.
func (f *Format) Set(name string) error { return choose(f, Formats(), name) }

// String returns the format's name.
func (f Format) String() string { return formats[f].name }

// Type names the flag's value in help.
func (Format) Type() string { return strings.Join(Formats(), "|") }

// A Threshold is the least severity that fails a report. It is a flag value, and
// breaking by default.
type Threshold uint8

// Thresholds returns the name of every threshold.
func Thresholds() []string {
	return []string{compat.Breaking.String(), compat.Notice.String(), compat.Compatible.String(), "never"}
}

// Set selects a threshold by name.
func (t *Threshold) Set(name string) error { return choose(t, Thresholds(), name) }

// String returns the threshold's name.
func (t Threshold) String() string { return Thresholds()[t] }

// Type names the flag's value in help.
func (Threshold) Type() string { return strings.Join(Thresholds(), "|") }

func (t Threshold) reachedBy(f compat.Finding) bool {
	least := [...]compat.Severity{compat.Breaking, compat.Notice, compat.Compatible, compat.Breaking + 1}
	return f.Severity >= least[t]
}

func choose[T ~uint8](value *T, names []string, name string) error {
	i := slices.Index(names, name)
	if i < 0 {
		return fmt.Errorf("want one of %s%s", strings.Join(names, ", "), suggest.Hint(suggest.Near(name, slices.Values(names))))
	}
	*value = T(i)
	return nil
}
