package timeline

import (
	"regexp"
	"strings"
)

var (
	colour     = regexp.MustCompile("\x1b\\[[0-9;]*[mK]")
	typography = strings.NewReplacer("\u00a0", " ", "‘", "'", "’", "'", "“", `"`, "”", `"`, "\x00", "")
)

// PlainLine undoes what befalls a line of a log on its way: the colours of a terminal, the curly
// quotes and no-break spaces of a forum, and the zeros that a loss of power leaves.
func PlainLine(line string) string {
	// Most lines have none of these, and a search for one byte is quick.
	has := func(first byte) bool { return strings.IndexByte(line, first) >= 0 }
	if has('\x1b') {
		line = colour.ReplaceAllString(line, "")
	}
	if has("\u00a0"[0]) || has("‘"[0]) || has(0) {
		line = typography.Replace(line)
	}
	return line
}
