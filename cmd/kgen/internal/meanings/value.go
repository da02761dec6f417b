package meanings

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/yamlread"
	"github.com/kgen-project/kgen/runtime/codec"
)

// unitless follows a scaled value that has no unit, as in gain=1.5x, to tell it from a count.
const unitless = "x"

// asciiUnit spells a unit for a keyboard that lacks its signs: C for °C, and us for µs.
var asciiUnit = strings.NewReplacer("°", "", "µ", "u", "μ", "u")

var booleans = []meaning.Value{{Name: "false", Value: 0}, {Name: "true", Value: 1}}

// Names returns the names that a parameter takes in place of numbers.
func Names(p meaning.Param) []meaning.Value {
	switch {
	case p.Type == meaning.Bool:
		return booleans
	case p.Set != nil:
		return p.Set.Values
	default:
		return nil
	}
}

// Unit returns what follows a quantity that is given to a parameter, or "" if it takes none.
func Unit(p meaning.Param) string {
	switch p.Type {
	case meaning.Scaled:
		return cmp.Or(p.Unit, unitless)
	case meaning.Plain:
		return p.Unit
	default:
		return ""
	}
}

// Quantity writes a number on the wire in the parameter's unit, as in "55.5°C".
func Quantity(p meaning.Param, n int64) string {
	return withUnit(strconv.FormatFloat(scale(p).Value(n), 'g', 14, 64), Unit(p))
}

// withUnit joins an amount to a symbol such as rpm, and sets it apart from a word or a digit.
func withUnit(amount, unit string) string {
	const longestSymbol = 4
	if utf8.RuneCountInString(unit) > longestSymbol || unit != "" && '0' <= unit[0] && unit[0] <= '9' {
		return amount + " " + unit
	}
	return amount + unit
}

func scale(p meaning.Param) codec.Scale {
	s := codec.Scale{Num: 1, Den: 1 / cmp.Or(p.Scale, 1)}
	s.Min, s.Max = p.Range()
	return s
}

// number returns the number on the wire for a value that is written as its meaning.
func number(p meaning.Param, value string) (int64, error) {
	switch {
	case Unit(p) != "":
		return steps(p, value)
	case p.Type == meaning.Flags:
		return mask(p, value)
	default:
		return named(p, value)
	}
}

// steps reads a quantity. Like an SDK, it takes the nearest step of a scale.
func steps(p meaning.Param, value string) (int64, error) {
	unit, s := Unit(p), scale(p)
	digits, hasUnit := strings.CutSuffix(value, unit)
	if ascii := asciiUnit.Replace(unit); !hasUnit && ascii != "" {
		digits, hasUnit = strings.CutSuffix(value, ascii)
	}
	digits = strings.TrimSpace(digits)
	amount, err := strconv.ParseFloat(digits, 64)
	switch {
	case err != nil || math.IsNaN(amount):
		return 0, fmt.Errorf("%s=%.80q is neither a number on the wire nor one in its unit, such as %[1]s=%[3]s",
			p.Name, value, withUnit("2", unit))
	case !s.Holds(amount):
		return 0, fmt.Errorf("%s=%.80s is outside %s to %s", p.Name, value, Quantity(p, s.Min), Quantity(p, s.Max))
	case p.Type != meaning.Scaled && amount != s.Steps(amount):
		return 0, fmt.Errorf("%s=%.80s has a fraction, and the firmware takes only whole numbers there", p.Name, value)
	case !hasUnit:
		return 0, fmt.Errorf("%s=%.80s has no unit; write %[1]s=%[3]s, or the number on the wire, %[1]s=%[4]d",
			p.Name, value, withUnit(digits, unit), int64(s.Steps(amount)))
	}
	return int64(s.Steps(amount)), nil
}

// mask reads flags that are joined by |. A number stands for bits that have no name.
func mask(p meaning.Param, value string) (bits int64, err error) {
	for part := range strings.SplitSeq(value, "|") {
		part = strings.TrimSpace(part)
		base := 10
		if strings.HasPrefix(part, "0x") {
			base = 0
		}
		n, err := strconv.ParseInt(part, base, 64)
		if err != nil || n < 0 {
			if n, err = named(p, part); err != nil {
				return 0, err
			}
		}
		bits |= n
	}
	return bits, nil
}

func named(p meaning.Param, name string) (int64, error) {
	var known []string
	for _, v := range Names(p) {
		if v.Name == name {
			return v.Value, nil
		}
		known = append(known, v.Name)
	}
	return 0, fmt.Errorf("%s: %.80q is neither a number nor one of its names%s", p.Name, name, yamlread.Choices(name, "names", known))
}

// spell returns the meaning of a value on the wire as text. It returns "" if the text would say no more than the
// number.
func spell(p meaning.Param, bits uint32) string {
	n := int64(bits)
	if least, _ := p.Width.Range(); least < 0 {
		n = int64(int32(bits))
	}
	switch p.Type {
	case meaning.Scaled:
		return Quantity(p, n)
	case meaning.Values:
		if i := slices.IndexFunc(p.Set.Values, func(v meaning.Value) bool { return v.Value == n }); i >= 0 {
			return p.Set.Values[i].Name
		}
	case meaning.Flags:
		return spellFlags(p.Set.Values, bits)
	default:
	}
	return ""
}

func spellFlags(flags []meaning.Value, bits uint32) string {
	var names []string
	for _, flag := range flags {
		if mask := uint32(flag.Value); bits&mask == mask {
			names, bits = append(names, flag.Name), bits&^mask
		}
	}
	if len(names) > 0 && bits != 0 {
		names = append(names, fmt.Sprintf("%#x", bits))
	}
	return strings.Join(names, "|")
}
