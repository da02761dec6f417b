package output

import (
	"context"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A DigitalConfig describes an output that is on or off. Pin and Watchdog are required.
type DigitalConfig struct {
	// Pin is high for on, or low if it has a "!".
	Pin string
	// Watchdog is how long the output may stay out of its safe state with no update before
	// the MCU shuts down. Give [NoWatchdog] if that is never dangerous.
	Watchdog time.Duration
	// SafeOn makes on the safe state, as for a fan that must run after a shutdown.
	SafeOn bool
}

// A Digital is an output that is on or off. It is safe for concurrent use.
type Digital struct {
	pin      pin.Pin
	schedule *schedule
}

// NewDigital adds an output to the connection's configuration. Apply that before using it.
// If an earlier host left the output on, Apply puts it back in its safe state.
func NewDigital(conn *mcu.Conn, config DigitalConfig) (*Digital, error) {
	board, err := feature.Bind(conn, "digital outputs",
		sdk.ConfigDigitalOut{}, sdk.QueueDigitalOut{}, sdk.UpdateDigitalOut{})
	if err != nil {
		return nil, err
	}
	p, err := pin.Output("output", config.Pin)
	if err != nil {
		return nil, err
	}
	watchdog, err := watchdogSpan(conn, config.Pin, config.Watchdog)
	if err != nil {
		return nil, err
	}
	d := &Digital{pin: p}
	safe := p.Level(config.SafeOn)
	out := board.AddDigitalOut(sdk.ConfigDigitalOut{
		Pin: p.Name, Value: safe, DefaultValue: safe, MaxDuration: watchdog,
	})
	d.schedule = newSchedule(board, plainPin(out), pinRules{safe: d.level(config.SafeOn), watchdog: watchdog})
	return d, nil
}

func (d *Digital) level(on bool) level {
	if d.pin.Level(on) {
		return 1
	}
	return 0
}

// Set switches the output now, and returns when the MCU has confirmed that. If ctx ends
// while it waits, the output may still switch.
func (d *Digital) Set(ctx context.Context, on bool) error {
	return d.schedule.set(ctx, switched, d.level(on))
}

// SetAt switches the output at a time, and returns once that is planned. It blocks while
// 64 updates are waiting.
func (d *Digital) SetAt(ctx context.Context, at time.Time, on bool) error {
	return d.schedule.setAt(ctx, at, d.level(on))
}

// Off turns the output off, and ends the calls that have begun with [ErrReplaced]. It returns when
// the MCU has confirmed that the output is off, or the connection is lost. It takes no context, so
// that it also works in a deferred call after the program's has ended.
func (d *Digital) Off() error { return d.schedule.turnOff(d.level(false)) }

// Level reports whether the output is on now, by the updates that have been sent. It asks the MCU
// nothing, and does not feed the watchdog. It fails where Set would, but leaves a fault for that to tell.
func (d *Digital) Level() (on bool, err error) {
	l, err := d.schedule.level()
	return err == nil && l == d.level(true), err
}
