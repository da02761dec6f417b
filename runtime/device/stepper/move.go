package stepper

import (
	"context"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/stepper/internal/plan"
)

// A Direction says which way steps count.
type Direction int8

// The two directions.
const (
	Forward  Direction = 1
	Backward Direction = -1
)

// Move queues a move over a distance, which is negative to go back. It starts where the
// one before ends, or else in about 100 ms, and later on a link that is slow or loses blocks.
//
// Move blocks while about a thousand moves are waiting, and while the motor is homing or moving
// with a [Group]. If it returns an error, none of the move is queued. The same holds for all ways to move.
func (m *Motor) Move(ctx context.Context, distance int64, profile Profile) error {
	return m.solo.move(ctx, time.Time{}, by, []int64{distance}, profile)
}

// MoveTo is [Motor.Move] to a position.
func (m *Motor) MoveTo(ctx context.Context, position int64, profile Profile) error {
	return m.solo.move(ctx, time.Time{}, to, []int64{position}, profile)
}

// MoveAt is [Motor.Move] from a given time on, which is how motors on several MCUs move together.
// Give it 100 ms or more. A time that is too near is refused with [mcu.ErrTooLate], and one before
// the end of the move before with [device.ErrOutOfOrder].
func (m *Motor) MoveAt(ctx context.Context, start time.Time, distance int64, profile Profile) error {
	if start.IsZero() {
		return errNoTime
	}
	return m.solo.move(ctx, start, by, []int64{distance}, profile)
}

// StepAt queues one step for each of the times, which must rise, and follow all that is
// queued. To stream a path, call it again and again, 100 ms or more ahead. Pauses may be of any
// length. It copies the times, and refuses them as [Motor.MoveAt] does.
func (m *Motor) StepAt(ctx context.Context, direction Direction, times []time.Time) error {
	c := m.solo.begin(ctx)
	defer c.end()
	c.driver.unlock() // there may be millions of times
	err := m.checkSteps(direction, times)
	c.driver.lock()
	if err != nil || len(times) == 0 {
		return err
	}
	now, err := c.prepare()
	if err != nil {
		return err
	}
	if err := c.checkCount(0, int64(direction)*int64(len(times))); err != nil {
		return err
	}
	start, err := c.place(now, path{start: times[0], length: times[len(times)-1].Sub(times[0])})
	if err != nil {
		return err
	}
	c.plan.AddSteps(start, int64(direction), times)
	return c.added(now, times[0])
}

func (m *Motor) checkSteps(direction Direction, times []time.Time) error {
	switch {
	case direction != Forward && direction != Backward:
		return fmt.Errorf("a direction of %d: give Forward or Backward", direction)
	case len(times) > 0 && times[0].IsZero():
		return errNoTime
	}
	for i := 1; i < len(times); i++ {
		if gap := times[i].Sub(times[i-1]); gap < m.minGap {
			return fmt.Errorf("%w: step %d comes %v after the one before, and this motor needs %v",
				device.ErrOutOfOrder, i, gap, m.minGap)
		}
	}
	return nil
}

// An aim says whether the numbers of a move are distances or positions.
type aim uint8

const (
	by aim = iota
	to
)

// move is all ways to queue a straight line, for a motor or a group. With no start, it begins as
// soon as it can.
func (mo *motion) move(ctx context.Context, start time.Time, aim aim, numbers []int64, profile Profile) error {
	c := mo.begin(ctx)
	defer c.end()
	if len(numbers) != len(mo.motors) {
		return fmt.Errorf("the move has %d numbers, and the group %d motors: give one for each", len(numbers), len(mo.motors))
	}
	if err := profile.check(); err != nil {
		return err
	}
	now, err := c.prepare()
	if err != nil {
		return err
	}
	for axis, number := range numbers {
		if mo.distances[axis] = number; aim == to {
			mo.distances[axis] -= mo.target(axis) - mo.motors[axis].origin
		}
	}
	ramp, _, err := mo.addLine(now, start, profile)
	if err != nil || ramp.Length() == 0 {
		return err
	}
	return c.added(now, start)
}

