package report

import (
	"fmt"
	"testing"

	"github.com/kgen-project/kgen/gen/usage"
	"github.com/kgen-project/kgen/runtime/codec"
)

func TestEachProblemGetsItsRuleAndSeverity(t *testing.T) {
	absent := &codec.MismatchError{Kind: codec.Response, Name: "n", SDK: "n"}
	for want, p := range map[string]usage.Problem{
		"breaking message-removed response: absent from the firmware (it answers q)":               {Cause: usage.Mismatch, Mismatch: absent, Why: "it answers q"},
		"notice message-removed response: absent from the firmware (it answers q; guarded by Has)": {Cause: usage.Mismatch, Mismatch: absent, Why: "it answers q", Guarded: true},
		"breaking no-variant-fits response: t":                                                     {Cause: usage.NoVariant, Mismatch: absent, Guarded: true, Optional: true},
		"breaking enum-name-removed enumeration: t":                                                {Cause: usage.NameRefused},
		"notice enum-name-removed enumeration: t (declared optional)":                              {Cause: usage.NameRefused, Optional: true},
		"notice response-name-removed enumeration: t":                                              {Cause: usage.NameNotReported},
		"notice constant-removed constant: t":                                                      {Cause: usage.ConstantAbsent},
		"notice constant-changed constant: t":                                                      {Cause: usage.ConstantRetyped},
	} {
		p.Name, p.Text, p.File, p.Line, p.Column = "n", "t", "a.go", 1, 2
		f := Findings([]usage.Problem{p})[0]
		if got := fmt.Sprintf("%v %s %s: %s", f.Severity, f.Rule, f.Kind, f.Text); got != want || f.Name != "n" || location(f) != "a.go:1:2" {
			t.Errorf("got %+v, want %s", f, want)
		}
	}
}
