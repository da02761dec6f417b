package stepper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sort"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/device/stepper/internal/plan"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const (
	// reportsPerTimeout is how often an endstop on another MCU reports in the time of a
	// keep-alive. A report that is lost costs that much more overshoot.
	reportsPerTimeout = 25
	// shortestReportPeriod keeps the reports to a third of a line of 115,200 baud.
	shortestReportPeriod = 4 * time.Millisecond
)

var errEndstopApplied = safety.Errorf("homing was stopped, as the configuration of the endstop's MCU was applied again")

var errPaused = errors.New("a brief stall has stopped the motor on its way to the endstop")

// Home waits for what is queued, and then moves over at most distance until the endstop
// triggers. It returns the position at which that happened, which [Motor.SetOrigin] takes.
// If the endstop is triggered from the start, the error is [ErrAlreadyTriggered], and if it
// never triggers, [ErrNoTrigger]. Once the homing move has begun, Home returns only with the
// motor stopped. It is refused while the motor is moving with a [Group].
//
// An endstop on the motor's MCU stops it there and then, which is on the very step at up to
// 8,000 steps a second. The trigger of one on another MCU passes through the host, so the
// motor ends a little beyond the position that Home returns. It is also stopped if that
// MCU falls silent.
//
// With the default KeepAlive, a stall that stops the motor but is over within a second only pauses
// the homing. That stop is no harder than the one at the endstop.
func (m *Motor) Home(ctx context.Context, endstop *Endstop, distance int64, profile Profile) (int64, error) {
	c := m.solo.begin(ctx)
	defer c.end()
	ramp, err := profile.ramp([]int64{distance})
	switch {
	case err != nil:
		return 0, err
	case endstop == nil || distance == 0:
		return 0, errors.New("homing needs an endstop, and a distance that is not 0")
	case profile.EndSpeed != 0:
		return 0, errors.New("no move can follow homing at speed: give it no EndSpeed")
	case m.motion != m.solo && m.motion.isRunning():
		return 0, errors.New("the motor is moving with its group, which an endstop would stop: call the group's Wait first")
	}
	if err := c.admit(func() bool { return m.reserved == 0 }); err != nil {
		return 0, err
	}
	m.reserved++
	defer m.release()
	if err := c.admit(func() bool { return m.motion.state == resting }); err != nil {
		return 0, err
	}
	if !endstop.motor.CompareAndSwap(nil, m) {
		return 0, errors.New("another motor is homing against this endstop")
	}
	defer endstop.motor.Store(nil)

	// Two looks for each step find the very step that pressed the switch.
	poll := time.Duration(min(max(0.5/ramp.Peak(), 50e-6), 1e-3) * float64(time.Second))
	h := homing{call: c, motor: m, endstop: endstop, profile: profile, distance: distance, poll: poll}
	count, err := h.run(ctx)
	if errors.Is(err, ErrNoTrigger) {
		return 0, fmt.Errorf("%w in %d steps: check its pin, and the motor's direction", err, distance)
	} else if err != nil {
		return 0, c.tell(err)
	}
	return count - m.origin, nil
}

// A homing is one call of Home.
type homing struct {
	*call
	motor    *Motor
	endstop  *Endstop
	profile  Profile
	distance int64 // that is left
	poll     time.Duration
	halted   time.Duration // when a stall first kept the motor from its next step, in the plan's time

	// Of the latest move:
	from  int64 // the firmware's count at the start
	ramp  plan.Ramp
	start time.Duration // in the plan
}

func (h *homing) remote() bool { return h.endstop.board.Conn() != h.driver.conn }

// run returns the firmware's count at the trigger.
func (h *homing) run(ctx context.Context) (int64, error) {
	h.driver.unlock()
	triggered, err := h.endstop.Triggered(ctx)
	h.driver.lock()
	if err != nil {
		return 0, err
	}
	if triggered {
		return 0, ErrAlreadyTriggered
	}

	for {
		count, err := h.seek(ctx)
		if !errors.Is(err, errPaused) {
			return count, err
		}
	}
}

