// Package lazyre compiles regular expressions at their first use, so that kgen's
// other commands do not wait for the generator's when they start.
package lazyre

import (
	"regexp"
	"sync"
)

// New returns a function that gives the compiled pattern, which must be valid.
func New(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}
