package report

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/runtime/codec"
)

func TestEachProblemGetsItsRuleAndSeverity(t *testing.T) {
	absent := &codec.MismatchError{Kind: codec.Response, Name: "n", SDK: "n"}
	for want, p := range map[string]usage.Problem{
		"breaking message-removed response: absent from the firmware (it answers q)":        {Cause: usage.Mismatch, Mismatch: absent, Why: "it answers q"},
		"notice message-removed response: absent from the firmware (it answers q; guarded)": {Cause: usage.Mismatch, Mismatch: absent, Why: "it answers q", Guarded: true},
		"breaking no-variant-fits response: t":                                              {Cause: usage.NoVariant, Mismatch: absent, Guarded: true, Optional: true},
		"breaking enum-name-removed enumeration: t":                                         {Cause: usage.NameRefused},
		"notice enum-name-removed enumeration: t (declared optional)":                       {Cause: usage.NameRefused, Optional: true},
		"notice response-name-removed enumeration: t":                                       {Cause: usage.NameNotReported},
		"notice constant-removed constant: t":                                               {Cause: usage.ConstantAbsent},
		"breaking constant-removed constant: t":                                             {Cause: usage.DeviceRefuses},
		"breaking message-removed response: t":                                              {Cause: usage.DeviceRefuses, Mismatch: absent},
		"breaking pin-reserved enumeration: t":                                              {Cause: usage.PinReserved},
		"notice name-unchecked enumeration: t":                                              {Cause: usage.NameUnchecked},
		"notice file-unchecked file: t":                                                     {Cause: usage.FileUnchecked},
		"notice use-unreadable package: t":                                                  {Cause: usage.ClientUnchecked},
		"notice constant-changed constant: t":                                               {Cause: usage.ConstantRetyped},
	} {
		p.Name, p.Text, p.File, p.Line, p.Column = "n", "t", "a.go", 1, 2
		f := Findings([]usage.Problem{p}, "")[0]
		if got := fmt.Sprintf("%v %s %s: %s", f.Severity, f.Rule, f.Kind, f.Text); got != want || f.Name != "n" || location(f) != "a.go:1:2" {
			t.Errorf("got %+v, want %s", f, want)
		}
	}
}

func TestWhatHasHandlesIsOneLineOfTextUnlessItFails(t *testing.T) {
	var problems []usage.Problem
	for i, name := range []string{"query", "state", "query", "sleep"} {
		absent := &codec.MismatchError{Kind: codec.Command, Name: name, SDK: name}
		problems = append(problems, usage.Problem{
			File: "a.go", Line: i + 1, Column: 1, Cause: usage.Mismatch, Name: name, Mismatch: absent, Guarded: name != "sleep",
		})
	}
	r := Report{Results: []Result{{Firmware: Firmware{Source: "x"}, Findings: Findings(problems, "")}}}
	text := func() string {
		var out strings.Builder
		if err := r.Write(&out, 0); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	const want = `against x

a.go:4:1: breaking: command sleep: absent from the firmware [message-removed]
  SDK: sleep
notice: guarded, and not used on this firmware: query, state

FAIL: 1 breaking, 1 notice
`
	if got := text(); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
	if err := r.FailOn.Set("notice"); err != nil {
		t.Fatal(err)
	}
	if got := text(); strings.Count(got, "a.go:") != 4 {
		t.Errorf("findings that fail the check are folded:\n%s", got)
	}
}

func TestAnotherBoardsNamesAreOneNoticeForEachEnumeration(t *testing.T) {
	got := Findings([]usage.Problem{
		{Cause: usage.NameOfAnotherBoard, Name: "pin", Value: "PA0"},
		{Cause: usage.NameOfAnotherBoard, Name: "spi_bus", Value: "spi1"},
		{Cause: usage.NameOfAnotherBoard, Name: "pin", Value: "PA1"},
	}, "")
	if len(got) != 2 || got[0].Severity != compat.Notice || fmt.Sprint(got[0].Names, got[1].Names) != "[PA0 PA1] [spi1]" {
		t.Errorf("got %+v", got)
	}
}
