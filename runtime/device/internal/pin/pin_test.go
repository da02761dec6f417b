package pin

import (
	"strings"
	"testing"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
)

// A named is the dictionary of a firmware for the chip with this name.
type named string

func (n named) Text(string) (string, bool) { return string(n), true }

func input(role, text string) (Pin, error) { return Input(named("rp2040"), role, text) }

func TestAPullDownIsRefusedWhereTheChipHasNone(t *testing.T) {
	for name, has := range map[named]bool{
		"atmega2560": false, "at90usb1286": false, "lgt8f328p": false, "sam3x8e": false, "HC32F460": false,
		"sam4e8e": true, "samd21g18a": true, "stm32f103xe": true, "lpc1768": true, "linux": true,
	} {
		if _, err := Input(name, "switch", "~!PA5"); (err == nil) != has {
			t.Errorf("a pull-down on %s gives %v", name, err)
		}
		if _, err := Input(name, "switch", "^!PA5"); err != nil {
			t.Errorf("a pull-up on %s gives %v", name, err)
		}
	}
}

func TestPrefixesAreRead(t *testing.T) {
	for text, want := range map[string]Pin{
		"PA5":               {Name: "PA5"},
		"!P0.17":            {Name: "P0.17", Inverted: true},
		"^!PA5":             {Name: "PA5", Pull: sdk.PullUp, Inverted: true},
		"~gpiochip0/gpio17": {Name: "gpiochip0/gpio17", Pull: sdk.PullDown},
		"^ !\tPA5":          {Name: "PA5", Pull: sdk.PullUp, Inverted: true},
	} {
		if got, err := input("switch", text); got != want || err != nil {
			t.Errorf("%q: got %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestMistakesNameThePinAndTheFix(t *testing.T) {
	for _, c := range []struct {
		read       func(role, text string) (Pin, error)
		text, want string
	}{
		{input, "", `test pin "": it has no name`},
		{input, "^!", "no name"},
		{input, "!^PA5", "at most one"},
		{input, "^~PA5", "at most one"},
		{input, "!!PA5", "at most one"},
		{input, "PA5!", "at most one"},
		{input, "PA5 PA6", "at most one"},
		{input, "^toolhead:PA5", "leave out the MCU's name"},
		{Output, "^PA5", `test pin "^PA5": it takes no pull resistor; leave out the "^"`},
		{Pulled, "^!PA5", "cannot be inverted"},
		{Plain, "!PA5", "cannot be inverted"},
		{Plain, "~PA5", "no pull resistor"},
	} {
		if _, err := c.read("test", c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
}
