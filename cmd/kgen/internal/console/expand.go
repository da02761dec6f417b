package console

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/parse"
)

// indexOutsideBuffers returns the position of the first c that is not in a b'...'
// literal, or -1.
func indexOutsideBuffers(line string, c byte) int {
	var quote byte
	for i := 0; i < len(line); i++ {
		switch {
		case quote != 0 && line[i] == '\\':
			i++
		case quote != 0 && line[i] == quote:
			quote = 0
		case quote != 0:
		case line[i] == c:
			return i
		case (line[i] == '\'' || line[i] == '"') && strings.HasSuffix(line[:i], "=b"):
			quote = line[i]
		}
	}
	return -1
}

func withoutComment(line string) string {
	if i := indexOutsideBuffers(line, '#'); i >= 0 {
		return line[:i]
	}
	return line
}

// scope returns the variables, with the clock as it is now.
func (s *session) scope() map[string]value {
	s.variables["clock"] = value{number: new(big.Rat).SetUint64(uint64(s.conn.Clock().Now())), isClock: true}
	freq, _ := s.dict.Float("CLOCK_FREQ")
	s.variables["freq"] = value{number: new(big.Rat).SetFloat64(freq)}
	return s.variables
}

// expand replaces each {expression} in a command with its value. All of them see the
// same clock.
func (s *session) expand(text string) (string, error) {
	var expanded strings.Builder
	scope := s.scope()
	for {
		open := indexOutsideBuffers(text, '{')
		if open < 0 {
			return expanded.String() + text, nil
		}
		v, rest, err := cutExpression(text[open:], scope)
		if err != nil {
			return "", err
		}
		expanded.WriteString(text[:open])
		replacement, ok := s.spell(v, expanded.String(), rest)
		if !ok {
			return "", fmt.Errorf("%.80s is a number, and a buffer takes bytes in hex; use a variable that is set to them", text[open:len(text)-len(rest)])
		}
		expanded.WriteString(replacement)
		text = rest
	}
}

// spell writes a value for its place in a command, between before and after. It returns false for a number in a buffer.
func (s *session) spell(v value, before, after string) (string, bool) {
	name, _ := phrase.CutWord(before)
	param, _, _ := strings.Cut(before[strings.LastIndexAny(before, " \t")+1:], "=")
	command := s.dict.Lookup(parse.Command, name)
	if command == nil || command.Index(param) < 0 {
		return v.parameter(), true
	}
	switch means := s.firmware.Message(command).Params[command.Index(param)]; {
	case means.Width == parse.Buffer:
		return v.text, v.text != "" // the text as SET was given it, since 0010 is two bytes and not ten
	case meanings.Unit(means) != "" && continuesValue(after):
		return v.String(), true // a quantity, as in {t + .5}°C, keeps its fraction
	case means.Type == meaning.Scaled && s.firmware.File.Describes(command):
		return v.String(), true // so that {55.5} is refused for want of its unit, as 55.5 is
	default:
		return v.parameter(), true
	}
}

// continuesValue reports whether more of a value, such as its unit, comes before the next parameter.
func continuesValue(rest string) bool {
	word, _ := phrase.CutWord(strings.TrimLeft(rest, " \t"))
	return word != "" && !strings.Contains(word, "=")
}

// cutExpression evaluates the {expression} that text starts with.
func cutExpression(text string, scope map[string]value) (v value, rest string, err error) {
	source, rest, closed := strings.Cut(text[1:], "}")
	if !closed {
		return v, "", fmt.Errorf("%.80q has no closing }", text)
	}
	if v, err = evaluate(source, scope); err != nil {
		return v, "", fmt.Errorf("{%.80s}: %w", source, err)
	}
	return v, rest, nil
}

// parameter returns a value as a command takes it. The wire carries the low 32 bits
// of a clock; any other number that is too large stays so, and is refused.
func (v value) parameter() string {
	if v.number == nil {
		return v.text
	}
	n := truncate(v.number)
	if v.isClock && n.Sign() > 0 {
		n.And(n, big.NewInt(math.MaxUint32))
	}
	return n.String()
}

// cutArgument reads an argument of one of the console's own commands: a number, a
// word or an {expression}.
func (s *session) cutArgument(args string) (v value, rest string, err error) {
	if args == "" {
		return v, "", errUsage
	}
	if args[0] == '{' {
		v, rest, err = cutExpression(args, s.scope())
		if err == nil && rest != "" && rest[0] != ' ' && rest[0] != '\t' {
			err = fmt.Errorf("%.20q follows the closing }", rest)
		}
		return v, strings.TrimSpace(rest), err
	}
	word, rest := phrase.CutWord(args)
	number, _ := parseNumber(word)
	return value{number: number, text: word}, rest, nil
}

// cutInteger reads an argument that must be from 0 to limit.
func (s *session) cutInteger(args, what string, limit uint64) (n uint64, rest string, err error) {
	v, rest, err := s.cutArgument(args)
	if err != nil {
		return 0, "", err
	}
	// As in a command, an expression loses its fraction.
	if v.number != nil && v.number.Sign() >= 0 && (v.number.IsInt() || args[0] == '{') {
		if whole := truncate(v.number); whole.IsUint64() && whole.Uint64() <= limit {
			return whole.Uint64(), rest, nil
		}
	}
	return 0, "", fmt.Errorf("%s is %.40s, and must be a whole number from 0 to %d; %w", what, v, limit, errUsage)
}

func (v value) String() string {
	switch {
	case v.number == nil:
		return v.text
	case v.number.IsInt():
		return v.number.RatString()
	}
	f, _ := v.number.Float64()
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// errUsage ends an error, and is followed by the command's usage.
var errUsage = errors.New("expected")
