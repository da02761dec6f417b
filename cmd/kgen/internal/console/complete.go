package console

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
)

// complete extends the text before the cursor as far as is certain. If it can add
// nothing, it returns what there is to choose from.
func (s *session) complete(before string) (completed string, choices []string) {
	word, candidates := s.candidates(before)
	matching := func(fold func(string) string) []string {
		return slices.DeleteFunc(slices.Clone(candidates), func(c string) bool {
			return !strings.HasPrefix(fold(c), fold(word)) || printable.String(c) != c
		})
	}
	if choices = matching(func(s string) string { return s }); len(choices) == 0 {
		choices = matching(strings.ToLower)
	}
	if len(choices) == 0 {
		return before, nil
	}
	common := choices[0]
	for _, c := range choices {
		for !strings.HasPrefix(c, common) || !utf8.ValidString(common) {
			common = common[:len(common)-1]
		}
	}
	if len(common) >= len(word) && common != word {
		return strings.TrimSuffix(before, word) + common, nil
	}
	return before, choices
}

// candidates returns the word being typed and all that it could become, each with
// the space or = that comes next.
func (s *session) candidates(before string) (word string, all []string) {
	if strings.LastIndexByte(before, '{') > strings.LastIndexByte(before, '}') {
		stem := strings.TrimRightFunc(before, func(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) })
		return before[len(stem):], slices.Sorted(maps.Keys(s.scope()))
	}
	words := splitWords(before)
	words, word = words[:len(words)-1], words[len(words)-1]
	if len(words) == 0 {
		return word, withSpace(slices.Concat(s.names(parse.Command), builtinNames()))
	}
	b, _ := s.builtin(words[0])
	switch usage := strings.Fields(b.args); {
	case b.name == "":
	case b.name == "HELP" && len(words) == 1:
		return word, withSpace(s.topics())
	case slices.Contains(usage, "RESPONSE") && len(words) == 1:
		return word, withSpace(s.names(parse.Response))
	case !slices.Contains(usage, "COMMAND") || len(words) < len(usage):
		return word, nil
	case len(words) == len(usage):
		return word, withSpace(s.names(parse.Command))
	default:
		words = words[len(usage):]
	}
	if command := s.dict.Lookup(parse.Command, words[0]); command != nil {
		return s.parameterCandidates(command, words[1:], word)
	}
	return word, nil
}

func (s *session) parameterCandidates(command *parse.Message, given []string, typed string) (word string, all []string) {
	if name, value, ok := strings.Cut(typed, "="); ok {
		if i := command.Index(name); i >= 0 {
			return valueCandidates(command.Params[i], s.firmware.Message(command).Params[i], value)
		}
		return value, nil
	}
	for _, p := range command.Params {
		if !slices.ContainsFunc(given, func(word string) bool { return strings.HasPrefix(word, p.Name+"=") }) {
			all = append(all, p.Name+"=")
		}
	}
	if typed == "" && len(all) > 0 {
		all = all[:1] // each is needed, so go through them in order
	}
	return typed, all
}

// valueCandidates completes a name, the last of some flags, or the unit of a scaled number.
func valueCandidates(declared parse.Param, means meaning.Param, typed string) (word string, all []string) {
	switch {
	case declared.Enum != nil:
		return typed, withSpace(slices.Collect(declared.Enum.Names()))
	case means.Type == meaning.Flags:
		return typed[strings.LastIndexByte(typed, '|')+1:], valueNames(means)
	case means.Type == meaning.Scaled:
		if unit := strings.TrimLeft(typed, "+-.0123456789"); unit != typed {
			return unit, withSpace([]string{meanings.Unit(means)})
		}
	}
	return typed, withSpace(valueNames(means))
}

// splitWords splits at spaces outside braces. The last word is empty after a space.
func splitWords(text string) []string {
	words, inBraces := []string{""}, false
	for _, r := range text {
		inBraces = r == '{' || inBraces && r != '}'
		if last := &words[len(words)-1]; r != ' ' || inBraces {
			*last += string(r)
		} else if *last != "" {
			words = append(words, "")
		}
	}
	return words
}

func withSpace(names []string) []string {
	for i := range names {
		names[i] += " "
	}
	return names
}

// columns lays choices out for a terminal of this width, in a few rows at most.
func columns(choices []string, width int) []string {
	const maxRows = 20
	cell := 1 + len(slices.MaxFunc(choices, func(a, b string) int { return len(a) - len(b) }))
	var rows []string
	perRow := max(1, (width-1)/cell)
	for row := range slices.Chunk(choices, perRow) {
		if len(rows) == maxRows {
			return append(rows, fmt.Sprintf("and %d more", len(choices)-maxRows*perRow))
		}
		var line strings.Builder
		for _, choice := range row {
			fmt.Fprintf(&line, "%-*s", cell, choice)
		}
		rows = append(rows, strings.TrimRight(line.String(), " "))
	}
	return rows
}
