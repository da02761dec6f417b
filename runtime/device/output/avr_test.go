//go:build unix

package output_test

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/avr"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/output"
)

func onAVR(t *testing.T) (*avr.Board, *Rig) {
	chip := avr.Start(t)
	return chip, &Rig{T: t, Ctx: t.Context(), Conn: Dial(t, chip.Path())}
}

func pulsesOn(chip *avr.Board, pin string) []pulse {
	var all []pulse
	edges := chip.Edges(pin)
	for i := 1; i < len(edges); i++ {
		if rise := edges[i-1]; rise.High {
			const perMs = avr.Frequency / 1000
			all = append(all, pulse{float64(rise.Clock) / perMs, float64(edges[i].Clock-rise.Clock) / perMs})
		}
	}
	return all
}

func TestAVRGoesOffThoughALoopSetsItAgain(t *testing.T) {
	chip, r := onAVR(t)
	heater := software(r, output.PWMConfig{Pin: "PA1", Watchdog: time.Second})
	r.Apply()
	ctx, cancel := context.WithCancel(r.Ctx)
	ended := make(chan error)
	go func() {
		var err error
		for ; err == nil || errors.Is(err, output.ErrReplaced); time.Sleep(ms) {
			err = heater.set(ctx, 1)
		}
		ended <- err
	}()
	time.Sleep(300 * ms)
	r.OK(heater.off())
	if got := pulsesOn(chip, "PA1"); len(got) != 1 {
		t.Errorf("the pin has had the pulses %v, want one that Off ended", got)
	}

	time.Sleep(300 * ms)
	cancel()
	r.OK(heater.off())
	r.Is(<-ended, context.Canceled)
	time.Sleep(300 * ms)
	if chip.High("PA1") {
		t.Error("the heater is on")
	}
}

func TestAVRForgetsABlockedSetAt(t *testing.T) {
	chip, r := onAVR(t)
	lamp := digital(r, output.PWMConfig{Pin: "PA1", Watchdog: output.NoWatchdog})
	r.Apply()
	start, ended := time.Now().Add(800*ms), make(chan error)
	go func() {
		var err error
		for at := start; err == nil; at = at.Add(ms) {
			err = lamp.setAt(r.Ctx, at, 1)
		}
		ended <- err
	}()
	time.Sleep(200 * ms)
	r.OK(lamp.off())
	r.Is(<-ended, output.ErrReplaced)
	time.Sleep(time.Until(start.Add(200 * ms)))
	if edges := chip.Edges("PA1"); len(edges) != 0 {
		t.Errorf("the pin has the edges %v", edges)
	}
}

func TestAVRStaysOffAfterAStopAndAClear(t *testing.T) {
	chip, r := onAVR(t)
	lamp := digital(r, output.PWMConfig{Pin: "PA1", Watchdog: output.NoWatchdog})
	r.Apply()
	r.OK(r.Conn.Send(r.Ctx, klipper.EmergencyStop{}))
	r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
	if lamp.set(r.Ctx, 1) == nil {
		t.Error("Set was accepted")
	}
	_ = r.Conn.Flush(r.Ctx) // it may tell of the stop
	r.OK(lamp.off())
	if edges := chip.Edges("PA1"); len(edges) != 0 {
		t.Errorf("the pin has the edges %v", edges)
	}
}

func TestAVRKeepsEachPulseWhole(t *testing.T) {
	chip, r := onAVR(t)
	servo := software(r, output.PWMConfig{Pin: "PA1", Period: 20 * ms, Watchdog: output.NoWatchdog})
	heater := software(r, output.PWMConfig{Pin: "PA2", Period: 400 * ms, Watchdog: 600 * ms})
	r.Apply()
	start := time.Now().Add(300 * ms)
	for i := range 40 { // each comes 0.9 ms into a cycle
		r.OK(servo.setAt(r.Ctx, start.Add(time.Duration(i)*40*ms+time.Duration(min(i, 1))*900*time.Microsecond), 0.05+0.05*float64(i%2)))
	}
	for i := range 5 {
		r.OK(heater.setAt(r.Ctx, start.Add(time.Duration(i)*550*ms), 0.7))
	}
	time.Sleep(time.Until(start.Add(2350 * ms)))

	long := 0
	for _, p := range pulsesOn(chip, "PA1") {
		if math.Abs(p.length-2) < 0.1 {
			long++
		} else if math.Abs(p.length-1) > 0.1 {
			t.Fatalf("the servo got a pulse of %v ms", p.length)
		}
	}
	heat := pulsesOn(chip, "PA2")
	for i, p := range heat {
		if math.Abs(p.length-280) > 0.1 || math.Abs(p.start-heat[0].start-400*float64(i)) > 0.1 {
			t.Fatalf("the heater's pulses are %v", heat)
		}
	}
	if long < 38 || len(heat) < 6 {
		t.Errorf("the servo got %d long pulses, and the heater %d", long, len(heat))
	}
}
