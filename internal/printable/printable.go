// Package printable keeps text from a dictionary inert in terminals, logs and
// comments.
package printable

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// String returns s with everything that is not printable written as a Go escape:
// line ends, terminal controls, direction overrides and invalid UTF-8. Other
// text, quotes and backslashes included, is unchanged.
func String(s string) string {
	if !strings.ContainsFunc(s, suspect) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		if suspect(r) {
			quoted := strconv.Quote(s[:n])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(s[:n])
		}
		s = s[n:]
	}
	return b.String()
}

func suspect(r rune) bool {
	return (r < ' ' || r > '~') && (r == utf8.RuneError || !strconv.IsPrint(r))
}
