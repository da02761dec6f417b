package stepper

import (
	"cmp"
	"context"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// The deadline is the time at which the firmware pulls the triggers of all running motors, unless
// the host has moved it on. It is never beyond the shortest KeepAlive, and never beyond a step that
// has yet to leave. Commands arrive in the order in which they leave. So a step that a stall has
// made late finds its motor stopped, with all others, and does not shut the MCU down.

const (
	// renewals is how often the deadline moves on in the time that it lasts. Each renewal also
	// brings word of a block before it that was lost.
	renewals = 8
	// gathering is how long a motor that is given a time waits for others to be given the same. If its
	// deadline moved past that time at once, a stall could let it run without them.
	gathering = 50 * time.Millisecond
	// stepMargin is how long before a late step the deadline comes, beyond the step's own error.
	stepMargin = time.Millisecond
)

// allowed returns how far ahead a deadline may be, for a KeepAlive. The rest is for the error of the
// host's estimate of the clock.
func allowed(keepAlive time.Duration) time.Duration { return keepAlive - keepAlive/16 }

// renew moves the deadline on, and returns when to do that again.
func (d *driver) renew(now moment) time.Duration {
	deadline, earliest := never, never
	for _, mo := range d.running {
		deadline = min(deadline, now.clock.Add(d.clock.Span(allowed(mo.keepAlive))), mo.beforeStep(mo.firstUnsent()))
		if now.time < mo.gatherUntil {
			deadline = min(deadline, mo.deadline)
		}
		earliest = min(earliest, mo.deadline)
	}
	// A renewal that arrives too late finds the triggers pulled, and is ignored. While one renewal is
	// still in the queue, no other is added.
	period := deadline.Sub(now.clock) / renewals
	if deadline.Sub(earliest) > max(period/2, 0) && d.queue.Len() == 0 {
		d.moveDeadline(deadline, func(old mcu.Instant) bool { return old < deadline })
	}
	return d.clock.Duration(period)
}

// pullBack makes the deadline no later than an instant, for steps that have been planned before it.
// Firmware shuts down if that arrives after its time, just as it would for those steps.
func (d *driver) pullBack(deadline mcu.Instant) {
	d.moveDeadline(deadline, func(old mcu.Instant) bool { return old > deadline })
}

// moveDeadline gives a deadline, in one block, to the motions whose old one is to be replaced.
func (d *driver) moveDeadline(deadline mcu.Instant, replace func(old mcu.Instant) bool) {
	var err error
	ctx, board := context.Background(), d.control.With(mcu.Options{Batch: d.deadlines})
	for _, mo := range d.running {
		if replace(mo.deadline) {
			mo.deadline = deadline
			err = cmp.Or(err, board.SendTrsyncSetTimeout(ctx, sdk.TrsyncSetTimeout{OID: mo.trigger(), Clock: deadline}))
		}
	}
	if err = cmp.Or(err, d.deadlines.Send(ctx)); err != nil {
		d.haltAll(func(*motion) error { return err })
	}
}

// expire stops all motors, since the deadline has passed for one of them.
func (d *driver) expire() { d.haltAll((*motion).expired) }

// expired returns the error of a motion that the deadline has cut short.
func (mo *motion) expired() error {
	advice := "raise the KeepAlive of its motors"
	if mo.brakeDelay > 0 {
		advice += ", and the group's brake delay"
	}
	return safety.Errorf("%w: its MCU did not hear from the host in time; on a slow link or a busy host, %s",
		ErrKeepAlive, advice)
}

// beforeStep returns the latest deadline that spares the MCU a late step.
func (mo *motion) beforeStep(step mcu.Instant) mcu.Instant { return step.Add(-mo.margin) }
