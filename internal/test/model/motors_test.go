package model

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// One motor is on its own, and is stopped at random. The other two always get the same move.
const (
	solePin, leftPin, rightPin = "PA0", "PA2", "PA4"
	enablePin                  = "PA6"
)

var (
	stepPins = [...]string{solePin, leftPin, rightPin}
	profile  = stepper.Profile{Speed: 200, Accel: 4000}
)

type motors struct{ sole, left, right *stepper.Motor }

func newMotors(conn *mcu.Conn) (motors, error) {
	sole, err1 := stepper.New(conn, stepper.Config{Step: solePin, Dir: "PA1", Enable: enablePin})
	left, err2 := stepper.New(conn, stepper.Config{Step: leftPin, Dir: "PA3"})
	right, err3 := stepper.New(conn, stepper.Config{Step: rightPin, Dir: "PA5"})
	return motors{sole, left, right}, errors.Join(err1, err2, err3)
}

func (w *world) position(pin string) int64 { return Must(w.board.Motor(pin)).Position() }

// A journey is where a motor must end, as long as each call has returned nil since it was last at rest.
type journey struct {
	target int64
	known  bool
}

func (w *world) move(ctx context.Context, m *stepper.Motor, j *journey, distance int64) error {
	err := w.do(call{verb: move, device: solePin, value: float64(distance)}, func() error {
		return m.Move(ctx, distance, profile)
	})
	j.target, j.known = j.target+distance, j.known && err == nil
	return err
}

// arrive waits for the sole motor, which is then at its target unless a call has said otherwise.
func (w *world) arrive(ctx context.Context, m *stepper.Motor, j *journey, since time.Duration) {
	err := w.do(call{verb: wait, device: solePin}, func() error { return m.Wait(ctx) })
	if at := w.position(solePin); err == nil && j.known && at != j.target && !w.interrupted(since) {
		w.fail(solePin, "Wait returned nil at %v with the motor at %d, and not at %d", w.now(), at, j.target)
	}
	*j = journey{w.position(solePin), err == nil}
}

// interrupted reports whether the program itself has stopped the sole motor since a time.
func (w *world) interrupted(since time.Duration) bool {
	return slices.ContainsFunc(w.callsOf(solePin), func(c call) bool {
		return (c.verb == stop || c.verb == apply || c.verb == emergencyStop) && c.ended >= since
	})
}

// moveSole makes random calls of the sole motor until ctx ends.
func (w *world) moveSole(ctx context.Context, conn *mcu.Conn, m *stepper.Motor, random *rand.Rand) {
	j, since := journey{w.position(solePin), true}, w.now()
	for pause(ctx, upTo(random, 400*ms)) {
		callCtx, cancel := context.WithTimeout(ctx, pick(random, 0, 50*ms, never, never, never))
		switch random.IntN(6) {
		case 0:
			err := w.do(call{verb: disable, device: solePin}, func() error { return m.Disable(callCtx) })
			mustWork := err == nil || errors.Is(err, callCtx.Err()) && conn.Err() == nil
			if mustWork && Must(w.board.Pin(enablePin)).Level() != 0 {
				w.fail(solePin, "it is powered after Disable has returned %v at %v", err, w.now())
			}
			j.known = j.known && err == nil
		case 1, 2:
			w.arrive(callCtx, m, &j, since)
			since = w.now()
		default:
			_ = w.move(callCtx, m, &j, int64(random.IntN(161)-80))
		}
		cancel()
	}
}

func (w *world) stopSole(ctx context.Context, m *stepper.Motor, random *rand.Rand) {
	for pause(ctx, upTo(random, 3*time.Second)) {
		_ = w.do(call{verb: stop, device: solePin}, m.Stop)
	}
}

// movePair gives two motors the same moves. Whatever happens, they go alike.
func (w *world) movePair(ctx context.Context, m motors, random *rand.Rand) {
	settled := true
	for pause(ctx, upTo(random, 300*ms)) {
		start, distance := time.Now().Add(400*ms+upTo(random, 200*ms)), int64(random.IntN(301)-150)
		left, right := w.position(leftPin), w.position(rightPin)
		both := func(v verb, do func(*stepper.Motor) error) error {
			return errors.Join(
				w.do(call{verb: v, device: leftPin, value: float64(distance)}, func() error { return do(m.left) }),
				w.do(call{verb: v, device: rightPin, value: float64(distance)}, func() error { return do(m.right) }))
		}
		lasting, began := context.WithoutCancel(ctx), w.now()
		moveErr := both(move, func(m *stepper.Motor) error { return m.MoveAt(lasting, start, distance, profile) })
		waitErr := both(wait, func(m *stepper.Motor) error { return m.Wait(lasting) })
		left, right = w.position(leftPin)-left, w.position(rightPin)-right
		switch {
		case moveErr != nil || !settled:
		case waitErr == nil && (left != distance || right != distance) && !w.reapplied(began):
			w.fail(leftPin, "Wait returned nil at %v after %d and %d of %d steps", w.now(), left, right, distance)
		case max(left-right, right-left) > mostApart:
			w.fail(leftPin, "at %v the motors have taken %d and %d of %d steps", w.now(), left, right, distance)
		}
		settled = waitErr == nil
	}
}

// mostApart is how many steps two motors may differ by after a stall, or if the host had to stop the second.
const mostApart = 2

func (w *world) reapplied(since time.Duration) bool {
	return slices.ContainsFunc(w.callsOf(""), func(c call) bool { return c.verb == apply && c.ended >= since })
}

// longestUnattended is how long a motor may go on once its connection has ended.
const longestUnattended = time.Second

func (w *world) checkMotor(pin string) {
	calls := w.callsOf(pin)
	for _, safe := range calls {
		from := safe.ended + instant
		if safe.verb == ending {
			from += longestUnattended
		} else if !safe.makesSafe() {
			continue
		}
		to := never
		for _, c := range calls {
			if c.verb == move && c.began >= safe.began {
				to = min(to, c.began)
			}
		}
		if i := slices.IndexFunc(w.traces[pin], func(step change) bool { return step.time > from && step.time < to }); i >= 0 {
			w.fail(pin, "it took a step at %v, after this call: %v", w.traces[pin][i].time, safe)
		}
	}
}

// checkPair checks that one time is one tick for both motors, in the moves that both were given.
func (w *world) checkPair() {
	lefts, rights := w.callsOf(leftPin), w.callsOf(rightPin)
	for i, c := range lefts {
		if c.verb != move || c.err != nil || rights[i].verb != move || rights[i].err != nil {
			continue
		}
		end := never
		if next := slices.IndexFunc(lefts[i+1:], func(c call) bool { return c.verb == wait }); next >= 0 {
			end = lefts[i+1+next].ended
		}
		during := func(t trace) trace {
			return slices.DeleteFunc(slices.Clone(t), func(s change) bool { return s.time < c.began+350*ms || s.time > end })
		}
		left, right := during(w.traces[leftPin]), during(w.traces[rightPin])
		for n := range min(len(left), len(right)) {
			if math.Abs(float64(left[n].time-right[n].time)) > float64(30*time.Microsecond) { // each may be 25 µs early
				w.fail(leftPin, "the motors took step %d at %v and at %v, in this move: %v", n, left[n].time, right[n].time, c)
				break
			}
		}
	}
}
