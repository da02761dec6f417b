package console

import (
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"
	"text/scanner"

	"github.com/kgen-project/kgen/internal/suggest"
)

const (
	maxBits    = 256 // of a number's numerator and denominator
	maxNesting = 64
)

var errTooLarge = errors.New("the number is too large")

// A value is an exact number or, if that is nil, a word such as a pin's name.
type value struct {
	number  *big.Rat
	text    string // as SET was given it; empty if it was computed
	isClock bool   // it was computed from the clock
}

// Expressions are written as in Python, since Klipper's console takes Python's.
const (
	unaryPrecedence = 7
	powerPrecedence = 8
)

func precedence(operator string) int {
	levels := [][]string{{"|"}, {"^"}, {"&"}, {"<<", ">>"}, {"+", "-"}, {"*", "/", "//", "%"}, nil, {"**"}}
	return 1 + slices.IndexFunc(levels, func(level []string) bool { return slices.Contains(level, operator) })
}

type evaluator struct {
	scanner scanner.Scanner
	kind    rune
	token   string
	scope   map[string]value
	depth   int
}

func evaluate(source string, scope map[string]value) (value, error) {
	if v, ok := scope[strings.TrimSpace(source)]; ok {
		return v, nil // the only place for a word
	}
	e := evaluator{scope: scope}
	e.scanner.Init(strings.NewReader(source))
	e.scanner.Mode = scanner.ScanIdents | scanner.ScanInts | scanner.ScanFloats
	e.scanner.Error = func(*scanner.Scanner, string) {} // a bad token is refused where it is used
	e.next()
	v, err := e.expression(1)
	if err == nil && e.kind != scanner.EOF {
		err = e.unexpected("an operator")
	}
	return v, err
}

func (e *evaluator) next() {
	e.kind = e.scanner.Scan()
	e.token = e.scanner.TokenText()
	if strings.ContainsRune("*/<>", e.kind) && e.scanner.Peek() == e.kind {
		e.token += string(e.scanner.Next())
	}
}

func (e *evaluator) accept(token string) bool {
	if e.token != token {
		return false
	}
	e.next()
	return true
}

func (e *evaluator) unexpected(want string) error {
	if e.kind == scanner.EOF {
		return fmt.Errorf("expected %s at the end", want)
	}
	return fmt.Errorf("expected %s, found %.20q", want, e.token)
}

// expression reads operands that are joined by operators of at least this precedence.
func (e *evaluator) expression(least int) (value, error) {
	if e.depth++; e.depth > maxNesting {
		return value{}, errors.New("it is nested too deeply")
	}
	defer func() { e.depth-- }()
	left, err := e.operand()
	for err == nil && precedence(e.token) >= least {
		operator, tighter := e.token, precedence(e.token)+1
		if tighter > powerPrecedence {
			tighter = unaryPrecedence // 2**3**2 is 2**(3**2)
		}
		e.next()
		var right value
		if right, err = e.expression(tighter); err == nil {
			left.isClock = left.isClock || right.isClock
			left.number, err = apply(operator, left.number, right.number)
		}
	}
	return left, err
}

func (e *evaluator) operand() (value, error) {
	switch token, kind := e.token, e.kind; {
	case e.accept("-"), e.accept("+"), e.accept("~"):
		v, err := e.expression(unaryPrecedence)
		if err == nil && token == "~" {
			v.number, err = apply("^", big.NewRat(-1, 1), v.number)
		} else if err == nil {
			v.number, err = apply(token, new(big.Rat), v.number)
		}
		return v, err
	case e.accept("("):
		v, err := e.expression(1)
		if err == nil && !e.accept(")") {
			err = e.unexpected(")")
		}
		return v, err
	case kind == scanner.Int || kind == scanner.Float:
		e.next()
		number, err := parseNumber(token)
		return value{number: number}, err
	case kind == scanner.Ident:
		if e.next(); e.accept("(") {
			return e.call(token)
		}
		return e.variable(token)
	}
	return value{}, e.unexpected("a number or a variable")
}

func (e *evaluator) variable(name string) (value, error) {
	v, ok := e.scope[name]
	if !ok {
		return v, fmt.Errorf("unknown variable %.40q%s", name, suggest.Hint(suggest.Near(name, slices.Values(slices.Sorted(maps.Keys(e.scope))))))
	}
	if v.number == nil {
		return v, fmt.Errorf("%s is %.40q, which is not a number", name, v.text)
	}
	return value{number: v.number, isClock: v.isClock}, nil
}

func (e *evaluator) call(function string) (value, error) {
	var (
		args   []*big.Rat
		result value
	)
	for more := true; more; more = e.accept(",") {
		arg, err := e.expression(1)
		if err != nil {
			return result, err
		}
		args, result.isClock = append(args, arg.number), result.isClock || arg.isClock
	}
	switch {
	case !e.accept(")"):
		return result, e.unexpected(")")
	case function == "min":
		result.number = slices.MinFunc(args, (*big.Rat).Cmp)
	case function == "max":
		result.number = slices.MaxFunc(args, (*big.Rat).Cmp)
	case function == "abs" && len(args) == 1:
		result.number = new(big.Rat).Abs(args[0])
	case function == "int" && len(args) == 1:
		result.number = new(big.Rat).SetInt(truncate(args[0]))
	default:
		return result, errors.New("the functions are int(x), abs(x), min(x, ...) and max(x, ...)")
	}
	return result, nil
}

func parseNumber(text string) (*big.Rat, error) {
	n, ok := new(big.Rat).SetString(text)
	if !ok || strings.Contains(text, "/") {
		return nil, fmt.Errorf("%.40q is not a number", text)
	}
	return bounded(n)
}

func bounded(n *big.Rat) (*big.Rat, error) {
	if n.Num().BitLen() > maxBits || n.Denom().BitLen() > maxBits {
		return nil, errTooLarge
	}
	return n, nil
}

func truncate(n *big.Rat) *big.Int { return new(big.Int).Quo(n.Num(), n.Denom()) }

func apply(operator string, a, b *big.Rat) (*big.Rat, error) {
	result := new(big.Rat)
	switch operator {
	case "+":
		result.Add(a, b)
	case "-":
		result.Sub(a, b)
	case "*":
		result.Mul(a, b)
	case "/", "//", "%":
		if b.Sign() == 0 {
			return nil, errors.New("division by zero")
		}
		if result.Quo(a, b); operator != "/" {
			result.SetInt(new(big.Int).Div(result.Num(), result.Denom())) // rounds down
		}
		if operator == "%" {
			result.Sub(a, result.Mul(result, b))
		}
	default:
		if !a.IsInt() || !b.IsInt() {
			return nil, fmt.Errorf("%s needs whole numbers", operator)
		}
		n, err := applyWhole(operator, a.Num(), b.Num())
		if err != nil {
			return nil, err
		}
		result.SetInt(n)
	}
	return bounded(result)
}

func applyWhole(operator string, a, b *big.Int) (*big.Int, error) {
	switch n := new(big.Int); {
	case operator == "&":
		return n.And(a, b), nil
	case operator == "|":
		return n.Or(a, b), nil
	case operator == "^":
		return n.Xor(a, b), nil
	case !b.IsUint64() || b.Uint64() > maxBits:
		return nil, fmt.Errorf("what follows %s must be from 0 to %d", operator, maxBits)
	case operator == "<<":
		return n.Lsh(a, uint(b.Uint64())), nil
	case operator == ">>":
		return n.Rsh(a, uint(b.Uint64())), nil
	default:
		return n.Exp(a, b, nil), nil
	}
}
