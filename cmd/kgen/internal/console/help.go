package console

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/describe"
	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
)

// Help returns how to use the console.
func Help() string {
	var text strings.Builder
	text.WriteString(`Type a command with its parameters: debug_ping data=c0ffee. A value may be an
expression in braces, with the variables clock (the MCU's time) and freq (its
ticks in a second): clock={clock + freq * .2}. A # starts a comment.
`)
	for _, b := range builtins() {
		text.WriteString("\n" + b.String())
	}
	return text.String()
}

func (b builtin) String() string { return fmt.Sprintf("  %-31s %s", b.name+" "+b.args, b.summary) }

func (s *session) help(_ context.Context, name string) error {
	if name == "" {
		s.display.print(strings.Split(Help(), "\n")...)
		return nil
	}
	if b, ok := s.builtin(name); ok {
		s.display.print(b.String())
		return nil
	}
	var lines []string
	for _, kind := range []parse.Kind{parse.Command, parse.Response} {
		if m := s.dict.Lookup(kind, name); m != nil {
			lines = append(lines, s.explain(m)...)
		}
	}
	if e := s.dict.Enumeration(name); e != nil {
		lines = append(lines, "enumeration "+name)
		lines = append(lines, describe.Wrap("", s.firmware.Enumeration(name))...)
		for _, r := range describe.Ranges(e) {
			lines = append(lines, "  "+r.String())
		}
	}
	if words := s.firmware.Object(name); words != "" {
		lines = append(append(lines, "object "+name), describe.Wrap("", words)...)
	}
	if value, ok := s.dict.Text(name); ok {
		lines = append(append(lines, "constant "+name+"="+value), describe.Wrap("", s.firmware.Constant(name))...)
	}
	if len(lines) == 0 {
		return fmt.Errorf("the firmware has no %.80q%s", name, suggest.Hint(suggest.Near(name, slices.Values(s.topics()))))
	}
	s.display.print(lines...)
	return nil
}

// topics returns all that HELP knows of.
func (s *session) topics() []string {
	topics := slices.Concat(s.names(parse.Command), s.names(parse.Response), builtinNames())
	for _, e := range s.dict.Enumerations {
		topics = append(topics, e.Name)
	}
	for _, c := range s.dict.Constants {
		topics = append(topics, c.Name)
	}
	return topics
}

func builtinNames() []string {
	var names []string
	for _, b := range builtins() {
		names = append(names, b.name)
	}
	return names
}

func (s *session) explain(m *parse.Message) []string {
	lines := []string{fmt.Sprintf("%v %s", m.Kind, m.Format)}
	means := s.firmware.Message(m)
	described := describe.NewMessage(s.firmware, m)
	lines = append(lines, describe.Wrap("", described.Words())...)
	width := 0
	for _, p := range m.Params {
		width = max(width, len(p.Name))
	}
	for i, p := range m.Params {
		lines = append(lines, fmt.Sprintf("  %-*s  %s", width, p.Name, values(p, means.Params[i])))
		lines = append(lines, describe.Wrap(strings.Repeat(" ", width+4), described.Params[i].Words())...)
	}
	if q, ok := s.queries[m.Name]; ok && m.Kind == parse.Command {
		lines = append(lines, "It is answered by "+q.Response.Format)
	}
	return lines
}

// values says what a parameter with this meaning takes.
func values(p parse.Param, means meaning.Param) string {
	const shown = 4
	switch {
	case p.Type == parse.Buffer:
		return `bytes, as hex (c0ffee) or b'text\x00'`
	case p.Enum != nil:
		var names []string
		for i, r := range describe.Ranges(p.Enum) {
			if i == shown {
				names = append(names, "and more (HELP "+p.Enum.Name+")")
				break
			}
			names = append(names, r.String())
		}
		return strings.Join(append(names, "or ?N for the number N"), ", ")
	}
	lo, hi := means.Range()
	numbers := fmt.Sprintf("%d to %d", lo, hi)
	switch {
	case means.Type == meaning.Scaled:
		return fmt.Sprintf("%s to %s, or on the wire %s", meanings.Quantity(means, lo), meanings.Quantity(means, hi), numbers)
	case means.Type == meaning.Flags:
		return "any of " + strings.Join(valueNames(means), "|") + ", or " + numbers
	case len(valueNames(means)) > 0:
		return strings.Join(valueNames(means), ", ") + ", or " + numbers
	default:
		return numbers
	}
}

func valueNames(means meaning.Param) (names []string) {
	for _, v := range meanings.Names(means) {
		names = append(names, v.Name)
	}
	return names
}

func (s *session) list(_ context.Context, text string) error {
	lines := []string{"MCU commands:"}
	for _, m := range s.dict.Messages {
		if m.Kind == parse.Command && strings.Contains(strings.ToLower(m.Name), strings.ToLower(text)) {
			lines = append(lines, "  "+m.Format)
		}
	}
	lines = append(lines, "Console commands:", "  "+strings.Join(builtinNames(), " "), "Variables:")
	scope := s.scope()
	for _, name := range slices.Sorted(maps.Keys(scope)) {
		lines = append(lines, fmt.Sprintf("  %s: %v", name, scope[name]))
	}
	s.display.print(lines...)
	return nil
}
