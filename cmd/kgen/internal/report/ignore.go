package report

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/compat"
	"github.com/kgen-project/kgen/internal/glob"
	"github.com/kgen-project/kgen/internal/suggest"
)

// A Pattern selects findings: "RULE", "NAME" or "RULE:NAME". NAME is that of a
// message, an enumeration or a constant, and may be a glob.
type Pattern struct {
	text string
	rule compat.Rule // empty for any
	name string      // empty for any
}

// ParsePattern reads a pattern. It takes a word with a hyphen for a rule, so that
// a misspelt one is an error.
func ParsePattern(text string) (Pattern, error) {
	if text == "" {
		return Pattern{}, errors.New("the pattern is empty; give a rule, a name, or RULE:NAME")
	}
	rule, name, both := strings.Cut(text, ":")
	isRule := compat.Rule(rule).Severity() != 0
	if !isRule && (!strings.Contains(rule, "-") || strings.Trim(rule, "abcdefghijklmnopqrstuvwxyz-") != "") {
		return Pattern{text: text, name: text}, nil
	}
	if !isRule {
		var known []string
		for _, r := range compat.Rules() {
			known = append(known, string(r))
		}
		hint := suggest.Hint(suggest.Near(rule, slices.Values(known)))
		if hint == "" {
			hint = "; the rules are " + strings.Join(known, ", ")
		}
		return Pattern{}, fmt.Errorf("unknown rule %q%s", rule, hint)
	}
	if both && name == "" {
		return Pattern{}, fmt.Errorf("%q has no name after the colon", text)
	}
	return Pattern{text: text, rule: compat.Rule(rule), name: name}, nil
}

// String returns the pattern as it was given.
func (p Pattern) String() string { return p.text }

func (p Pattern) matches(f compat.Finding) bool {
	return (p.rule == "" || p.rule == f.Rule) && (p.name == "" || glob.Match(p.name, f.Name))
}

// Ignore drops the findings that a pattern selects, and counts them. It returns
// the patterns that selected none.
func (r *Report) Ignore(patterns []Pattern) (unused []Pattern) {
	used := map[Pattern]bool{}
	for i := range r.Results {
		res := &r.Results[i]
		res.Findings = slices.DeleteFunc(res.Findings, func(f compat.Finding) bool {
			drop := false
			for _, p := range patterns {
				if p.matches(f) {
					drop, used[p] = true, true
				}
			}
			if drop {
				res.ignored++
			}
			return drop
		})
	}
	return slices.DeleteFunc(slices.Clone(patterns), func(p Pattern) bool { return used[p] })
}
