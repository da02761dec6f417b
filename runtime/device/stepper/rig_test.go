package stepper_test

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const ms = time.Millisecond

var (
	brisk = stepper.Profile{Speed: 8000, Accel: 40000}
	creep = stepper.Profile{Speed: 1000, Accel: 20000}
	uart  = sim.Wire{Baud: 250000, Latency: time.Millisecond}
)

// A rig is a motor and an endstop, with what they are wired to.
type rig struct {
	*testing.T
	ctx     context.Context
	board   *sim.MCU
	conn    *mcu.Conn
	motor   *stepper.Motor
	shaft   *sim.Motor
	endstop *stepper.Endstop
	contact *sim.Pin
	// switchBoard has the endstop.
	switchBoard *sim.MCU
	switchConn  *mcu.Conn

	// If the setup has a second motor:
	other      *stepper.Motor
	otherShaft *sim.Motor
	axes       *stepper.Group
}

// A setup is how a rig differs from the usual one.
type setup struct {
	board   sim.Config
	motor   stepper.Config
	endstop string
	remote  *sim.Config     // another board, for the endstop
	other   *stepper.Config // a second motor
}

// pair returns the setup of two motors on a wire.
func pair(wire sim.Wire) setup { return setup{board: sim.Config{Wire: wire}, other: &stepper.Config{}} }

// run runs a test in virtual time.
func (s setup) run(t *testing.T, test func(r *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, ctx: t.Context()}
		r.board, r.conn = devicetest.Simulate(t, s.board)
		r.switchBoard = r.board
		s.motor.Step, s.motor.Dir = cmp.Or(s.motor.Step, "PA1"), cmp.Or(s.motor.Dir, "PA2")
		r.motor = must(stepper.New(r.conn, s.motor))
		r.shaft = must(r.board.Motor(bare(s.motor.Step)))
		if s.other != nil {
			config := *s.other
			config.Step, config.Dir = "PB1", "PB2"
			r.other, r.otherShaft = must(stepper.New(r.conn, config)), must(r.board.Motor("PB1"))
			r.axes = must(stepper.NewGroup(r.motor, r.other))
		}

		conn, pin := r.conn, cmp.Or(s.endstop, "PC0")
		if s.remote != nil {
			r.switchBoard, conn = devicetest.Simulate(t, *s.remote)
		}
		r.endstop, r.contact = newEndstop(conn, pin), must(r.switchBoard.Pin(bare(pin)))
		r.switchConn = conn
		devicetest.Apply(t, r.conn)
		if s.remote != nil {
			devicetest.Apply(t, conn)
		}
		test(r)
	})
}

func bare(pin string) string { return string(bytes.TrimLeft([]byte(pin), "^~!")) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// edited returns the built-in dictionary with each old text replaced by the new one after it.
func edited(t *testing.T, oldNew ...string) *parse.Dictionary {
	t.Helper()
	text := sim.DefaultDictionary().JSON
	for i := 0; i < len(oldNew); i += 2 {
		if !bytes.Contains(text, []byte(oldNew[i])) {
			t.Fatalf("the dictionary has no %q", oldNew[i])
		}
		text = bytes.ReplaceAll(text, []byte(oldNew[i]), []byte(oldNew[i+1]))
	}
	return must(parse.Parse(text))
}

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) fails(err, want error) {
	r.Helper()
	if !errors.Is(err, want) {
		r.Fatalf("got %v, want %v", err, want)
	}
}

// restsAt checks that the motor comes to rest at a position, by its own count and by its pulses.
func (r *rig) restsAt(want int64) {
	r.Helper()
	r.ok(r.motor.Wait(r.ctx))
	if got := r.shaft.Position(); got != want {
		r.Fatalf("the shaft is at %d, want %d", got, want)
	}
	time.Sleep(2 * time.Second)
	if got, err := r.motor.Position(r.ctx); got != want || r.shaft.Position() != want || err != nil {
		r.Fatalf("later the position is %d, %v, and the shaft at %d; want %d", got, err, r.shaft.Position(), want)
	}
}

// switchAt closes the endstop from a negative position on.
func (r *rig) switchAt(position int64) {
	r.shaft.AttachEndstop(r.contact, func(p int64) bool { return p <= position })
}

// running checks that the MCU has not shut down.
func (r *rig) running() {
	r.Helper()
	if why, down := r.board.ShutdownReason(); down {
		r.Fatalf("the MCU shut down: %s", why)
	}
}

func (r *rig) powered() bool { return must(r.board.Pin("PA3")).Level() == 1 }

// lastStep returns the clock of a motor's latest step, or 0.
func lastStep(shaft *sim.Motor) mcu.Instant {
	steps := shaft.Steps()
	if len(steps) == 0 {
		return 0
	}
	return steps[len(steps)-1].Clock
}

// cut makes a board deaf and mute.
func (r *rig) cut(board *sim.MCU) { r.ok(board.SetWire(sim.Wire{Loss: 1})) }

// idealTimes integrates a move in small slices of time, and returns when it passes the
// middle of each step, in seconds.
func idealTimes(steps int, p stepper.Profile) (times []float64) {
	const slice = 2e-7
	rise := min(p.Speed/p.Accel, math.Sqrt(float64(steps)/p.Accel))
	total := float64(steps)/(p.Accel*rise) + rise
	for t, done := 0.0, 0.0; len(times) < steps && t < total; t += slice {
		done += slice * min(p.Speed, p.Accel*(t+slice/2), p.Accel*(total-t-slice/2))
		if done >= float64(len(times))+0.5 {
			times = append(times, t+slice)
		}
	}
	return times
}

func newEndstop(conn *mcu.Conn, pin string) *stepper.Endstop {
	return must(stepper.NewEndstop(conn, stepper.EndstopConfig{Pin: pin}))
}
