package codec

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/internal/pyliteral"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
)

const blanks = " \t\r\n"

// Parse reads a command or a response in the protocol's text form:
//
//	config_spi_shutdown oid=1 spi_oid=0 shutdown_msg=b'\x00\xff'
//
// It takes all that String prints for them. Parameters may come in any order,
// integers in hex with 0x, and buffers in plain hex as in Klipper's console.
func (b *Binding) Parse(text string) (Untyped, error) {
	if b == nil || b.dict == nil {
		return Untyped{}, errUnbound
	}
	name, rest := cutWord(strings.TrimLeft(text, blanks))
	var err error
	for _, kind := range []parse.Kind{Command, Response} { // one name may be both
		if m := b.dict.Lookup(kind, name); m != nil {
			u, failure := parseArgs(m, rest)
			if failure == nil {
				return u, nil
			}
			if err == nil {
				err = failure
			}
		}
	}
	if err == nil {
		err = b.unknownMessage(name)
	}
	return Untyped{}, err
}

func (b *Binding) unknownMessage(name string) error {
	switch name + " " {
	case " ":
		return errors.New("want a message, got an empty line")
	case outputPrefix:
		return errors.New("an output line cannot be read back from its text")
	}
	near := suggest.Near(name, func(yield func(string) bool) {
		for _, m := range b.dict.Messages {
			if m.Kind != Output && !yield(m.Name) {
				return
			}
		}
	})
	return fmt.Errorf("unknown message %.80q%s", name, suggest.Hint(near))
}

func cutWord(s string) (word, rest string) {
	if i := strings.IndexAny(s, blanks); i >= 0 {
		return s[:i], s[i:]
	}
	return s, ""
}

func parseArgs(m *parse.Message, rest string) (Untyped, error) {
	u := Untyped{Message: m, Args: make([]Arg, len(m.Params))}
	given := make([]bool, len(m.Params))
	fail := func(format string, args ...any) (Untyped, error) {
		return Untyped{}, fmt.Errorf("%s: %s; expected %s", m.Name, fmt.Sprintf(format, args...), m.Format)
	}
	for {
		if rest = strings.TrimLeft(rest, blanks); rest == "" {
			break
		}
		word, _ := cutWord(rest)
		name, _, ok := strings.Cut(word, "=")
		i := m.Index(name)
		switch {
		case !ok:
			return fail("%.80q is not of the form name=value", word)
		case i < 0:
			return fail("unknown parameter %.80q", name)
		case given[i]:
			return fail("parameter %s is given twice", name)
		}
		given[i], rest = true, rest[len(name)+1:]

		var err error
		switch arg, p := &u.Args[i], &m.Params[i]; {
		case p.Type == parse.Buffer:
			if arg.Bytes, rest, err = cutBuffer(rest); err != nil {
				return fail("%s: %v", name, err)
			}
		case p.Enum != nil:
			arg.Name, rest = cutName(m, i, rest)
			if arg.Int, err = valueOf(m, i, arg.Name); err != nil {
				return Untyped{}, err
			}
		default:
			word, rest = cutWord(rest)
			if arg.Int, ok = parseInt(word); !ok {
				return fail("%s=%.80q is not a 32-bit integer", name, word)
			}
		}
	}
	for i, ok := range given {
		if !ok {
			return fail("parameter %s is missing", m.Params[i].Name)
		}
	}
	return u, nil
}

// cutName reads the name given to m's parameter i. Names are printed bare, and
// static strings hold spaces, quotes and even "=", so it takes the longest known
// name that ends where another parameter starts or the line ends.
func cutName(m *parse.Message, i int, s string) (name, rest string) {
	var ends []int
	for end := range len(s) {
		if s[end] == ' ' || s[end] == '\t' {
			word, _ := cutWord(s[end+1:])
			if next, _, ok := strings.Cut(word, "="); ok && m.Index(next) >= 0 && len(ends) <= 2*len(m.Params) {
				ends = append(ends, end)
			}
		}
	}
	ends = append(ends, len(s))
	for k := len(ends) - 1; k >= 0; k-- {
		if name, ok := knownName(m.Params[i].Enum, s[:ends[k]]); ok {
			return name, s[ends[k]:]
		}
	}
	// Unknown, or ?N. End it before anything that looks like a parameter.
	name, rest = cutWord(s)
	for rest != "" {
		word, after := cutWord(rest[1:])
		if strings.Contains(word, "=") {
			break
		}
		name, rest = s[:len(s)-len(after)], after
	}
	return strings.TrimRight(name, blanks), rest
}

// knownName finds text in e: as it stands, trimmed, in quotes, or as String escapes it.
func knownName(e *parse.Enumeration, text string) (string, bool) {
	trimmed := strings.TrimRight(text, blanks)
	candidates := []string{text, trimmed}
	if unquoted, err := strconv.Unquote(trimmed); err == nil {
		candidates = append(candidates, unquoted)
	} else if n := len(trimmed); n >= 2 && trimmed[0] == '\'' && trimmed[n-1] == '\'' {
		candidates = append(candidates, trimmed[1:n-1])
	}
	for _, name := range candidates {
		if _, ok := e.Value(name); ok {
			return name, true
		}
	}
	if strings.Contains(text, `\`) {
		for name := range e.Names() {
			if escaped := printable.String(name); escaped == text || escaped == trimmed {
				return name, true
			}
		}
	}
	return "", false
}

// cutBuffer reads a Python bytes literal, or hex digits.
func cutBuffer(s string) (data []byte, rest string, err error) {
	if !strings.HasPrefix(s, "b'") && !strings.HasPrefix(s, `b"`) {
		word, rest := cutWord(s)
		if data, err = hex.DecodeString(word); err != nil {
			return nil, "", fmt.Errorf("%.80q is neither pairs of hex digits nor b'...'", word)
		}
		return data, rest, nil
	}
	if data, rest, err = pyliteral.CutBytes(s[1:]); err != nil {
		return nil, "", err
	}
	if junk, _ := cutWord(rest); junk != "" {
		return nil, "", fmt.Errorf("%.20q follows the closing quote", junk)
	}
	return data, rest, nil
}
