package describe

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/glob"
)

// A Filter passes the names that match any of its patterns. An empty one passes all.
type Filter []string

// NewFilter returns a filter of globs and plain words. A word matches every name that
// contains it. Letter case is ignored.
func NewFilter(patterns []string) (Filter, error) {
	var f Filter
	for _, pattern := range patterns {
		if !glob.Valid(pattern) && isGlob(pattern) {
			return nil, fmt.Errorf("--filter %q: %w", pattern, path.ErrBadPattern)
		}
		f = append(f, strings.ToLower(strings.TrimSpace(pattern)))
	}
	return f, nil
}

func (f Filter) passes(name string) bool {
	if len(f) == 0 {
		return true
	}
	name = strings.ToLower(name)
	return slices.ContainsFunc(f, func(pattern string) bool {
		return glob.Match(pattern, name) || strings.Contains(name, pattern)
	})
}

// equals is for names with a prefix that would match too much: "on" is in every OnX.
func (f Filter) equals(name string) bool { return slices.Contains(f, strings.ToLower(name)) }

func isGlob(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }
