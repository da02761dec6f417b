package stepper

import (
	"context"
	"errors"
	"slices"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// halt stops the motors dead, if they are running. The cause is nil if the firmware knows it.
func (mo *motion) halt(cause error) {
	if !mo.isRunning() {
		return
	}
	mo.stopSending(cause)
	// The trigger is pulled here, since the finisher may be waiting for an answer and the stop must not
	// wait. An error can be ignored: the finisher pulls the trigger again, and meets the same one.
	_ = mo.driver.control.SendTrsyncTrigger(context.Background(), sdk.TrsyncTrigger{OID: mo.trigger(), Reason: byHost})
	mo.startFinisher()
}

// abandon ends the motion at an emergency stop, a shutdown or the end of the connection.
func (mo *motion) abandon(cause error) {
	if mo.state == resting || mo.abandoned {
		return
	}
	if mo.isRunning() {
		mo.stopSending(cause)
		mo.startFinisher()
	}
	mo.abandoned, mo.outcome = true, cause
	mo.fail(cause)
}

// stopSending takes back all that has not left.
func (mo *motion) stopSending(cause error) {
	d := mo.driver
	mo.state, mo.lastPiece = ending, d.mapping.Piece(d.mapping.Time(int64(d.clock.Now())))
	if cause != nil {
		mo.cause = cause
	}
	mo.allSent = mo.firstUnsent() == never
	mo.outbox().queue.Discard()
	i := slices.Index(d.running, mo)
	d.running = slices.Delete(d.running, i, i+1)
}

func (mo *motion) startFinisher() {
	if !mo.finishing {
		mo.finishing = true
		mo.finisher.Reset(0)
	}
}

// finish brings a motion to rest. It has a goroutine of its own, so that its round trips do not
// hold up other motors. It takes no context: the connection's own timeouts bound it.
func (mo *motion) finish() {
	d := mo.driver
	d.lock()
	defer d.unlock()
	var over mcu.Instant
	if mo.isRunning() {
		// The host's estimate of the clock may be ahead, and must not cost the last step.
		d.unlock()
		answer, err := mo.motors[0].control.GetClock(context.Background())
		d.lock()
		if mo.isRunning() && err == nil && answer.Clock < d.instant(mo.plan.End()+settle/2) {
			mo.finishing = false
			d.tickIn(0)
			return
		}
		if over = answer.Clock; mo.isRunning() {
			mo.stopSending(err)
		}
	}

	var reason uint8
	err := d.insist(func() (err error) {
		d.unlock()
		defer d.lock()
		reason, err = mo.askEnd()
		return err
	})
	if reason == byHost {
		mo.alive = max(mo.alive, over)
	}
	mo.rest(reason, err)
}

// askEnd pulls the trigger, and reads into mo.counts where the motors are. It returns why the
// trigger was pulled first.
func (mo *motion) askEnd() (reason uint8, err error) {
	ctx := context.Background()
	report, err := mo.driver.control.TrsyncTrigger(ctx, sdk.TrsyncTrigger{OID: mo.trigger(), Reason: byHost})
	for i, m := range mo.motors {
		if err == nil {
			mo.counts[i], err = m.askCount(ctx)
		}
	}
	return report.TriggerReason, err
}

// rest takes the MCU's answers, and tells the calls how the motion has ended.
func (mo *motion) rest(reason uint8, unconfirmed error) {
	mo.unconfirmed = unconfirmed
	if !mo.abandoned {
		mo.outcome = mo.judge(reason)
		switch {
		case mo.outcome == nil, errors.Is(mo.outcome, errAtEndstop), errors.Is(mo.outcome, ErrStopped):
		case mo.homes && errors.Is(mo.outcome, ErrKeepAlive):
			mo.noteFailure(mo.outcome)
		default:
			mo.fail(mo.outcome)
		}
	}
	for i, m := range mo.motors {
		m.count, m.counted = mo.counts[i], unconfirmed == nil
		m.rests++
	}
	mo.state, mo.finishing = resting, false
	if reason == byTimeout && mo.cause == nil && mo.outcome != nil {
		mo.driver.expire() // the report of that was lost
	}
	mo.driver.changed()
}

// judge returns why the motors have not taken all the steps that the program asked for, or nil.
func (mo *motion) judge(reason uint8) error {
	switch {
	case mo.unconfirmed != nil:
		return mo.unconfirmed
	case reason == byEndstop || errors.Is(mo.cause, errAtEndstop):
		return errAtEndstop
	case errors.Is(mo.cause, ErrStopped) || mo.isComplete() && mo.braked:
		return ErrStopped
	case mo.isComplete() && mo.heard.IsZero():
		return nil
	case mo.cause != nil:
		return mo.cause
	case reason == byTimeout:
		return mo.expired()
	case reason == byApply:
		return errApplied
	case mo.isComplete():
		return nil
	}
	m := mo.motors[0]
	return safety.Errorf("the motor stopped at %d on its way to %d: was the MCU shut down and cleared?",
		mo.counts[0]-m.origin, m.count+mo.plan.Net(0)-m.origin)
}

// isComplete reports whether every step of the plan was taken. A motor that is at its target may
// only have been passing it, unless it is known to have got beyond its last turn.
func (mo *motion) isComplete() bool {
	for i, m := range mo.motors {
		if mo.counts[i] != m.count+mo.plan.Net(i) || m.stream.lastTurn > mo.alive {
			return false
		}
	}
	return mo.allSent
}

// fail ends the calls that have begun, and keeps a fault for the next call if none of them tells it.
func (mo *motion) fail(cause error) {
	mo.noteFailure(cause)
	for _, m := range mo.motors {
		m.guard.Cancel(cause)
		_ = m.guard.TakeFault() // only ErrRanDry can have come before, and it no longer holds
		m.guard.Fail(cause)
	}
}

// noteFailure makes the calls that are waiting for the motors return why those will not do all that
// they were asked.
func (mo *motion) noteFailure(cause error) {
	mo.driver.failures++
	for _, m := range mo.motors {
		m.failure, m.failureNumber = cause, mo.driver.failures
	}
}
