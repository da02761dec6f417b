package static

import (
	"fmt"
	"slices"
	"strings"
)

type tokenKind uint8

const (
	word     tokenKind = iota + 1 // a name, a keyword or a number
	operator                      // or punctuation
	literal                       // a string
	group                         // brackets, with all that they enclose
)

type position struct{ line, column int32 }

func (p position) before(q position) bool {
	return p.line < q.line || p.line == q.line && p.column < q.column
}

// A token is kept small, since tokens are most of the memory that a check takes.
type token struct {
	kind tokenKind
	text string // of a group: its opening bracket; of a literal: nothing
	position
	content *content // of a group or a literal
}

type content struct {
	inner  expr    // of a group
	pieces []piece // of a literal
}

func (t token) inner() expr {
	if t.content == nil {
		return nil
	}
	return t.content.inner
}

func (t token) pieces() []piece {
	if t.content == nil {
		return nil
	}
	return t.content.pieces
}

// A line is a logical line: brackets and backslashes join those of the file.
type line struct {
	indent   int
	tokens   expr
	optional bool // whether a kgen:optional comment is above it or in it
}

const (
	maxNesting        = 200 // as in Python
	optionalDirective = "kgen:optional"
)

// A lexer cuts Python 2 or 3 into tokens. After an error it behaves as at the end of the file.
type lexer struct {
	source    string
	offset    int
	row       int
	rowOffset int
	depth     int
	pending   expr // the tokens of all brackets that are still open, outermost first
	optional  bool // whether the directive was seen since the last logical line
	err       error
}

// lex calls a function with each logical line. An error starts with its line number.
func lex(source string, each func(line)) error {
	source = strings.ReplaceAll(strings.ReplaceAll(source, "\r\n", "\n"), "\r", "\n")
	l := &lexer{source: source, row: 1}
	if strings.Contains(source, "\x00") {
		l.fail(1, "it holds a zero byte; save it as UTF-8")
	}
	for l.rest() != "" {
		indent := 0
		for _, c := range l.take(len(l.rest()) - len(strings.TrimLeft(l.rest(), " \t\f"))) {
			switch c {
			case '\t':
				indent += 8 - indent%8
			case ' ':
				indent++
			}
		}
		if tokens := l.tokens("\n"); len(tokens) > 0 {
			each(line{indent, tokens, l.optional})
			l.optional = false
		}
		l.take(1)
	}
	return l.err
}

func (l *lexer) rest() string { return l.source[l.offset:] }

func (l *lexer) take(n int) string {
	text := l.rest()[:min(n, len(l.rest()))]
	if i := strings.LastIndexByte(text, '\n'); i >= 0 {
		l.row, l.rowOffset = l.row+strings.Count(text, "\n"), l.offset+i+1
	}
	l.offset += len(text)
	return text
}

func (l *lexer) fail(row int, why string) {
	if l.err == nil {
		l.err = fmt.Errorf("%d: %s", row, why)
	}
	l.offset = len(l.source)
}

// tokens reads up to one of the bytes in until, which it leaves, or to the end.
func (l *lexer) tokens(until string) expr {
	if l.depth++; l.depth > maxNesting {
		l.fail(l.row, "brackets are nested too deeply")
	}
	start := len(l.pending)
	l.readUntil(until)
	tokens := append(expr(nil), l.pending[start:]...) // a copy, with no room to spare
	l.pending = l.pending[:start]
	l.depth--
	return tokens
}

func (l *lexer) readUntil(until string) {
	for l.rest() != "" {
		rest := l.rest()
		switch c := rest[:1]; {
		case strings.ContainsAny(c, until) && !strings.HasPrefix(rest, "!="):
			return
		case strings.ContainsAny(c, " \t\f\n"):
			l.take(1)
		case strings.HasPrefix(rest, "\\\n"):
			l.take(2)
		case c == "#":
			comment, _, _ := strings.Cut(rest, "\n")
			words := strings.Fields(l.take(len(comment))[1:])
			l.optional = l.optional || len(words) > 0 && strings.TrimRight(words[0], ":,") == optionalDirective
		case strings.ContainsAny(c, ")]}"):
			l.fail(l.row, "this "+c+" closes nothing")
		default:
			t := l.token() // which may move l.pending
			l.pending = append(l.pending, t)
		}
	}
}

var (
	closers        = map[string]string{"(": ")", "[": "]", "{": "}"}
	stringPrefixes = []string{"", "r", "u", "b", "f", "t", "br", "rb", "ur", "fr", "rf", "tr", "rt"}
)

func (l *lexer) token() token {
	t, rest := token{position: position{int32(l.row), int32(l.offset - l.rowOffset + 1)}}, l.rest()
	name := rest[:len(rest)-len(strings.TrimLeftFunc(rest, isWordRune))]
	switch after := rest[len(name):]; {
	case after != "" && (after[0] == '"' || after[0] == '\'') && slices.Contains(stringPrefixes, strings.ToLower(name)):
		t.kind, t.content = literal, &content{pieces: l.literal(strings.ToLower(l.take(len(name))))}
	case name != "":
		t.kind, t.text = word, l.take(len(name))
	case closers[rest[:1]] != "":
		t.kind, t.text = group, l.take(1)
		t.content = &content{inner: l.tokens(closers[t.text])}
		if l.take(1) == "" {
			l.fail(int(t.line), "this "+t.text+" is never closed")
		}
	case len(rest) > 1 && rest[1] == '=' && strings.ContainsAny(rest[:1], "=!<>+-*/%&|^@:"):
		t.kind, t.text = operator, l.take(2)
	default:
		t.kind, t.text = operator, l.take(1)
	}
	return t
}

func isWordRune(r rune) bool {
	return r == '_' || r >= 0x80 || '0' <= r && r <= '9' || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
}
