package static

import (
	"slices"
	"strings"
)

// An expr is a run of tokens. Since brackets are single tokens, cutting it at its loosest operator parses it.
type expr []token

func (t token) is(text string) bool { return t.kind != group && t.text == text }

func (t token) isParens() bool { return t.kind == group && t.text == "(" }

func (e expr) index(text string) int {
	return slices.IndexFunc(e, func(t token) bool { return t.is(text) })
}

func (e expr) startsWith(texts ...string) bool {
	return len(e) > 0 && slices.ContainsFunc(texts, e[0].is)
}

func (e expr) isOneOf(texts ...string) bool { return len(e) == 1 && e.startsWith(texts...) }

// split cuts e at each such operator or keyword. A trailing one, as a comma may be, starts no part.
func (e expr) split(text string) []expr {
	var parts []expr
	for len(e) > 0 {
		i := e.index(text)
		if i < 0 {
			return append(parts, e)
		}
		parts, e = append(parts, e[:i]), e[i+1:]
	}
	return parts
}

func (e expr) cutSuffix(texts ...string) (expr, bool) {
	n := len(e) - len(texts)
	if n < 0 || !slices.EqualFunc(e[n:], texts, token.is) {
		return e, false
	}
	return e[:n], true
}

// bare removes the parentheses around all of e.
func (e expr) bare() expr {
	for len(e) == 1 && e[0].isParens() {
		e = e[0].inner()
	}
	return e
}

// conditional cuts "yes if condition else no".
func (e expr) conditional() (yes, condition, no expr, ok bool) {
	i, j := e.index("if"), e.index("else")
	if i <= 0 || j < i {
		return nil, nil, nil, false
	}
	return e[:i], e[i+1 : j], e[j+1:], true
}

// afterPrefix removes what a statement has before its first operand: a keyword, or the target of an assignment.
func (e expr) afterPrefix() expr {
	if e.startsWith("if", "elif", "while", "return", "assert") {
		return e[1:]
	}
	return e[e.index("=")+1:]
}

// endsInSerial reports whether e is the host's connection to an MCU, by the names that the host gives it.
func (e expr) endsInSerial() bool {
	if n := len(e); n > 0 && e[n-1].isParens() {
		e = e[:n-1]
	}
	return len(e) > 0 && e[len(e)-1:].isOneOf("serial", "_serial", "get_serial")
}

// path returns e as "name" or "self.name", or nothing if it is more than names and dots.
func (e expr) path() string {
	var path strings.Builder
	for i, t := range e {
		if i%2 == 0 && t.kind != word || i%2 == 1 && !t.is(".") {
			return ""
		}
		path.WriteString(t.text)
	}
	return path.String()
}

// called cuts "receiver.name(arguments)", or "name(arguments)".
func (e expr) called() (receiver expr, name string, args arguments, ok bool) {
	n := len(e)
	if n < 2 || !e[n-1].isParens() || e[n-2].kind != word {
		return nil, "", nil, false
	}
	receiver, ok = e[:n-2].cutSuffix(".")
	isChain := !slices.ContainsFunc(receiver, func(t token) bool { return t.kind == operator && !t.is(".") })
	return receiver, e[n-2].text, e[n-1].inner().split(","), ok && isChain || n == 2
}

// firstWordOf cuts "whole.split()[0]", by which a format gives its name.
func (e expr) firstWordOf() (whole expr, ok bool) {
	n := len(e) - 1
	if n < 0 || e[n].text != "[" || !e[n].inner().isOneOf("0") {
		return nil, false
	}
	whole, name, args, ok := e[:n].called()
	return whole, ok && name == "split" && (args == nil || args[0].constant() == " ")
}

// arguments are those of a call, each with its keyword if it has one.
type arguments []expr

// find returns the argument at an index or with a keyword, or nil. It returns a starred one that may hold it.
func (args arguments) find(index int, keyword string) expr {
	var starred expr
	for i, arg := range args {
		switch named := len(arg) > 2 && arg[1].is("="); {
		case named && arg[0].is(keyword):
			return arg[2:]
		case arg.startsWith("*"):
			starred = arg
		case !named && i == index && starred == nil:
			return arg
		}
	}
	return starred
}
