package pyliteral_test

import (
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/pyliteral"
)

func TestALiteralEndsAtItsOwnQuote(t *testing.T) {
	for text, want := range map[string]string{
		`'' rest`:               "",
		`'a"\x00\xff\n\\' rest`: "a\"\x00\xff\n\\",
		`"it's" rest`:           "it's",
		`'\'\"' rest`:           `'"`,
		`"\'\"" rest`:           `'"`,
	} {
		if data, rest, err := pyliteral.CutBytes(text); string(data) != want || rest != " rest" || err != nil {
			t.Errorf("%s: got %q, %q, %v; want %q", text, data, rest, err, want)
		}
	}
}

func TestAMalformedLiteralIsAnError(t *testing.T) {
	for text, want := range map[string]string{
		`'abc`: "closing quote", `'abc\'`: "closing quote",
		`'\x0'`: "invalid escape", `'\u00e9'`: "invalid escape", `'\`: "invalid escape",
	} {
		if _, _, err := pyliteral.CutBytes(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