// prepare waits until the plan may get another move.
func (c *call) prepare() (moment, error) {
	for {
		if err := c.admit(c.takesMoves); err != nil {
			return moment{}, err
		}
		now := c.driver.now()
		if c.state == resting {
			c.plan.Reset(now.time)
		}
		// If a tick is overdue, the plan may have run dry or out of time, and the call must be told.
		if c.state == moving && (c.deadline < now.clock || c.untilDry(now) <= 0) {
			c.driver.tick()
			continue
		}
		c.markStopped(false)
		return now, nil
	}
}

// target returns the firmware's count of a motor once all of the plan has run.
func (mo *motion) target(axis int) int64 { return mo.motors[axis].count + mo.plan.Net(axis) }

func (mo *motion) checkCount(axis int, distance int64) error {
	if count := mo.target(axis) + distance; count < -furthest || count > furthest {
		return fmt.Errorf("the move would end %d steps from where the motor was when the MCU started, "+
			"and firmware counts only %d: reset the MCU", count, furthest)
	}
	return nil
}

// addLine adds a move over mo.distances to the plan, unless they are all 0, and returns its place there.
func (mo *motion) addLine(now moment, at time.Time, profile Profile) (ramp plan.Ramp, start time.Duration, err error) {
	if ramp, err = profile.ramp(mo.distances); err != nil || ramp.Length() == 0 {
		return ramp, 0, err
	}
	pitch := ramp.Length() // along the line, between the steps of the motor that takes the most
	for axis, distance := range mo.distances {
		if err := mo.checkCount(axis, distance); err != nil {
			return ramp, 0, err
		}
		share := float64(max(distance, -distance)) / ramp.Length()
		if speed, most := ramp.Peak()*share, 1/mo.motors[axis].minGap.Seconds(); speed > most {
			return ramp, 0, fmt.Errorf("a speed of %g steps a second: this motor's PulseWidth and MCU allow %.0f", speed, most)
		}
		pitch = min(pitch, 1/share)
	}
	start, err = mo.place(now, path{
		start: at, firstStep: time.Duration(ramp.Time(pitch/2) * float64(time.Second)), length: ramp.Duration(),
		fromRest: profile.StartSpeed == 0,
	})
	if err == nil {
		mo.followTrail(at.IsZero())
		mo.plan.AddLine(start, mo.distances, mo.offsets, ramp)
	}
	return ramp, start, err
}

// followTrail sets the offsets of a group's next line, if that is the rest of one that was cut short.
// A line with a given time is never taken for that, as its first step must not come sooner.
func (mo *motion) followTrail(untimed bool) {
	if mo.trail == nil {
		return
	}
	for axis := range mo.motors {
		mo.from[axis], mo.offsets[axis] = mo.target(axis), 0
	}
	cutShort := mo.state == resting && mo.outcome != nil
	if resumes := cutShort && untimed && mo.trail.Resume(mo.from, mo.distances, mo.offsets); !resumes {
		mo.trail.Add(mo.from, mo.distances)
	}
}

// added sets a move in motion that has been added to the plan, with the start that the program gave it.
func (mo *motion) added(now moment, start time.Time) error {
	switch {
	case mo.state == resting:
		if err := mo.arm(now, mo.shortestKeepAlive()); err != nil {
			mo.halt(err)
			return err
		}
		if !start.IsZero() {
			mo.gatherUntil = now.time + min(gathering, time.Until(start)/4)
		}
	case len(mo.motors) > 1:
		// If the steps of one member came in time and those of another did not, it would leave the line.
		if deadline := mo.beforeStep(mo.firstUnqueued()); deadline < mo.deadline {
			mo.driver.pullBack(deadline)
		}
	}
	if mo.starved {
		mo.driver.tick()
	}
	return nil
}
