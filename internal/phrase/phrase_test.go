package phrase_test

import (
	"testing"

	"github.com/kgen-project/kgen/internal/phrase"
)

func TestAWordEndsAtWhiteSpace(t *testing.T) {
	for text, want := range map[string][2]string{
		"": {"", ""}, " set": {"", "set"}, "set": {"set", ""}, "set\t speed  5 ": {"set", "speed  5"},
	} {
		if word, rest := phrase.CutWord(text); [2]string{word, rest} != want {
			t.Errorf("%q: got %q and %q, want %q", text, word, rest, want)
		}
	}
}

func TestOnlyOneIsSingular(t *testing.T) {
	for n, want := range []string{"0 blocks", "1 block", "2 blocks"} {
		if got := phrase.Count(n, "block"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
