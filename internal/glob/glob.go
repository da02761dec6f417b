// Package glob matches the names in a dictionary against a user's patterns.
package glob

import (
	"path"
	"strings"
)

// Match reports whether name is pattern itself, as the text of an output line may
// be, or matches it with *, ? and [a-z]. A slash is nothing special: * matches
// "gpiochip0/gpio5".
func Match(pattern, name string) bool {
	matched, _ := path.Match(hideSlashes(pattern), hideSlashes(name))
	return matched || pattern == name
}

// Valid reports whether pattern is well formed.
func Valid(pattern string) bool {
	_, err := path.Match(pattern, "")
	return err == nil
}

func hideSlashes(s string) string { return strings.ReplaceAll(s, "/", "\x00") }
