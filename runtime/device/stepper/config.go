package stepper

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Config describes a motor's driver. Only Step and Dir are required.
type Config struct {
	// Step and Dir are the driver's pins. Dir is high for steps that count up, or low if
	// it has a "!".
	Step, Dir string
	// Enable is the pin that powers the motor. Most drivers want it low: "!PA3". A move
	// turns it on, and it stays on until [Motor.Disable] or a shutdown. If motors share
	// the pin, drive it as an output instead.
	Enable string

	// PulseWidth is the least time that the driver needs between two edges of the step
	// pin. The default is 2 µs, or 100 ns with BothEdges. Klipper v0.10 cannot set it.
	// A stop in the middle of a pulse cuts that short and counts it, so a driver that needs
	// a long one can miss that step.
	PulseWidth time.Duration
	// BothEdges makes each edge of the step pin a step, which halves the work of most ARM chips. The
	// driver must be set to match, as with a TMC's dedge. It needs Klipper v0.13, or v0.11
	// on most ARM chips.
	BothEdges bool

	// MaxError is how much before its time a step may be taken, so that many steps fit one
	// command. None is scheduled late. The default is 25 µs, and the most is 1 ms.
	// A step also stays in the later half of the time since the one before. Times that are
	// more ragged than MaxError take about 9 bytes on the link for each two steps.
	MaxError time.Duration
	// KeepAlive is the longest that the motor goes on after the host has died or lost the link.
	// The default is 1 s, and 250 ms in homing; it may be from 25 ms to 2 s. The motors of a
	// connection stop together, so the shortest of those that are moving holds for all.
	KeepAlive time.Duration
}

// settings are a Config that has been checked, with its defaults.
type settings struct {
	step, dir, enable          pin.Pin // enable has no name if there is none
	pulse, maxError            time.Duration
	keepAlive, homingKeepAlive time.Duration
	minGap                     time.Duration // between two steps
}

func (c Config) settings(clock mcu.Clock) (settings, error) {
	s := settings{
		pulse:           cmp.Or(c.PulseWidth, 2*time.Microsecond),
		maxError:        cmp.Or(c.MaxError, 25*time.Microsecond),
		keepAlive:       cmp.Or(c.KeepAlive, time.Second),
		homingKeepAlive: cmp.Or(c.KeepAlive, 250*time.Millisecond),
	}
	s.minGap = 2 * s.pulse
	if c.BothEdges {
		s.pulse = cmp.Or(c.PulseWidth, 100*time.Nanosecond)
		s.minGap = s.pulse
	}
	s.minGap = max(s.minGap, clock.Duration(8)) // so that rounding never puts two steps on one tick

	var stepErr, dirErr, enableErr error
	s.step, stepErr = pin.Output("step", c.Step)
	s.dir, dirErr = pin.Output("direction", c.Dir)
	if c.Enable != "" {
		s.enable, enableErr = pin.Output("enable", c.Enable)
	}
	return s, errors.Join(stepErr, dirErr, enableErr,
		within("PulseWidth", s.pulse, time.Nanosecond, time.Millisecond),
		within("MaxError", s.maxError, time.Nanosecond, time.Millisecond),
		within("KeepAlive", s.keepAlive, 25*time.Millisecond, 2*time.Second))
}

func within(field string, d, least, most time.Duration) error {
	if d < least || d > most {
		return fmt.Errorf("a stepper's %s of %v: give from %v to %v, or 0 for the default", field, d, least, most)
	}
	return nil
}

// addStepper adds the stepper to the configuration, in the format that the firmware has.
func addStepper(board sdk.Client, c Config, s settings) (sdk.Stepper, error) {
	conn := board.Conn()
	var invert int16
	if s.step.Inverted {
		invert = 1
	}
	needs := "steppers"
	if board.Has(sdk.ConfigStepperV010{}) {
		if !c.BothEdges && c.PulseWidth == 0 {
			old := sdk.ConfigStepperV010{StepPin: s.step.Name, DirPin: s.dir.Name, InvertStep: invert}
			return board.AddStepperV010(old), nil
		}
		needs = "a stepper's PulseWidth or BothEdges"
	}
	if err := feature.Require(conn, needs, sdk.ConfigStepper{}); err != nil {
		return sdk.Stepper{}, err
	}

	pulse := conn.Clock().Span(s.pulse)
	if c.BothEdges {
		invert = -1
		_, always := conn.Dictionary().Int("STEPPER_STEP_BOTH_EDGE")
		_, withoutWidth := conn.Dictionary().Int("STEPPER_BOTH_EDGE")
		switch {
		case always:
		case !withoutWidth:
			return sdk.Stepper{}, feature.Lacks(conn, "stepping on both edges",
				"STEPPER_STEP_BOTH_EDGE", "STEPPER_BOTH_EDGE")
		case c.PulseWidth != 0:
			return sdk.Stepper{}, feature.Lacks(conn, "a PulseWidth with BothEdges", "STEPPER_STEP_BOTH_EDGE")
		default:
			pulse = 0 // with any other, this firmware would silently make two edges for each step
		}
	}
	return board.AddStepper(sdk.ConfigStepper{
		StepPin: s.step.Name, DirPin: s.dir.Name, InvertStep: invert, StepPulseTicks: pulse,
	}), nil
}
