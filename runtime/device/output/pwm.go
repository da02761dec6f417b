package output

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A PWMConfig describes an output that is on for a share of each period. Pin and Watchdog
// are required.
type PWMConfig struct {
	// Pin is high for on, or low if it has a "!".
	Pin string
	// Watchdog is how long the output may stay out of its safe state with no update before
	// the MCU shuts down. Give [NoWatchdog] if that is never dangerous.
	Watchdog time.Duration
	// SafeOn makes fully on the safe state, as for a fan that must run after a shutdown.
	SafeOn bool

	// Period is the length of a cycle. In software the default is 100 ms, which suits a
	// heater, and the least is 100 µs. In hardware the default is 1 ms, and the chip takes
	// the nearest that it can make.
	Period time.Duration
	// Hardware uses one of the chip's timers, which costs the MCU no work. Only some pins
	// have one: for any other, Apply ends in a shutdown.
	Hardware bool
}

// A PWM is an output with a duty cycle, from 0 for off to 1 for on. It is safe for
// concurrent use.
type PWM struct {
	full     level // that of a pin which is high all the time
	inverted bool
	schedule *schedule
}

// NewPWM adds an output to the connection's configuration. Apply that before using it.
// If an earlier host left the output on, Apply puts it back in its safe state.
func NewPWM(conn *mcu.Conn, config PWMConfig) (*PWM, error) {
	p, err := pin.Output("PWM", config.Pin)
	if err != nil {
		return nil, err
	}
	if config.Hardware {
		return newHardwarePWM(conn, config, p)
	}
	return newSoftwarePWM(conn, config, p)
}

func newSoftwarePWM(conn *mcu.Conn, config PWMConfig, p pin.Pin) (*PWM, error) {
	board, err := feature.Bind(conn, "software PWM",
		sdk.ConfigDigitalOut{}, sdk.SetDigitalOutPWMCycle{}, sdk.QueueDigitalOut{}, sdk.UpdateDigitalOut{})
	if err != nil {
		return nil, err
	}
	period, watchdog, err := config.spans(conn, 100*time.Millisecond, 100*time.Microsecond)
	if err != nil {
		return nil, err
	}
	safe := p.Level(config.SafeOn)
	out := board.AddDigitalOut(sdk.ConfigDigitalOut{
		Pin: p.Name, Value: safe, DefaultValue: safe, MaxDuration: watchdog,
	})
	conn.Config().Add(sdk.SetDigitalOutPWMCycle{OID: out, CycleTicks: period})

	pwm := &PWM{full: level(period), inverted: p.Inverted}
	pwm.schedule = newSchedule(board, plainPin(out), pinRules{safe: pwm.steady(config.SafeOn), watchdog: watchdog, period: period})
	return pwm, nil
}

func newHardwarePWM(conn *mcu.Conn, config PWMConfig, p pin.Pin) (*PWM, error) {
	board, err := feature.Bind(conn, "hardware PWM", sdk.ConfigPWMOut{}, sdk.QueuePWMOut{})
	if err != nil {
		return nil, err
	}
	full, _ := board.Constants().PWMMax()
	if full < 1 || full > math.MaxUint16 {
		return nil, feature.Lacks(conn, "hardware PWM", "PWM_MAX")
	}
	period, watchdog, err := config.spans(conn, time.Millisecond, time.Nanosecond)
	if err != nil {
		return nil, err
	}
	pwm := &PWM{full: level(full), inverted: p.Inverted}
	safe := pwm.steady(config.SafeOn)
	out := board.AddPWMOut(sdk.ConfigPWMOut{
		Pin: p.Name, CycleTicks: period, Value: uint16(safe), DefaultValue: uint16(safe), MaxDuration: watchdog,
	})
	pwm.schedule = newSchedule(board, timerPin(out), pinRules{safe: safe, watchdog: watchdog})
	return pwm, nil
}

func (c PWMConfig) spans(conn *mcu.Conn, usual, least time.Duration) (period, watchdog mcu.Ticks, err error) {
	d := cmp.Or(c.Period, usual)
	if period, err = feature.Span(conn, fmt.Sprintf("output %q: a Period", c.Pin), d, least); err != nil {
		return 0, 0, err
	}
	if watchdog, err = watchdogSpan(conn, c.Pin, c.Watchdog); err != nil {
		return 0, 0, err
	}
	if watchdog != 0 && watchdog < period {
		return 0, 0, fmt.Errorf("output %q: a Watchdog of %v is shorter than the Period of %v; give a longer one",
			c.Pin, c.Watchdog, d)
	}
	return period, watchdog, nil
}

func (p *PWM) steady(on bool) level {
	if on != p.inverted {
		return p.full
	}
	return 0
}

func (p *PWM) level(duty float64) (level, error) {
	if !(duty >= 0 && duty <= 1) {
		return 0, fmt.Errorf("a duty cycle of %v: give from 0 to 1", duty)
	}
	on := level(math.Round(duty * float64(p.full)))
	if p.inverted {
		return p.full - on, nil
	}
	return on, nil
}

// Set changes the duty cycle as soon as is safe, in 0.1 s on a good link, and returns
// without waiting. Software PWM first finishes its cycle, unless the new duty cycle is 0 or 1.
//
// Set may be called at any rate. A value that has not been sent yet gives way to a newer one.
func (p *PWM) Set(ctx context.Context, duty float64) error {
	l, err := p.level(duty)
	if err != nil {
		return err
	}
	return p.schedule.set(ctx, soon, l)
}

// SetAt changes the duty cycle at a time. It returns once that is planned, and blocks while 64
// updates are waiting.
//
// Software PWM first finishes its cycle, unless the new duty cycle is 0 or 1. Of several updates
// that wait for the end of one cycle, the last counts. A time that is just after that end, by a hundredth
// of the period and 2 ms at most, is taken to mean the end.
func (p *PWM) SetAt(ctx context.Context, at time.Time, duty float64) error {
	l, err := p.level(duty)
	if err != nil {
		return err
	}
	return p.schedule.setAt(ctx, at, l)
}

// Off turns the output off, and ends the calls that have begun with [ErrReplaced]. It returns when
// the MCU has confirmed that the output is off, which takes about 0.1 s for hardware PWM, or the
// connection is lost. It takes no context, so that it also works in a deferred call after the
// program's has ended.
func (p *PWM) Off() error { return p.schedule.turnOff(p.steady(false)) }

// Level returns the duty cycle that the output has now, by the updates that have been sent. It asks the
// MCU nothing, and does not feed the watchdog. It fails where Set would, but leaves a fault for that to tell.
func (p *PWM) Level() (duty float64, err error) {
	l, err := p.schedule.level()
	if err != nil {
		return 0, err
	}
	if p.inverted {
		l = p.full - l
	}
	return float64(l) / float64(p.full), nil
}
