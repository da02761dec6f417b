package describe

import (
	"fmt"
	"path"
	"slices"
	"strings"
)

// A Filter passes the names that match any of its patterns. An empty one passes all.
type Filter []string

// NewFilter returns a filter of globs and plain words. A word matches every name that
// contains it. Letter case is ignored.
func NewFilter(patterns []string) (Filter, error) {
	var f Filter
	for _, pattern := range patterns {
		if _, err := path.Match(pattern, ""); err != nil && isGlob(pattern) {
			return nil, fmt.Errorf("--filter %q: %w", pattern, err)
		}
		f = append(f, fold(strings.TrimSpace(pattern)))
	}
	return f, nil
}

func (f Filter) passes(name string) bool {
	if len(f) == 0 {
		return true
	}
	name = fold(name)
	return slices.ContainsFunc(f, func(pattern string) bool {
		matches, _ := path.Match(pattern, name) // NewFilter has checked the globs
		return matches || strings.Contains(name, pattern)
	})
}

// equals is for names with a prefix that would match too much: "on" is in every OnX.
func (f Filter) equals(name string) bool { return slices.Contains(f, fold(name)) }

func isGlob(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

// fold also hides the slash in "gpiochip0/gpio5", which * would not match.
func fold(s string) string { return strings.ReplaceAll(strings.ToLower(s), "/", "\x00") }