// seek makes one move towards the endstop, and returns the firmware's count at the trigger.
func (h *homing) seek(ctx context.Context) (int64, error) {
	err := h.travel(ctx)
	h.driver.unlock()
	pressed, releaseErr := h.endstop.release(h.poll)
	h.driver.lock()
	if errors.Is(err, ErrKeepAlive) {
		switch {
		case releaseErr != nil || !h.stalledBriefly():
			h.fail(err)
		case pressed.IsZero() && h.from+h.distance != h.motor.count:
			h.distance -= h.motor.count - h.from
			return 0, errPaused
		default:
			err = nil
		}
	}
	switch hit := errors.Is(err, errAtEndstop); {
	case err != nil && !hit && h.remote():
		return 0, errors.Join(err, releaseErr)
	case err != nil && !hit:
		return 0, err
	case releaseErr != nil:
		return 0, releaseErr
	case h.remote() && !pressed.IsZero():
		return h.countAt(pressed), nil
	case h.remote() && hit:
		return 0, errEndstopApplied // nothing else makes it forget its trigger
	case hit:
		return h.motor.count, nil
	}
	return 0, ErrNoTrigger
}

// stalledBriefly reports whether the stall that has stopped the motor is one that any other move outlasts.
func (h *homing) stalledBriefly() bool {
	m := h.motor
	if taken := h.taken(); taken > 0 || h.halted == 0 {
		h.halted = h.start + time.Duration(h.ramp.Time(float64(taken))*float64(time.Second))
	}
	stood := h.lastPiece.Time(int64(h.driver.clock.Now())) - h.halted
	return max(stood, 0) < m.keepAlive-m.homingKeepAlive
}

// taken returns the steps of the latest move, once the motor rests.
func (h *homing) taken() int64 { return max(h.motor.count-h.from, h.from-h.motor.count) }

// travel arms the endstop and the motor, and returns when the motor has stopped.
func (h *homing) travel(ctx context.Context) (err error) {
	var watched time.Time
	if h.remote() {
		h.driver.unlock()
		watched, err = h.endstop.watch(ctx, h.poll, max(h.motor.homingKeepAlive/reportsPerTimeout, shortestReportPeriod))
		h.driver.lock()
	}
	if err := cmp.Or(h.refusal(), err); err != nil {
		return err
	}
	if err := h.setOff(watched); err != nil {
		return err
	}
	if err := h.awaitRest(); h.state != resting {
		h.halt(ErrStopped)
		h.noteFailure(ErrStopped)
		return cmp.Or(h.confirmRest(), err)
	}
	return h.outcome
}

// setOff starts the move. If the endstop is on another MCU, watched is when it will first be heard of.
func (h *homing) setOff(watched time.Time) (err error) {
	d, m := h.driver, h.motor
	now := d.now()
	h.plan.Reset(max(now.time, d.since(watched))) // the first step must not come before the endstop's first look
	h.from, h.distances[0], m.stopped = m.count, h.distance, false
	if h.ramp, h.start, err = h.addLine(now, time.Time{}, h.profile); err != nil {
		return err
	}
	err = h.arm(now, m.homingKeepAlive)
	if h.heard, h.homes = watched, true; !h.remote() {
		look := h.endstop.on(m.trigger, d.instant(h.start), h.poll)
		out, due := h.outbox(), h.deadline.Add(h.margin)
		err = cmp.Or(err, out.prompt(due).SendEndstopHome(context.Background(), look), out.hurry(m, due))
	}
	if err != nil {
		h.halt(err)
	}
	d.tick()
	return nil
}

// countAt returns the firmware's count at a time during the move.
func (h *homing) countAt(t time.Time) int64 {
	m := h.motor
	instant := h.driver.clock.Instant(t.Add(m.maxError / 2)) // steps are that early on average
	seconds := (h.lastPiece.Time(int64(instant)) - h.start).Seconds()
	steps := sort.Search(int(h.taken()), func(i int) bool { return h.ramp.Time(float64(i)+0.5) > seconds })
	return h.from + int64(steps*cmp.Compare(h.distance, 0))
}

// relay takes a report from an endstop on another MCU.
func (mo *motion) relay(report sdk.TrsyncState, meta mcu.Meta) {
	mo.driver.lock()
	defer mo.driver.unlock()
	switch {
	case !mo.concerns(meta) || mo.heard.IsZero():
	case report.CanTrigger:
		mo.heard = meta.Received
	case report.TriggerReason == byEndstop:
		mo.halt(errAtEndstop)
	default:
		mo.halt(errEndstopApplied)
	}
}

// checkEndstop returns an error if an endstop on another MCU can no longer be relied on.
func (mo *motion) checkEndstop() error {
	if silence := time.Since(mo.heard); !mo.heard.IsZero() && silence > mo.keepAlive/2 {
		return safety.Errorf("%w: the endstop's MCU was silent for %v", ErrKeepAlive, silence)
	}
	return nil
}
