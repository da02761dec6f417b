package console

import (
	"fmt"
	"math/big"
	"strings"
	"testing"
)

func testScope() map[string]value {
	return map[string]value{
		"clock": {number: big.NewRat(1<<32+1000, 1), isClock: true},
		"freq":  {number: big.NewRat(50_000_000, 1)},
		"pin":   {text: "PA5"},
	}
}

func TestExpressionsMeanWhatTheyDoInPython(t *testing.T) {
	for source, want := range map[string]string{
		"clock + freq * .2":    "10001000", // the low 32 bits
		"max(clock, 5) - 1001": "4294967295",
		"freq * 100":           "5000000000", // not a clock, so it is left for the command to refuse
		" pin ":                "PA5",
		"7 / 2":                "3",
		"-7 / 2":               "-3",
		"-7 // 2":              "-4",
		"-7 % 3":               "2",
		"7 % -3":               "-2",
		"10 - 4 - 3":           "3",
		"1 << 2 + 1":           "8",
		"1 | 6 & 3 ^ 8":        "11",
		"-2 ** 2":              "-4",
		"2 ** 3 ** 2":          "512",
		"~0x0f & 0xff":         "240",
		"256 >> 4":             "16",
		"(1 + 2) * 1e3":        "3000",
		"1_000 + 0b11":         "1003",
		"int(2.9) * abs(-10)":  "20",
		"min(3, 1, 2)":         "1",
	} {
		if got, err := evaluate(source, testScope()); err != nil || got.parameter() != want {
			t.Errorf("{%s} = %v and %v, want %s", source, got, err, want)
		}
	}
}

func TestABadExpressionSaysWhatIsWrong(t *testing.T) {
	for source, want := range map[string]string{
		"":                       "expected a number or a variable at the end",
		"1 +":                    "expected a number or a variable at the end",
		"1 2":                    `expected an operator, found "2"`,
		"(1":                     "expected )",
		"clok":                   `unknown variable "clok"; did you mean "clock"?`,
		"pin + 1":                "not a number",
		"1 / 0":                  "division by zero",
		"1.5 & 1":                "needs whole numbers",
		"9 ** 9 ** 9":            "must be from 0 to 256",
		"1e999":                  "too large",
		"0x":                     "not a number",
		"open(1)":                "the functions are",
		strings.Repeat("(", 999): "nested too deeply",
	} {
		if _, err := evaluate(source, testScope()); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("{%.20s}: got %v, want %q", source, err, want)
		}
	}
}

func FuzzExpression(f *testing.F) {
	f.Add("max(clock + freq * .2, 1 << 3) // -2 ** 2")
	f.Fuzz(func(t *testing.T, source string) {
		if v, err := evaluate(source, testScope()); err == nil && v.parameter() == "" {
			t.Errorf("{%s} has no value and no error", source)
		}
	})
}
