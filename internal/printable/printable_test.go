package printable

import "testing"

func TestOnlyWhatIsNotPrintableIsEscaped(t *testing.T) {
	for text, want := range map[string]string{
		`plain "é" \ */`:         `plain "é" \ */`,
		"a\r\nb\x1b[2J\x7f":      `a\r\nb\x1b[2J\x7f`,
		"\u202e\u2028\u009b\xff": `\u202e\u2028\u009b\xff`,
	} {
		if got := String(text); got != want {
			t.Errorf("%q gave %s, want %s", text, got, want)
		}
	}
}
