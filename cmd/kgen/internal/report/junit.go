package report

import (
	"bytes"
	"encoding/xml"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
)

type (
	junitCounts struct {
		Tests    int `xml:"tests,attr"`
		Failures int `xml:"failures,attr"`
		Errors   int `xml:"errors,attr"`
	}
	junitSuites struct {
		XMLName xml.Name `xml:"testsuites"`
		Name    string   `xml:"name,attr"`
		junitCounts
		Suites []junitSuite `xml:"testsuite"`
	}
	junitSuite struct {
		Name string `xml:"name,attr"`
		junitCounts
		Cases  []junitCase `xml:"testcase"`
		Output string      `xml:"system-out,omitempty"`
	}
	junitCase struct {
		Name    string        `xml:"name,attr"`
		Class   string        `xml:"classname,attr"`
		File    string        `xml:"file,attr,omitempty"`
		Line    int           `xml:"line,attr,omitempty"`
		Failure *junitFailure `xml:"failure"`
		Error   *junitFailure `xml:"error"`
		Output  string        `xml:"system-out,omitempty"`
	}
	junitFailure struct {
		Message string `xml:"message,attr"`
		Type    string `xml:"type,attr"`
		Text    string `xml:",chardata"`
	}
)

// junit prints a suite for each firmware and a case for each finding, which fails
// if the finding fails the report.
func (r *Report) junit(out *bytes.Buffer) error {
	doc := junitSuites{Name: "kgen " + r.command()}
	for _, res := range r.Results {
		suite := junitSuite{Name: printable.String(r.title(res)), Output: printable.String(strings.Join(res.Notes, " "))}
		class := printable.String(res.Firmware.label())
		seen := map[string]int{}
		for _, f := range res.Findings {
			name := printable.String(strings.TrimSpace(string(f.Rule) + " " + subject(f) + " " + location(f)))
			if seen[name]++; seen[name] > 1 { // viewers merge the cases of one name
				name += " #" + strconv.Itoa(seen[name])
			}
			c := junitCase{Name: name, Class: class, File: printable.String(f.File), Line: f.Line}
			if text := strings.Join(r.lines(res, f), "\n"); r.FailOn.reachedBy(f) {
				c.Failure = &junitFailure{Message: printable.String(f.Text), Type: string(f.Rule), Text: text}
				suite.Failures++
			} else {
				c.Output = text
			}
			suite.Cases = append(suite.Cases, c)
		}
		if res.Undecided != nil {
			why := &junitFailure{Message: printable.String(res.Undecided.Error()), Type: "no-verdict"}
			suite.Cases = append(suite.Cases, junitCase{Name: "verdict", Class: class, Error: why})
			suite.Errors++
		}
		if suite.Cases == nil { // some viewers take a run with no tests for a failure
			suite.Cases = []junitCase{{Name: "compatible", Class: class}}
		}
		suite.Tests = len(suite.Cases)
		doc.Tests += suite.Tests
		doc.Failures += suite.Failures
		doc.Errors += suite.Errors
		doc.Suites = append(doc.Suites, suite)
	}
	out.WriteString(xml.Header)
	enc := xml.NewEncoder(out)
	enc.Indent("", "  ")
	if err := enc.Encode(doc); err != nil {
		return err
	}
	return out.WriteByte('\n')
}
