// Package directive parses the //kgen: comments with which Go source declares a firmware.
//
//	d, err := directive.Parse("//kgen:object max=2")
//	d.Options["max"] // "2"
//
// It knows which words and options each directive takes, and what each may mark. What
// their values mean is left to its caller. A directive is one line, and what is kept of it grows only with
// the length of that line.
package directive

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/internal/yamlread"
)

// Prefix starts every directive.
const Prefix = "//kgen:"

// A Directive is one parsed comment line.
type Directive struct {
	Name    string
	Words   []string          // those that are no option, in order
	Options map[string]string // a flag has the value ""
}

// Has reports whether the directive has a flag or an option.
func (d *Directive) Has(option string) bool {
	_, ok := d.Options[option]
	return ok
}

// String returns the directive's start, such as "//kgen:object".
func (d *Directive) String() string { return Prefix + d.Name }

// Marks returns what the directive may stand on.
func (d *Directive) Marks() Target { return grammar[d.Name].marks }

// Repeats reports whether one declaration may have the directive several times.
func (d *Directive) Repeats() bool { return grammar[d.Name].repeats }

var lookalike = lazyre.New(`(?i)^/[/*]\s*kgen\s*:\s*([a-z]+)\b`)

// Parse reads the text of a comment, with its slashes. It returns nil and no error for a
// comment that is not about firmware.
func Parse(comment string) (*Directive, error) {
	line, ok := strings.CutPrefix(comment, Prefix)
	name, rest := phrase.CutWord(line)
	if !ok || name == "" {
		if m := lookalike().FindStringSubmatch(comment); m != nil && grammar[m[1]].marks != 0 {
			return nil, fmt.Errorf("this comment looks like a directive, but is none; write %s%s, with no space", Prefix, m[1])
		}
		return nil, nil
	}
	if name == ofCheck {
		return nil, nil
	}
	rule, ok := grammar[name]
	if !ok {
		return nil, fmt.Errorf("unknown directive %.80q%s", Prefix+name, yamlread.Choices(name, "directives", slices.Collect(maps.Keys(grammar))))
	}
	d := &Directive{Name: name, Options: map[string]string{}}
	if err := d.read(rule, rest); err != nil {
		return nil, fmt.Errorf("%v: %w", d, err)
	}
	return d, nil
}

func (d *Directive) read(rule rule, rest string) error {
	if rule.words == wholeLine && rest != "" && rest[0] != '"' {
		d.Words = []string{rest}
		return nil
	}
	for ; rest != "" && !strings.HasPrefix(rest, "//"); rest = strings.TrimSpace(rest) {
		key, isOption := "", false
		if word, _ := phrase.CutWord(rest); rest[0] != '"' && rule.words != pairs && strings.Contains(word, "=") {
			key, rest, isOption = strings.Cut(rest, "=")
		}
		value, after, err := cutValue(rest)
		if err != nil {
			return err
		}
		if rest = after; isOption {
			err = d.addOption(rule, key, value)
		} else {
			err = d.addWord(rule, value)
		}
		if err != nil {
			return err
		}
	}
	if len(d.Words) == 0 && rule.example != "" {
		return fmt.Errorf("it needs more, as in %v %s", d, rule.example)
	}
	return nil
}

func (d *Directive) addOption(rule rule, key, value string) error {
	switch {
	case slices.Contains(rule.flags, key):
		return fmt.Errorf("%s takes no value; write it alone, or leave it out", key)
	case !slices.Contains(rule.options, key):
		return rule.unknown(key)
	case value == "":
		return fmt.Errorf("%s= needs a value, with no space before it", key)
	}
	return d.set(key, value)
}

func (d *Directive) addWord(rule rule, word string) error {
	switch {
	case slices.Contains(rule.flags, word):
		return d.set(word, "")
	case rule.words == wholeLine && len(d.Words) > 0:
		return errors.New("something follows the closing quote")
	case rule.words != none:
		d.Words = append(d.Words, word)
		return nil
	case slices.Contains(rule.options, word):
		return fmt.Errorf("%s needs a value: write %[1]s=VALUE, with no space", word)
	default:
		return rule.unknown(word)
	}
}

func (d *Directive) set(key, value string) error {
	if d.Has(key) {
		return fmt.Errorf("%s is given twice", key)
	}
	d.Options[key] = value
	return nil
}

func (r rule) unknown(option string) error {
	known := slices.Concat(r.flags, r.options)
	if len(known) == 0 {
		return fmt.Errorf("it takes no option, and %.80q is given", option)
	}
	return fmt.Errorf("unknown option %.80q%s", option, yamlread.Choices(option, "options", known))
}

// cutValue reads a word, or a Go string in double quotes.
func cutValue(s string) (value, rest string, err error) {
	if !strings.HasPrefix(s, `"`) {
		value, rest = phrase.CutWord(s)
		return value, rest, nil
	}
	quoted, err := strconv.QuotedPrefix(s)
	if err == nil {
		value, err = strconv.Unquote(quoted)
	}
	if err != nil {
		return "", "", fmt.Errorf("%.40q is no Go string; check its closing quote", s)
	}
	return value, s[len(quoted):], nil
}
