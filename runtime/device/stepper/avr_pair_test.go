//go:build unix

package stepper_test

import (
	"context"
	"io"
	"sync"
	"testing"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/transport"
)

// A stallable is a stream whose writes can be held up.
type stallable struct {
	io.ReadWriteCloser
	held sync.Mutex
}

func (s *stallable) Write(p []byte) (int, error) {
	s.held.Lock()
	defer s.held.Unlock()
	return s.ReadWriteCloser.Write(p)
}

func (s *stallable) stall(d time.Duration) {
	s.held.Lock()
	defer s.held.Unlock()
	time.Sleep(d)
}

// An avrPair is two motors on real firmware. The first has the enable pin PA2.
type avrPair struct {
	*rig
	chip *avr.Board
	line *stallable
}

func pairOnAVR(t *testing.T, keepAlive time.Duration) avrPair {
	t.Helper()
	p := avrPair{rig: &rig{T: t, ctx: t.Context()}, chip: avr.Start(t)}
	p.line = &stallable{ReadWriteCloser: must(transport.Open(p.ctx, p.chip.Path()))}
	p.conn = must(mcu.Open(p.ctx, p.line))
	t.Cleanup(func() { p.conn.Close() })
	p.motor = must(stepper.New(p.conn, stepper.Config{Step: "PA0", Dir: "PA1", Enable: "PA2"}))
	p.other = must(stepper.New(p.conn, stepper.Config{Step: "PA3", Dir: "PA4", KeepAlive: keepAlive}))
	p.axes = must(stepper.NewGroup(p.motor, p.other))
	devicetest.Apply(t, p.conn)
	return p
}

func (p avrPair) trace() []visit {
	return trace(stepsOn(p.chip, "PA0", "PA1", false), stepsOn(p.chip, "PA3", "PA4", false))
}

// rest checks that the group's position is that of its pulses, and returns it.
func (p avrPair) rest() point {
	p.Helper()
	position, visits := point(must(p.axes.Position(p.ctx))), p.trace()
	if pulsed := visits[len(visits)-1].at; position != pulsed {
		p.Fatalf("the position is %v, and the pulses add up to %v", position, pulsed)
	}
	return position
}

func TestAVRMotorsStepAndStallTogether(t *testing.T) {
	p := pairOnAVR(t, 300*ms)
	p.moveBoth(2000)
	time.Sleep(600 * ms)
	p.line.stall(120 * ms)
	p.ok(p.axes.Wait(p.ctx))
	first, second := stepsOn(p.chip, "PA0", "PA1", false), stepsOn(p.chip, "PA3", "PA4", false)
	for i := range first {
		// Each may be early by its error, and one interrupt waits for the other.
		if gap := p.conn.Clock().Duration(second[i].Clock.Sub(first[i].Clock)); gap.Abs() > 80*time.Microsecond {
			t.Fatalf("step %d of the two motors is %v apart", i, gap)
		}
	}

	p.moveBoth(4000)
	time.Sleep(600 * ms)
	p.line.stall(500 * ms)
	p.fails(p.motor.Wait(p.ctx), stepper.ErrKeepAlive)
	p.fails(p.other.Wait(p.ctx), stepper.ErrKeepAlive)
	if at := p.rest(); at[0] > 4000 || max(at[0]-at[1], at[1]-at[0]) > 1 {
		t.Errorf("after the stall the motors are at %v", at)
	}
}

func TestAVRMotorIsOffAfterDisableAndAfterAnEmergencyStop(t *testing.T) {
	p := pairOnAVR(t, 0)
	ended, cancel := context.WithCancel(p.ctx)
	cancel()
	p.ok(p.motor.Move(p.ctx, 5000, creep))
	time.Sleep(400 * ms)
	if p.fails(p.motor.Disable(ended), stepper.ErrStopped); p.chip.High("PA2") {
		t.Error("Disable left the motor powered")
	}
	at := p.rest()

	board := must(klipper.Bind(p.conn))
	p.ok(board.SendEmergencyStop(p.ctx))
	p.ok(board.SendClearShutdown(p.ctx))
	if p.motor.Enable(p.ctx) == nil || p.motor.Move(p.ctx, 100, creep) == nil {
		t.Error("a call was accepted just after the clear")
	}
	p.ok(p.motor.Disable(p.ctx))
	time.Sleep(300 * ms)
	devicetest.Apply(t, p.conn)
	if p.chip.High("PA2") || p.rest() != at {
		t.Error("the motor has moved, or is powered")
	}
}

func TestAVRGroupKeepsToItsLineThroughStopsAndBraking(t *testing.T) {
	p, end := pairOnAVR(t, 0), point{9600, -7200}
	p.ok(p.axes.MoveTo(p.ctx, end[:], drawing))
	time.Sleep(700 * ms)
	asked := mcu.Instant(p.chip.Clock())
	p.ok(p.axes.Brake(p.ctx))
	after := p.conn.Clock().Duration(brakingBegan(t, p.trace(), avr.Frequency).Sub(asked))
	// A machine that is too busy for the emulator makes the link look lossy.
	if t.Logf("braking began after %v", after); after > 300*ms && p.conn.Stats().Retransmits == 0 {
		t.Fail()
	}
	for _, stop := range []func() error{p.axes.Stop, p.other.Stop} {
		p.ok(p.axes.MoveTo(p.ctx, end[:], drawing))
		time.Sleep(600 * ms)
		p.ok(stop())
		p.rest()
	}
	p.ok(p.axes.MoveTo(p.ctx, end[:], drawing))
	p.ok(p.axes.Wait(p.ctx))
	off := furthestFrom(end, p.trace())
	if t.Logf("at most %.2f steps off the line", off); off > 2 || p.rest() != end {
		t.Errorf("the group ends at %v", p.rest())
	}
}

func TestAVRDrawsACircleInItsIdealTime(t *testing.T) {
	p := pairOnAVR(t, 0)
	drawCircle(t, p.axes)
	onCircle(t, p.trace())
}

func TestAVRRunThatReturnsItsMoveGetsAllOfIt(t *testing.T) {
	chip := avr.Start(t)
	dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, chip.Path()) }
	err := mcu.Supervise(t.Context(), dial, moveFar("PA0", "PA1"), mcu.WithSupervisorLogger(nil))
	if _, at := pulses(chip, false); at != 20000 || err != nil {
		t.Errorf("Supervise returned %v with the motor at %d; want it at 20000", err, at)
	}
}
