package stepper

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A call is a method of a motor or a group that is under way. It has begun at the guard of each
// motor, so a stop of any one cancels it. It holds the driver's lock, except while it waits.
type call struct {
	*motion
	guarded []*safety.Call
}

var idleCalls = sync.Pool{New: func() any { return new(call) }}

// begin starts a call that moves or powers the motors.
func (mo *motion) begin(ctx context.Context) *call { return mo.beginWith(ctx, (*safety.Guard).Begin) }

// beginSafe starts a call that stops the motors or only watches them, and which no stop cancels.
func (mo *motion) beginSafe(ctx context.Context) *call {
	return mo.beginWith(ctx, (*safety.Guard).BeginSafe)
}

func (mo *motion) beginWith(ctx context.Context, begin func(*safety.Guard, context.Context) *safety.Call) *call {
	c := idleCalls.Get().(*call)
	c.motion = mo
	for _, m := range mo.motors {
		c.guarded = append(c.guarded, begin(m.guard, ctx))
	}
	mo.driver.lock()
	return c
}

func (c *call) end() {
	c.driver.unlock()
	for _, guarded := range c.guarded {
		guarded.End()
	}
	c.motion, c.guarded = nil, slices.Delete(c.guarded, 0, len(c.guarded))
	idleCalls.Put(c)
}

// err returns why the call must do no more, or nil.
func (c *call) err() error {
	for _, guarded := range c.guarded {
		if cause := guarded.Cancelled(); cause != nil {
			return cause
		}
	}
	return c.guarded[0].Err()
}

// follow is until for a condition that a tick may bring about.
func (c *call) follow(done func() bool) error {
	c.driver.followers++
	defer func() { c.driver.followers-- }()
	return c.until(done)
}

// until waits until done reports true, unless the call ends first. Ticks do not wake it.
func (c *call) until(done func() bool) error {
	for !done() {
		c.driver.unlock()
		_ = c.guarded[0].Wait() // err has the same, and knows of the other motors
		c.driver.lock()
		if err := c.err(); err != nil && !done() {
			return err
		}
	}
	return nil
}

// tell returns err, which the program then knows of: no later call of the same motors returns it.
func (mo *motion) tell(err error) error {
	if err == nil {
		return nil
	}
	for _, m := range mo.motors {
		for _, fellow := range m.motion.motors {
			if fault := fellow.guard.Fault(); fault != nil && errors.Is(err, fault) {
				_ = fellow.guard.TakeFault()
			}
		}
		if errors.Is(err, ErrStopped) {
			m.motion.markStopped(false)
		}
	}
	return err
}

// fault returns the first fault of the motors that has not been told.
func (mo *motion) fault() (err error) {
	for _, m := range mo.motors {
		err = cmp.Or(err, m.guard.Fault())
	}
	return err
}

// refusal returns why the call cannot use the motors, or nil.
func (c *call) refusal() error {
	err := cmp.Or(c.err(), c.fault())
	for _, m := range c.motors {
		if err == nil {
			err = feature.Ready(c.driver.conn, mcu.Object(m.stepper))
		}
	}
	return c.tell(err)
}

// admit waits until free reports true and the count of each motor is known. The call may then
// change the motors, for as long as it keeps the lock.
func (c *call) admit(free func() bool) error {
	for {
		if err := c.refusal(); err != nil {
			return err
		}
		i := slices.IndexFunc(c.motors, func(m *Motor) bool { return !m.counted })
		switch {
		case !free():
			_ = c.follow(free) // refusal has the same error
		case i >= 0:
			if err := c.readCount(c.motors[i]); err != nil {
				return c.tell(cmp.Or(c.err(), err))
			}
		default:
			return nil
		}
	}
}

func (c *call) readCount(m *Motor) error {
	c.driver.unlock()
	count, err := m.askCount(c.guarded[0].Context())
	c.driver.lock()
	if err == nil && !m.counted && c.err() == nil { // or else another call has been quicker
		m.count, m.counted, m.motion.unconfirmed = count, true, nil
	}
	return err
}

// takesMoves reports whether a move may be added to the plan now.
func (mo *motion) takesMoves() bool {
	for _, m := range mo.motors {
		if m.reserved > 0 || m.motion != mo && m.motion.state != resting {
			return false
		}
	}
	return mo.state == resting || mo.state == moving && !mo.plan.Full()
}

// awaitRest waits until each motor has come to rest once, whichever motion it is in. It returns
// why they did not do all that they were asked, or else why the call has ended first.
func (c *call) awaitRest() error {
	failures := c.driver.failures
	for _, m := range c.motors {
		rests := m.rests
		if err := c.until(func() bool { return m.motion.state == resting || m.rests != rests }); err != nil {
			return err
		}
	}
	// Another call may have told of a failure meanwhile, but this one must not claim success.
	for _, m := range c.motors {
		if m.failureNumber > failures {
			return m.failure
		}
	}
	return c.fault()
}
