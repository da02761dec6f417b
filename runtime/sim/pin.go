package sim

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Pin is a pin of the board, seen from outside: a test sets what the MCU reads
// from it, and reads what the MCU drives it to.
type Pin struct {
	m *MCU

	level   float64
	changes fifo[Change]
	waves   fifo[wave]

	isSet, high bool
	analog      uint16
}

// A Change is an output taking a new level.
type Change struct {
	Clock mcu.Instant
	Level float64 // as [Pin.Level] returns it
}

// Pin returns the pin with this name in the dictionary. "?N" is the pin with the
// number N, which is all that firmware without names for its pins has.
func (m *MCU) Pin(name string) (*Pin, error) {
	number, err := m.valueOf("pin", name)
	if err != nil {
		return nil, err
	}
	m.enter()
	defer m.leave()
	return m.pin(number), nil
}

// Set drives the pin as a switch would, for an endstop or a button to read. Until
// then the pin reads high if the host gave it a pull-up, and else low.
func (p *Pin) Set(high bool) {
	p.m.enter()
	defer p.m.leave()
	p.set(high)
}

func (p *Pin) set(high bool) {
	p.isSet, p.high = true, high
	for _, o := range p.m.board.objects {
		if o, ok := o.object.(poller); ok {
			o.inputChanged()
		}
	}
}

// A poller is an object that reads inputs again and again. It skips the polls that
// would find nothing new, so waiting costs nothing.
type poller interface {
	// inputChanged takes up polling again, with the next poll that firmware would make.
	inputChanged()
}

// An input is a pin as the host has set it up to be read. The zero input reads low.
type input struct {
	pin    *Pin
	pullUp bool
}

// inputParams returns the input that a command's pin and pull_up describe.
func (m *MCU) inputParams(c command) (in input, err error) {
	if in.pin, err = m.pinParam(c, "pin", invalidInputPin); err == nil {
		in.pullUp, err = m.pullsUp(c.int("pull_up"))
	}
	return in, err
}

func (in input) high() bool {
	if in.pin != nil && in.pin.isSet {
		return in.pin.high
	}
	return in.pullUp
}

// SetAnalog sets what each sample of the pin reads, from 0 to the dictionary's ADC_MAX.
func (p *Pin) SetAnalog(value uint16) {
	p.m.enter()
	defer p.m.leave()
	p.analog = value
}

// SetFraction is [Pin.SetAnalog] for any firmware: it takes the share of the ADC's
// full scale, from 0 to 1. Beyond those the ADC saturates.
func (p *Pin) SetFraction(fraction float64) {
	var value float64
	if fraction > 0 {
		value = math.Round(min(fraction, 1) * float64(min(p.m.fullScale("ADC_MAX"), math.MaxUint16)))
	}
	p.SetAnalog(uint16(value))
}

// Level returns what the MCU drives the pin to: 0 for low, 1 for high, and between
// them the duty cycle of hardware or software PWM. [Pin.Edges] has the pulses of
// software PWM, and a [Motor] those of a stepper.
func (p *Pin) Level() float64 {
	p.m.enter()
	defer p.m.leave()
	return p.level
}

// Changes returns when [Pin.Level] changed, oldest first and as many as
// [Config.History] keeps. The level starts at 0.
func (p *Pin) Changes() []Change {
	p.m.enter()
	defer p.m.leave()
	return p.changes.all()
}

// drive holds the pin at a level.
func (p *Pin) drive(level float64) { p.pulse(level, 0) }

// pulse starts software PWM with a cycle of so many ticks, which begins now.
func (p *Pin) pulse(level float64, cycle uint32) {
	p.noteWave(level, cycle)
	if level != p.level {
		p.level = level
		p.changes.pushLatest(Change{mcu.Instant(p.m.ticks), level}, p.m.cfg.History)
	}
}

func (m *MCU) pin(number uint32) *Pin {
	if m.pins[number] == nil {
		m.pins[number] = &Pin{m: m}
	}
	return m.pins[number]
}

// pinParam returns the pin that a parameter names, or invalid if the board has none such.
func (m *MCU) pinParam(c command, param string, invalid reason) (*Pin, error) {
	if !exists(c, param) {
		return nil, invalid
	}
	if m.cfg.Dictionary.Enumeration("pin") == nil {
		return m.pin(uint32(uint16(c.int(param)))), nil // so that pins stay few
	}
	return m.pin(c.int(param)), nil
}

// exists reports whether a parameter has a value that its enumeration, if any, lists.
func exists(c command, param string) bool {
	i := c.Message.Index(param)
	if i < 0 || c.Message.Params[i].Enum == nil {
		return true
	}
	_, ok := c.Message.Params[i].Enum.NameOf(c.Args[i].Int)
	return ok
}

// valueOf returns the number of a name in an enumeration, or N for "?N".
func (m *MCU) valueOf(enumeration, name string) (uint32, error) {
	if digits, ok := strings.CutPrefix(name, "?"); ok {
		if v, err := strconv.ParseUint(digits, 10, 32); err == nil {
			return uint32(v), nil
		}
	}
	enum := m.cfg.Dictionary.Enumeration(enumeration)
	if enum == nil {
		return 0, fmt.Errorf("the dictionary has no names for %s, so not %q; give a number, as in \"?13\"", enumeration, name)
	}
	v, ok := enum.Value(name)
	if !ok {
		return 0, fmt.Errorf("the dictionary has no %s %q%s", enumeration, name, suggest.Hint(suggest.Near(name, enum.Names())))
	}
	return v, nil
}
