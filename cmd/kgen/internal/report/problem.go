package report

import (
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/gen/usage"
)

// Findings gives a program's problems the rules that a diff has for the same changes.
// The advice, which may be empty, is added to each that could be declared optional.
func Findings(problems []usage.Problem, advice string) []compat.Finding {
	var findings []compat.Finding
	otherBoards := map[string]int{} // the index of each enumeration's one finding for such names
	for _, p := range problems {
		if i, ok := otherBoards[p.Name]; ok && p.Cause == usage.NameOfAnotherBoard {
			f := &findings[i]
			f.Names = append(f.Names, p.Value)
			f.Text = fmt.Sprintf("the firmware lacks %d of the SDK's names, such as %q", len(f.Names), f.Names[0])
			continue
		}
		if p.Cause == usage.NameOfAnotherBoard {
			otherBoards[p.Name] = len(findings)
		}
		for _, f := range classify(p) {
			f.File, f.Line, f.Column = p.File, p.Line, p.Column
			f.Severity, f.Text = compat.Notice, f.Text+note(p, advice)
			if p.Breaks() {
				f.Severity = compat.Breaking
			}
			f.Guarded = p.Guarded && !p.Breaks()
			findings = append(findings, f)
		}
	}
	return findings
}

func classify(p usage.Problem) []compat.Finding {
	f := compat.Finding{Name: p.Name, Text: p.Text}
	switch p.Cause {
	case usage.Mismatch:
		return compat.Mismatch(p.Mismatch)
	case usage.NoVariant:
		f.Rule, f.Kind, f.Old, f.New = compat.NoVariantFits, p.Mismatch.Kind.String(), p.Mismatch.SDK, p.Mismatch.Firmware
	case usage.NameRefused, usage.NameOfAnotherBoard:
		f.Rule, f.Kind, f.Names = compat.EnumNameRemoved, compat.KindEnumeration, []string{p.Value}
	case usage.NameNotReported:
		f.Rule, f.Kind, f.Names = compat.ResponseNameRemoved, compat.KindEnumeration, []string{p.Value}
	case usage.DeviceRefuses:
		f.Rule, f.Kind = compat.ConstantRemoved, compat.KindConstant
		if p.Mismatch != nil {
			f = compat.Mismatch(p.Mismatch)[0]
		}
		f.Text, f.Names = p.Text, p.Missing
	case usage.PinReserved:
		f.Rule, f.Kind, f.Names = compat.PinReserved, compat.KindEnumeration, []string{p.Value}
	case usage.NameUnchecked:
		f.Rule, f.Kind = compat.NameUnchecked, compat.KindEnumeration
	case usage.FileUnchecked:
		f.Rule, f.Kind = compat.FileUnchecked, compat.KindFile
	case usage.ClientUnchecked:
		f.Rule, f.Kind = compat.UseUnreadable, compat.KindPackage
	case usage.ConstantAbsent:
		f.Rule, f.Kind = compat.ConstantRemoved, compat.KindConstant
	case usage.ConstantRetyped:
		f.Rule, f.Kind, f.New = compat.ConstantChanged, compat.KindConstant, p.Value
	}
	return []compat.Finding{f}
}

// note says why the line is a use, and why its finding is only a notice.
func note(p usage.Problem, advice string) string {
	var notes []string
	if p.Why != "" {
		notes = append(notes, p.Why)
	}
	switch {
	case p.Breaks():
		if advice != "" && p.Cause != usage.NoVariant {
			notes = append(notes, advice)
		}
	case p.Optional:
		notes = append(notes, "declared optional")
	case p.Guarded:
		notes = append(notes, "guarded")
	}
	if notes == nil {
		return ""
	}
	return " (" + strings.Join(notes, "; ") + ")"
}
