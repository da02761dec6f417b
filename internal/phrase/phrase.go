// Package phrase takes words off a line of text, and puts a number before a noun.
//
//	word, rest := phrase.CutWord("set speed 5") // "set", "speed 5"
//	text := phrase.Count(2, "block")            // "2 blocks"
package phrase

import (
	"strconv"
	"strings"
	"unicode"
)

// CutWord returns text up to its first white space, and the rest without the white space around it.
func CutWord(text string) (word, rest string) {
	if end := strings.IndexFunc(text, unicode.IsSpace); end >= 0 {
		return text[:end], strings.TrimSpace(text[end:])
	}
	return text, ""
}

// Count returns a number and its noun, which gets an s unless the number is 1.
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(int64(n), 10) + " " + noun
}
