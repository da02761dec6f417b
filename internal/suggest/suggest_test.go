package suggest

import (
	"slices"
	"testing"
)

func TestOnlyTheClosestNamesAreSuggested(t *testing.T) {
	names := slices.Values([]string{"PA5", "PB5", "PC5", "PD5", "PA15", "queue_step"})
	for name, want := range map[string]string{
		"pa5":       `; did you mean "PA5"?`,
		"PZ5":       `; did you mean "PA5" or "PB5" or "PC5"?`,
		"queuestep": `; did you mean "queue_step"?`,
		"heater":    "",
		"":          "",
	} {
		if got := Hint(Near(name, names)); got != want {
			t.Errorf("%q gave %q, want %q", name, got, want)
		}
	}
}
