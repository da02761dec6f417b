package glob

import "testing"

func TestMatchTakesSlashesAndBracketsAsText(t *testing.T) {
	for _, c := range []struct {
		pattern, name  string
		matches, valid bool
	}{
		{"gpio*", "gpiochip0/gpio5", true, true},
		{"P[A-B]?", "PB5", true, true},
		{"P[A-B]?", "PC5", false, true},
		{"arg[0]=%u", "arg[0]=%u", true, true},
		{"open [", "open [", true, false},
	} {
		if matches, valid := Match(c.pattern, c.name), Valid(c.pattern); matches != c.matches || valid != c.valid {
			t.Errorf("%+v: got %v and %v", c, matches, valid)
		}
	}
}
