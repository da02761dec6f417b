// Package pin reads pins as printer.cfg writes them: "^" for a pull-up or "~" for a
// pull-down, then "!" to invert, then the firmware's name for the pin.
//
// Each function takes the pin's role, such as "step", for its errors.
package pin

import (
	"fmt"
	"strings"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
)

// A Pin is a name, and what its prefixes said.
type Pin struct {
	Name     sdk.Pin
	Pull     sdk.Pull
	Inverted bool
}

// Input reads a pin that may be inverted, and have a pull resistor that the firmware's chip has.
func Input(firmware chip.Constants, role, text string) (Pin, error) {
	p, err := parse(role, text, "^~!")
	if p.Pull == sdk.PullDown && chip.Of(firmware).NoPullDown {
		return Pin{}, fmt.Errorf(`%s pin %q: this MCU has no pull-down resistors; fit one, and leave out the "~", `+
			`or wire the switch to ground and write "^!"`, role, text)
	}
	return p, err
}

// Pulled reads a pin that may have a pull resistor, but not be inverted.
func Pulled(role, text string) (Pin, error) { return parse(role, text, "^~") }

// Output reads a pin that may be inverted.
func Output(role, text string) (Pin, error) { return parse(role, text, "!") }

// Plain reads a pin that takes no prefix, such as an analog input or a line of a bus.
func Plain(role, text string) (Pin, error) { return parse(role, text, "") }

// Level returns whether the pin is high when what it drives or senses is on.
func (p Pin) Level(on bool) bool { return on != p.Inverted }

func parse(role, text, allowed string) (Pin, error) {
	name := strings.TrimSpace(strings.TrimLeft(text, "^~! \t"))
	prefix, _, _ := strings.Cut(text, name)
	prefix = strings.Join(strings.Fields(prefix), "")
	pull, inverted := strings.CutSuffix(prefix, "!")
	resistor, inOrder := pulls[pull]

	var problem string
	switch {
	case name == "":
		problem = "it has no name; give one such as PA5"
	case strings.Contains(name, ":"):
		problem = "leave out the MCU's name, and make the device on the connection to that MCU"
	case !inOrder || strings.ContainsAny(name, "^~! \t"):
		problem = `write at most one of "^" and "~", then at most one "!", and then the name`
	case inverted && !strings.Contains(allowed, "!"):
		problem = `it cannot be inverted; leave out the "!"`
	case !strings.Contains(allowed, pull):
		problem = fmt.Sprintf("it takes no pull resistor; leave out the %q", pull)
	default:
		return Pin{Name: sdk.Pin(name), Pull: resistor, Inverted: inverted}, nil
	}
	return Pin{}, fmt.Errorf("%s pin %q: %s", role, text, problem)
}

var pulls = map[string]sdk.Pull{"": sdk.PullNone, "^": sdk.PullUp, "~": sdk.PullDown}
