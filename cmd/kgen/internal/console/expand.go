package console

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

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
		switch {
		case !s.endsInBuffer(expanded.String()):
			expanded.WriteString(v.parameter())
		case v.text != "": // as it was set, for 0010 is two bytes
			expanded.WriteString(v.text)
		default:
			return "", fmt.Errorf("%.80s is a number, and a buffer takes bytes in hex; use a variable that is set to them", text[open:len(text)-len(rest)])
		}
		text = rest
	}
}

// endsInBuffer reports whether the start of a command ends in the value of a buffer.
func (s *session) endsInBuffer(start string) bool {
	name, _ := cutWord(start)
	command := s.dict.Lookup(parse.Command, name)
	if command == nil {
		return false
	}
	param, _, _ := strings.Cut(start[strings.LastIndexAny(start, " \t")+1:], "=")
	i := command.Index(param)
	return i >= 0 && command.Params[i].Type == parse.Buffer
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
	word, rest := cutWord(args)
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
