package stepper

import (
	"context"
	"errors"
)

// guarded is a motor as its connection sees it. It is a [safety.Device].
type guarded struct {
	motor  *Motor
	driver *driver // its lock must be taken before the motor is read, which may still be joining
}

func (g guarded) watch(ctx context.Context) *call {
	g.driver.lock()
	solo := g.motor.solo
	g.driver.unlock()
	return solo.beginSafe(ctx)
}

func (g guarded) Tick() { g.driver.ring() }

// Restart takes back the steps that the commands of Apply have not stopped, as they had not left.
// It also reads the motor's count, so that no move has to wait for that.
func (g guarded) Restart(ctx context.Context) error {
	c, m := g.watch(ctx), g.motor
	defer c.end()
	m.motion.halt(errApplied)
	if err := c.confirmRest(); err != nil || m.motion.state != resting {
		return err
	}
	m.counted = false
	return c.readCount(m)
}

// Leave stops the motor. The moves of a group count at the member that stops it.
func (g guarded) Leave(ctx context.Context, cause error) (dropped int) {
	c, m := g.watch(ctx), g.motor
	defer c.end()
	mo := m.motion
	if mo.isRunning() && g.driver.now().time < mo.plan.End() {
		dropped = max(mo.plan.Len(), 1)
		mo.halt(cause)
	}
	m.guard.Cancel(cause)
	_ = c.until(func() bool { return mo.state == resting }) // a motor that is out of reach has its deadline
	return dropped
}

func (g guarded) Flush(ctx context.Context) error {
	c := g.watch(ctx)
	defer c.end()
	mo, rests := g.motor.motion, g.motor.rests
	end := mo.plan.End()
	err := c.follow(func() bool {
		return mo.state == resting || g.motor.rests != rests || mo.isRunning() && mo.firstUnqueued() > g.driver.instant(end)
	})
	if err != nil {
		return err
	}
	return c.fault()
}

// Finish does not count a stop as a fault, since the program has asked for it.
func (g guarded) Finish(ctx context.Context) error {
	c := g.watch(ctx)
	defer c.end()
	if err := c.awaitRest(); !errors.Is(err, ErrStopped) {
		return err
	}
	return nil
}
