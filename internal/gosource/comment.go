package gosource

import (
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/dave/jennifer/jen"
)

// proseWidth is where the text of a comment wraps.
const proseWidth = 88

var listItem = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^\s*([-*+]|\d+[.)]) `) })

// Comment returns paragraphs as comment lines, and leaves out the empty ones. A blank
// line starts another, a line that is indented is code, and lists stay lists. Whatever
// the text, it can neither end the comment nor be a directive.
func Comment(paragraphs ...string) *jen.Statement {
	lines := commentLines(paragraphs)
	if len(lines) == 0 {
		return jen.Null()
	}
	return jen.Comment(strings.Join(lines, "\n"))
}

// Remark returns text as a comment that does not wrap, for the end of a line of code.
func Remark(text string) *jen.Statement { return jen.Comment("// " + defuse(text)) }

func commentLines(paragraphs []string) []string {
	var lines []string
	for _, text := range paragraphs {
		for paragraph := range strings.SplitSeq(strings.ReplaceAll(text, "\r\n", "\n"), "\n\n") {
			if strings.TrimSpace(paragraph) != "" {
				lines = append(append(lines, ""), layOut(paragraph)...)
			}
		}
	}
	for i, line := range lines {
		if line != "" && line[0] != '\t' {
			line = " " + line
		}
		lines[i] = "//" + defuse(line)
	}
	return lines[min(1, len(lines)):]
}

// layOut breaks one paragraph into lines.
func layOut(paragraph string) []string {
	var lines, words []string
	first, hanging := "", "" // the indents of the text in words
	flush := func() {
		lines = append(lines, wrap(words, first, hanging)...)
		words = nil
	}
	for line := range strings.Lines(paragraph) {
		indented := line[0] == ' ' || line[0] == '\t'
		switch {
		case listItem().MatchString(line):
			flush()
			words, first, hanging = strings.Fields(line), "  ", "    "
		case indented && hanging == "":
			flush()
			lines = append(lines, "\t"+strings.TrimSpace(line))
		case !indented && hanging != "":
			flush()
			words, first, hanging = strings.Fields(line), "", ""
		default:
			words = append(words, strings.Fields(line)...)
		}
	}
	flush()
	return lines
}

func wrap(words []string, first, hanging string) []string {
	var lines []string
	for indent := first; len(words) > 0; indent = hanging {
		n, width := 1, len(indent)+utf8.RuneCountInString(words[0])
		for ; n < len(words); n++ {
			if width += 1 + utf8.RuneCountInString(words[n]); width > proseWidth {
				break
			}
		}
		lines, words = append(lines, indent+strings.Join(words[:n], " ")), words[n:]
	}
	return lines
}

// defuse escapes the characters of a comment line that are invisible or steer the
// display, and a word that the go command would take for a build constraint.
func defuse(line string) string {
	line = strings.Replace(line, "+build", `\x2bbuild`, 1)
	if utf8.ValidString(line) && !strings.ContainsFunc(line, isHidden) {
		return line
	}
	var b strings.Builder
	for _, r := range line {
		if isHidden(r) {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(string(r)), `"`))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func isHidden(r rune) bool {
	isPlain := r == '\t' || ' ' <= r && r <= '~'
	return !isPlain && unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp)
}
