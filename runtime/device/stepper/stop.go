package stepper

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/kgen-project/kgen/runtime/mcu"
)

// wait is Wait, for a motor or a group.
func (mo *motion) wait(ctx context.Context) error {
	c := mo.beginSafe(ctx)
	defer c.end()
	var dropped error
	if slices.ContainsFunc(mo.motors, func(m *Motor) bool { return m.stopped }) {
		dropped = ErrStopped
	}
	return c.tell(cmp.Or(ctx.Err(), c.awaitRest(), dropped))
}

// stop is Stop, for a motor or a group.
func (mo *motion) stop() error {
	mo.driver.lock()
	defer mo.driver.unlock()
	for _, m := range mo.motors {
		m.motion.stopDead()
		m.guard.Cancel(ErrStopped)
	}
	mo.driver.changed()
	return mo.confirmRest()
}

// stopDead ends a motion at the program's wish, with the calls of all its motors.
func (mo *motion) stopDead() {
	if mo.isRunning() {
		mo.cancelCalls()
		mo.noteDropped()
		mo.halt(ErrStopped)
	}
}

// brake makes a motion come to rest as soon as the steps that have left allow.
func (mo *motion) brake() {
	mo.cancelCalls()
	mo.state = braking
	if mo.braked = mo.plan.Brake(); mo.braked {
		mo.noteDropped()
	}
	mo.driver.tick()
}

// noteDropped lets the calls that wait, or else the next Wait, tell that the program has dropped steps.
func (mo *motion) noteDropped() {
	mo.noteFailure(ErrStopped)
	mo.markStopped(true)
}

func (mo *motion) markStopped(stopped bool) {
	for _, m := range mo.motors {
		m.stopped = stopped
	}
}

func (mo *motion) cancelCalls() {
	for _, m := range mo.motors {
		m.guard.Cancel(ErrStopped)
	}
	mo.driver.changed()
}

// confirmRest waits until motors that have been stopped are known to stand still, whatever has become of
// the caller's context. It returns why that is not known. It releases the driver's lock meanwhile.
func (mo *motion) confirmRest() error {
	for _, m := range mo.motors {
		for rests := m.rests; m.motion.state == ending && m.rests == rests; {
			watch := m.guard.BeginSafe(context.Background())
			mo.driver.unlock()
			_ = watch.Wait() // whatever has cancelled that, the finisher comes to an end
			watch.End()
			mo.driver.lock()
		}
		if err := unlessShutDown(m.motion.unconfirmed); err != nil {
			return err
		}
	}
	return nil
}

// insist makes an exchange with the MCU, and makes it again if an emergency stop cuts it short: the
// motors run on until that stop has arrived. So a shutdown that insist returns has really happened.
// It is called with the driver's lock, which the exchange releases while it waits.
func (d *driver) insist(exchange func() error) error {
	for {
		if err := exchange(); err == nil || unlessShutDown(err) != nil || d.conn.ShutdownErr() != nil {
			return err
		}
	}
}

// unlessShutDown returns err, or nil if that is a shutdown, which stops all motors and turns them off.
func unlessShutDown(err error) error {
	if _, ok := errors.AsType[*mcu.ShutdownError](err); ok {
		return nil
	}
	return err
}
