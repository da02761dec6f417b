package static

import (
	"strings"

	"github.com/kgen-project/kgen/internal/pyliteral"
)

// A piece is some text of a string, and the field of an f-string that follows it, if any.
type piece struct {
	text  string
	field expr
}

// literal reads a string from its opening quote.
func (l *lexer) literal(prefix string) []piece {
	row, quote := l.row, l.rest()[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(l.rest(), triple) {
		quote = triple
	}
	l.take(len(quote))
	raw, formatted := strings.Contains(prefix, "r"), strings.ContainsAny(prefix, "ft")

	var pieces []piece
	var text strings.Builder
	for {
		switch rest := l.rest(); {
		case rest == "" || rest[0] == '\n' && len(quote) == 1:
			l.fail(row, "this string is never closed")
			return nil
		case strings.HasPrefix(rest, quote):
			l.take(len(quote))
			return append(pieces, piece{text: text.String()})
		case formatted && (strings.HasPrefix(rest, "{{") || strings.HasPrefix(rest, "}}")):
			text.WriteString(l.take(2)[:1])
		case formatted && rest[0] == '{':
			pieces = append(pieces, piece{text.String(), l.field()})
			text.Reset()
		case rest[0] != '\\' || formatted && strings.HasPrefix(rest, `\{`):
			text.WriteString(l.take(1))
		case raw:
			text.WriteString(l.take(2))
		default:
			text.WriteString(l.escape())
		}
	}
}

func (l *lexer) escape() string {
	rest := l.rest()
	switch {
	case strings.HasPrefix(rest, "\\\n"):
		l.take(2)
		return ""
	case strings.HasPrefix(rest, `\N{`):
		l.take(max(strings.IndexByte(rest, '}')+1, 2))
		return hole
	}
	r, _, tail, ok := pyliteral.CutEscape(rest)
	if !ok { // Python keeps an escape that it does not know
		return l.take(2)
	}
	l.take(len(rest) - len(tail))
	return string(r)
}

// field reads "{expression!conversion:specification}" in an f-string.
func (l *lexer) field() expr {
	l.take(1)
	value := l.tokens("}!:")
	if !strings.HasPrefix(l.rest(), "}") || len(value) == 0 {
		// A conversion or a specification changes the text. The added token makes
		// the value count as unknown.
		value = append(value, token{kind: operator, text: ":"})
	}
	for open := 1; open > 0 && l.rest() != ""; {
		switch l.take(1) {
		case "{":
			open++
		case "}":
			open--
		}
	}
	return value
}
