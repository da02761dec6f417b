package report

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/gen/compat"
)

const hostile = "a\n::error::b\r\x1b[2J\u009b\u202e\U000e0001\x00]]><x a=\"&\">%0A,: `|\\| @all\t"

func hostileReport(firmwares int) *Report {
	res := Result{Firmware: Firmware{Source: hostile, Version: hostile, MCU: hostile}}
	for _, severity := range []compat.Severity{compat.Breaking, compat.Notice} {
		res.Findings = append(res.Findings, compat.Finding{
			Rule: compat.MessageRemoved, Severity: severity, Kind: "output", Name: hostile, Text: hostile + "\xff",
			Old: hostile, New: hostile, Names: []string{hostile}, RenamedTo: hostile, File: hostile, Line: 3, Column: 4,
		})
	}
	return &Report{Results: slices.Repeat([]Result{res}, firmwares)}
}

func written(t *testing.T, r *Report, name string) string {
	t.Helper()
	var format Format
	if err := format.Set(name); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := r.Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestNoFormatPrintsAControlCharacter(t *testing.T) {
	diff := hostileReport(1)
	diff.Old = &diff.Results[0].Firmware
	for _, name := range Formats() {
		for _, r := range []*Report{diff, hostileReport(2)} {
			out := written(t, r, name)
			if strings.ContainsFunc(out, func(c rune) bool { return c != '\n' && !strconv.IsPrint(c) }) ||
				strings.Contains(out, "\n::error::b") || !strings.Contains(out, "@all") {
				t.Errorf("%s: %q", name, out)
			}
		}
	}
}

func TestAnUnfinishedCheckIsNeverOKAndANoteFailsNothing(t *testing.T) {
	noted := &Report{Results: slices.Repeat([]Result{{Notes: []string{"a remark\x1b"}}}, 2)}
	for _, name := range Formats() {
		if out := written(t, noted, name); !strings.Contains(out, "a remark") || strings.Contains(out, "\x1b") {
			t.Errorf("%s: got %q, want the note, escaped", name, out)
		}
	}
	if err := noted.FailOn.Set("compatible"); err != nil || noted.Failed() || noted.Undecided() != nil {
		t.Errorf("a note fails the report (%v)", err)
	}
	unfinished := &Report{Results: []Result{{Undecided: errors.New("stuck")}}}
	for name, want := range map[string]string{
		"text": "no verdict: nothing found so far", "markdown": "| no verdict |",
		"json": `"undecided": "stuck"`, "junit": `<error message="stuck"`,
	} {
		if out := written(t, unfinished, name); !strings.Contains(out, want) || strings.Contains(out, `"ok": true`) {
			t.Errorf("%s: got %q, want %q", name, out, want)
		}
	}
}

func TestJSONGivesBackAnyText(t *testing.T) {
	var doc struct {
		Firmwares []struct{ Version string }
		Findings  []struct{ Name, Old string }
	}
	if err := json.Unmarshal([]byte(written(t, hostileReport(1), "json")), &doc); err != nil {
		t.Fatal(err)
	}
	if doc.Firmwares[0].Version != hostile || doc.Findings[1].Name != hostile || doc.Findings[1].Old != hostile {
		t.Errorf("got %+q", doc)
	}
}

func TestJUnitParsesAndFailsByTheThreshold(t *testing.T) {
	for threshold, failures := range map[string]int{"breaking": 2, "notice": 4, "compatible": 4, "never": 0} {
		r := hostileReport(2)
		if err := r.FailOn.Set(threshold); err != nil {
			t.Fatal(err)
		}
		var doc struct {
			Tests    int `xml:"tests,attr"`
			Failures int `xml:"failures,attr"`
			Cases    []struct {
				Name    string   `xml:"name,attr"`
				Failure []string `xml:"failure"`
			} `xml:"testsuite>testcase"`
		}
		if err := xml.Unmarshal([]byte(written(t, r, "junit")), &doc); err != nil {
			t.Fatal(err)
		}
		failed := 0
		for _, c := range doc.Cases {
			failed += len(c.Failure)
		}
		if doc.Tests != 4 || len(doc.Cases) != 4 || doc.Failures != failures || failed != failures || r.Failed() != (failures > 0) {
			t.Errorf("--fail-on %s: got %+v, want %d failures", threshold, doc, failures)
		}
		if doc.Cases[0].Name == doc.Cases[1].Name || !strings.Contains(doc.Cases[0].Name, `]]><x a="&">`) {
			t.Errorf("got the names %q and %q", doc.Cases[0].Name, doc.Cases[1].Name)
		}
	}
}

func TestAnAnnotationIsOneLine(t *testing.T) {
	out := written(t, hostileReport(1), "github")
	const rest = ` file=[^,:\n]+,line=3,col=4,title=kgen check message-removed::output a\\n::error::b.*%250A.*\n`
	if !regexp.MustCompile(`^::error` + rest + `::warning` + rest + `$`).MatchString(out) {
		t.Errorf("got %q", out)
	}
}

func TestMarkdownKeepsTextInCodeSpans(t *testing.T) {
	span := regexp.MustCompile("`[^`|]+`")
	for line := range strings.Lines(written(t, hostileReport(2), "markdown")) {
		if outside := span.ReplaceAllString(line, ""); strings.ContainsAny(outside, "`@&\\") {
			t.Errorf("got %q", line)
		}
	}
}

func TestPatternsSelectByRuleNameOrBoth(t *testing.T) {
	for text, kept := range map[string]string{
		"param-added":                  "b err: hot-end: [%u",
		"a":                            "b err: hot-end: [%u",
		"message-removed:?":            "a err: hot-end: [%u",
		"message-removed:a":            "a b err: hot-end: [%u",
		"err:":                         "a b hot-end: [%u",
		"message-removed:hot-end: [%u": "a b err:",
		"*":                            "",
	} {
		r := Report{Results: []Result{{Findings: []compat.Finding{
			{Rule: compat.ParamAdded, Name: "a"}, {Rule: compat.MessageRemoved, Name: "b"},
			{Rule: compat.EnumAdded, Name: "err:"}, {Rule: compat.MessageRemoved, Name: "hot-end: [%u"},
		}}}}
		p, err := ParsePattern(text)
		if err != nil {
			t.Fatal(err)
		}
		unused := r.Ignore([]Pattern{p})
		var names []string
		for _, f := range r.Results[0].Findings {
			names = append(names, f.Name)
		}
		if strings.Join(names, " ") != kept || r.Results[0].ignored != 4-len(names) || (len(unused) == 1) != (len(names) == 4) {
			t.Errorf("%q keeps %q, counts %d, and leaves %v unused", text, names, r.Results[0].ignored, unused)
		}
	}
}

func TestEveryRuleCanBeIgnored(t *testing.T) {
	for _, rule := range compat.Rules() {
		if p, err := ParsePattern(string(rule)); err != nil || !p.matches(compat.Finding{Rule: rule, Name: "x"}) {
			t.Errorf("%s: got %#v, %v", rule, p, err)
		}
	}
}

func TestTheSummaryLeavesOutAFindingWithNoName(t *testing.T) {
	res := Result{Findings: []compat.Finding{{Severity: compat.Breaking}, {Severity: compat.Breaking, Name: "home"}}}
	if got := new(Report).culprits(res); got != "home" {
		t.Errorf("got %q, want only home", got)
	}
}
