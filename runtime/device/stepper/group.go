package stepper

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/device/stepper/internal/plan"
)

// defaultBrakeDelay leaves room for a tick and a round trip within 300 ms.
const defaultBrakeDelay = 270 * time.Millisecond

// A Group moves motors of one connection together, in straight lines. It is safe for concurrent use.
//
// Distances and positions have one number for each member, in the order that [NewGroup] was given.
// A [Profile] is along the line, whose length is that in steps by Pythagoras. No member is ever
// more than a step from its place on the line, and whatever stops one of them stops all, on the
// same tick.
//
// Between the group's moves, its members can move and home by themselves. A motor may be in several groups.
type Group struct{ motion *motion }

// NewGroup makes a group of one or more motors, before or after their configuration is applied.
func NewGroup(motors ...*Motor) (*Group, error) {
	if len(motors) == 0 || slices.Contains(motors, nil) {
		return nil, errors.New("a group needs one or more motors, from stepper.New")
	}
	for i, m := range motors {
		if m.driver != motors[0].driver {
			return nil, fmt.Errorf("motor %d of the group is on another connection than the first: "+
				"only motors of one MCU can stop on the same tick, so give the others one time with MoveAt", i+1)
		}
		if first := slices.Index(motors, m); first < i {
			return nil, fmt.Errorf("motors %d and %d of the group are the same one", first+1, i+1)
		}
	}
	mo := newMotion(slices.Clone(motors))
	mo.brakeDelay, mo.trail = defaultBrakeDelay, plan.NewTrail(len(motors))
	return &Group{mo}, nil
}

// Move queues a straight move over a distance for each member. It starts, blocks and fails as
// [Motor.Move] does, and also waits for the moves that members are making by themselves.
func (g *Group) Move(ctx context.Context, distances []int64, profile Profile) error {
	return g.motion.move(ctx, time.Time{}, by, distances, profile)
}

// MoveTo is [Group.Move] to a position for each member. After a stop, a move to the end of the line
// that was cut short goes on along that very line, however often that happens.
func (g *Group) MoveTo(ctx context.Context, positions []int64, profile Profile) error {
	return g.motion.move(ctx, time.Time{}, to, positions, profile)
}

// MoveAt is [Group.Move] from a given time on, as [Motor.MoveAt] is.
func (g *Group) MoveAt(ctx context.Context, start time.Time, distances []int64, profile Profile) error {
	if start.IsZero() {
		return errNoTime
	}
	return g.motion.move(ctx, start, by, distances, profile)
}

// Wait is [Motor.Wait] for all members.
func (g *Group) Wait(ctx context.Context) error { return g.motion.wait(ctx) }

// Stop is [Motor.Stop] for all members. In a move of the group they stop on the same tick.
func (g *Group) Stop() error { return g.motion.stop() }

// Brake slows the group down to rest along its path, at the Accel of its moves, and drops the rest
// of them. So unlike [Group.Stop], it loses no step at any speed. It returns once the MCU has
// confirmed where the motors rest. If ctx ends first, they brake all the same.
//
// Braking begins within 300 ms on a sound link: see [Group.SetBrakeDelay]. Calls are cancelled as
// by Stop, and a move that is called later starts from rest. A member that is moving by itself
// cannot brake, and is stopped dead.
func (g *Group) Brake(ctx context.Context) error {
	c := g.motion.beginSafe(ctx)
	defer c.end()
	c.cancelCalls()
	for _, m := range c.motors {
		if mo := m.motion; mo.brakeDelay == 0 {
			mo.stopDead()
		} else if mo.state == moving {
			mo.brake()
		}
	}
	// ErrStopped is left for the next Wait to return.
	if err := c.awaitRest(); !errors.Is(err, ErrStopped) {
		return c.tell(err)
	}
	return nil
}

// SetBrakeDelay sets how long before their time the group's steps leave, from 100 ms to 2 s. The
// default is 270 ms. Firmware cannot give steps back, so braking begins up to that much after
// [Group.Brake]. In return, the group outlasts a stall of its link or its host that is almost as
// long, within the KeepAlive of its motors. On a link that is slow or loses blocks, the
// delay grows by itself.
func (g *Group) SetBrakeDelay(delay time.Duration) error {
	const least, most = 100 * time.Millisecond, 2 * time.Second
	if delay < least || delay > most {
		return fmt.Errorf("a brake delay of %v: give from %v to %v", delay, least, most)
	}
	g.motion.driver.lock()
	defer g.motion.driver.unlock()
	g.motion.brakeDelay = delay
	return nil
}

// Position asks the MCU where each member is. It asks for one after another, so only the
// positions of a group at rest are from the same moment.
func (g *Group) Position(ctx context.Context) ([]int64, error) {
	positions := make([]int64, len(g.motion.motors))
	for i, m := range g.motion.motors {
		var err error
		if positions[i], err = m.Position(ctx); err != nil {
			return nil, err
		}
	}
	return positions, nil
}
