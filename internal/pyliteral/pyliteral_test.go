package pyliteral_test

import (
	"bytes"
	"fmt"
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

func FuzzCutBytes(f *testing.F) {
	f.Add(`a"\x00\377\n\\' rest`, false)
	f.Add(`it's \'\"" \u00e9`, true)
	f.Fuzz(func(t *testing.T, body string, double bool) {
		quote := "'"
		if double {
			quote = `"`
		}
		data, rest, err := pyliteral.CutBytes(quote + body)
		if err == nil && (!strings.HasSuffix(body, quote+rest) || len(data)+len(rest) >= len(body)) {
			t.Fatalf("%q gave %q, and left %q", quote+body, data, rest)
		}

		// Any bytes come back from a literal that escapes only what it must.
		var literal bytes.Buffer
		for _, c := range []byte(body) {
			if c == '\\' || c == quote[0] {
				fmt.Fprintf(&literal, `\x%02x`, c)
			} else {
				literal.WriteByte(c)
			}
		}
		text := quote + literal.String() + quote + body
		if data, rest, err := pyliteral.CutBytes(text); string(data) != body || rest != body || err != nil {
			t.Fatalf("%q gave %q, %q, %v", text, data, rest, err)
		}
	})
}
