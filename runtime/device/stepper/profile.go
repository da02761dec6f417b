package stepper

import (
	"fmt"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/device/stepper/internal/plan"
)

// A Profile says how fast a move goes. The motor speeds up, cruises, and slows down. A short
// move slows down before it has reached Speed. For a [Group], all of it is along the line.
type Profile struct {
	Speed float64 // in steps a second
	Accel float64 // in steps a second, each second; with 0 the motor starts and stops at Speed

	// StartSpeed and EndSpeed are 0 for a move from rest to rest. A program that plans its own
	// path joins two moves at speed by giving the EndSpeed of one as the StartSpeed of the next.
	// If that next move is not queued in time, the motor comes to rest: see [ErrRanDry].
	StartSpeed, EndSpeed float64
}

// Duration returns how long a move over this distance takes, or 0 if p is not valid.
func (p Profile) Duration(distance int64) time.Duration { return p.LineDuration([]int64{distance}) }

// LineDuration is [Profile.Duration] for the move of a [Group], with a distance for each motor.
func (p Profile) LineDuration(distances []int64) time.Duration {
	ramp, _ := p.ramp(distances) // the zero ramp takes no time
	return ramp.Duration()
}

// longestMove keeps a move's times well within what a float64 holds to the tick.
const longestMove = 100 * 24 * time.Hour

// ramp applies the profile to a straight line.
func (p Profile) ramp(distances []int64) (plan.Ramp, error) {
	if err := p.check(); err != nil {
		return plan.Ramp{}, err
	}
	length := 0.0
	for _, distance := range distances {
		if distance < -2*furthest || distance > 2*furthest {
			return plan.Ramp{}, fmt.Errorf("a distance of %d steps: firmware counts only %d either way", distance, furthest)
		}
		length = math.Hypot(length, float64(distance))
	}
	if length == 0 {
		return plan.Ramp{}, nil
	}

	// A planner that asks for all that Accel allows may be a rounding error beyond it.
	const slack = 1 + 1e-6
	slower, faster := min(p.StartSpeed, p.EndSpeed), max(p.StartSpeed, p.EndSpeed)
	if most := math.Sqrt(slower*slower + 2*p.Accel*length); faster > most*slack {
		return plan.Ramp{}, fmt.Errorf("from a StartSpeed of %g to an EndSpeed of %g in %.1f steps: "+
			"with an Accel of %g, the higher one can be %g", p.StartSpeed, p.EndSpeed, length, p.Accel, most)
	}
	accel := max(p.Accel, (faster*faster-slower*slower)/(2*length))
	ramp := plan.NewRamp(length, p.Speed, accel, p.StartSpeed, p.EndSpeed)
	if !(ramp.Seconds() <= longestMove.Seconds()) {
		return plan.Ramp{}, fmt.Errorf("%.0f steps with %+v would take over 100 days: split the move", length, p)
	}
	return ramp, nil
}

func (p Profile) check() error {
	switch slower, faster := min(p.StartSpeed, p.EndSpeed), max(p.StartSpeed, p.EndSpeed); {
	case !(p.Speed > 0) || math.IsInf(p.Speed, 0):
		return fmt.Errorf("a speed of %v: give one above 0, and a negative distance to go back", p.Speed)
	case !(p.Accel >= 0) || math.IsInf(p.Accel, 0):
		return fmt.Errorf("an acceleration of %v: give one above 0, or 0 for none", p.Accel)
	case !(slower >= 0 && faster <= p.Speed):
		return fmt.Errorf("a StartSpeed of %v and an EndSpeed of %v: give each from 0 to the Speed of %v",
			p.StartSpeed, p.EndSpeed, p.Speed)
	case faster > 0 && p.Accel == 0:
		return fmt.Errorf("a move that starts or ends at a speed of %v needs an Accel, with which it can brake", faster)
	}
	return nil
}
