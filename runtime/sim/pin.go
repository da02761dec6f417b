package sim

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// A Pin is a pin of the board, seen from outside: a test sets what the MCU reads
// from it, and reads what the MCU drives it to.
type Pin struct {
	m   *MCU
	pin *world.Pin
}

// A Change is an output taking a new level.
type Change struct {
	Clock mcu.Instant
	Level float64 // as [Pin.Level] returns it
}

// Pin returns the pin with this name in the dictionary. "?N" is the pin with the
// number N, which is all that firmware without names for its pins has.
func (m *MCU) Pin(name string) (*Pin, error) {
	number, err := valueOf(m.cfg.Dictionary, "pin", name)
	if err != nil {
		return nil, err
	}
	m.enter()
	defer m.leave()
	return &Pin{m, m.world.Pin(number)}, nil
}

// Set drives the pin as a switch would, for an endstop or a button to read. Until
// then the pin reads high if the host gave it a pull-up, and else low.
func (p *Pin) Set(high bool) {
	p.m.enter()
	defer p.m.leave()
	p.pin.Set(high)
}

// SetAnalog sets what each sample of the pin reads, from 0 to the dictionary's ADC_MAX.
func (p *Pin) SetAnalog(value uint16) {
	p.m.enter()
	defer p.m.leave()
	p.pin.Analog = value
}

// SetFraction is [Pin.SetAnalog] for any firmware: it takes the share of the ADC's
// full scale, from 0 to 1. Beyond those the ADC saturates.
func (p *Pin) SetFraction(fraction float64) {
	var value float64
	if fraction > 0 {
		value = math.Round(min(fraction, 1) * float64(min(klipper.FullScale(p.m.cfg.Dictionary, "ADC_MAX"), math.MaxUint16)))
	}
	p.SetAnalog(uint16(value))
}

// Level returns what the MCU drives the pin to: 0 for low, 1 for high, and between
// them the duty cycle of hardware or software PWM. [Pin.Edges] has the pulses of
// software PWM, and a [Motor] those of a stepper.
func (p *Pin) Level() float64 {
	p.m.enter()
	defer p.m.leave()
	return p.pin.Level()
}

// Changes returns when [Pin.Level] changed, oldest first and as many as
// [Config.History] keeps. The level starts at 0.
func (p *Pin) Changes() []Change {
	p.m.enter()
	defer p.m.leave()
	return changesOf(p.pin.Changes())
}

// Edges is [Pin.Changes] as an oscilloscope shows it: software PWM rises to 1 at the start of
// each cycle, and falls to 0. As in firmware, each update starts a new cycle at its clock, even
// in the middle of a pulse. Hardware PWM shows as its duty cycle.
func (p *Pin) Edges() []Change {
	p.m.enter()
	defer p.m.leave()
	return changesOf(p.pin.Edges())
}

func changesOf(seen []world.Change) []Change {
	changes := make([]Change, len(seen))
	for i, c := range seen {
		changes[i] = Change{mcu.Instant(c.Clock), c.Level}
	}
	return changes
}

// valueOf returns the number of a name in an enumeration, or N for "?N".
func valueOf(dict *parse.Dictionary, enumeration, name string) (uint32, error) {
	if digits, ok := strings.CutPrefix(name, "?"); ok {
		if v, err := strconv.ParseUint(digits, 10, 32); err == nil {
			return uint32(v), nil
		}
	}
	enum := dict.Enumeration(enumeration)
	if enum == nil {
		return 0, fmt.Errorf("the dictionary has no names for %s, so not %q; give a number, as in \"?13\"", enumeration, name)
	}
	v, ok := enum.Value(name)
	if !ok {
		return 0, fmt.Errorf("the dictionary has no %s %q%s", enumeration, name, suggest.Hint(suggest.Near(name, enum.Names())))
	}
	return v, nil
}
