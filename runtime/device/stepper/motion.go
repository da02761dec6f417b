package stepper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A state is what the host knows of a motor.
//
//	unknown -> resting   its count of steps has been read
//	resting -> moving    a move was queued, and the trigger armed
//	moving  -> resting   the trigger was pulled: after the last step, or by an endstop or the timeout
//	moving  -> stopped   the trigger was pulled by Stop
//	stopped -> resting   a call has returned ErrStopped, or a new move was called
//	moving  -> unknown   the MCU could not be asked, as in a shutdown
type state uint8

const (
	unknown state = iota
	resting
	moving
	stopped
)

// A motion lasts from the first move that is queued until the motor rests. For all that
// time the stepper is tied to a trigger in the firmware, a trsync, which stops it when it
// is pulled or its timeout passes. Once stopped, a stepper ignores queue_step until
// reset_step_clock. Only arming sends that, so no step that is still on its way can
// start the motor again.
type motion struct {
	armed time.Time
	// deadline is when the firmware will pull the trigger, unless a keep-alive comes.
	deadline mcu.Instant
	// Where the latest move ends, on both clocks.
	endTime  time.Time
	endClock mcu.Instant
	// heard is when an endstop on another MCU last reported, or zero if there is none.
	heard time.Time
}

// Why a trigger was pulled. Firmware only hands these numbers back.
const (
	byEndstop = 1
	byHost    = 2
	byApply   = 3
	byTimeout = 4
)

const (
	// feedsPerTimeout keep-alives are sent in the time that one lasts.
	feedsPerTimeout = 5
	// controlQueueSize holds the keep-alives of the seconds in which a link is found dead.
	controlQueueSize = 1024
	// settle is how long a motion lasts beyond its last step, in which an endstop can see it.
	settle = 2 * time.Millisecond
	// never is the end of a motion that has no move yet.
	never mcu.Instant = math.MaxInt64
)

// lead returns how far ahead a command must be scheduled to outlast some retransmissions.
func lead(conn *mcu.Conn) time.Duration { return 100*time.Millisecond + conn.Stats().RTT }

// readyLocked returns why the latest motion ended short, or else makes sure of the target.
func (m *Motor) readyLocked(ctx context.Context) error {
	if err := m.takeOutcomeLocked(); err != nil {
		return err
	}
	if err := feature.Ready(m.conn, mcu.Object(m.stepper)); err != nil {
		return err
	}
	if m.state == unknown {
		count, err := m.count(ctx)
		if err != nil {
			return err
		}
		m.target = count
	}
	if m.state != moving {
		m.state = resting
	}
	return nil
}

// armLocked starts a motion. Its commands go in the queue of the steps, to stay before them.
func (m *Motor) armLocked() error {
	ctx, board, now := context.Background(), m.steps.board, time.Now()
	// Firmware shuts down if the first deadline has passed when it arrives, so that one
	// leaves time for retransmissions however short the keep-alive is.
	deadline := m.clock.In(max(m.keepAlive, lead(m.conn)))
	m.state, m.motion = moving, motion{armed: now, deadline: deadline, endClock: never}
	m.ticker.Reset(m.keepAlive / feedsPerTimeout)

	// The trigger reports when it is pulled. It also reports now and then, in case that is lost.
	err := board.SendTrsyncStart(ctx, sdk.TrsyncStart{
		OID: m.trigger, ReportClock: deadline, ReportTicks: m.clock.Span(m.keepAlive), ExpireReason: byTimeout,
	})
	err = cmp.Or(err,
		board.SendStepperStopOnTrigger(ctx, sdk.StepperStopOnTrigger{OID: m.stepper, TrsyncOID: m.trigger}),
		board.SendTrsyncSetTimeout(ctx, sdk.TrsyncSetTimeout{OID: m.trigger, Clock: deadline}),
		m.steps.restart(ctx, m.clock.Instant(now)))
	if err == nil && !m.power.IsZero() {
		err = board.SendUpdateDigitalOut(ctx, m.powered(true))
	}
	if err != nil {
		return m.abortLocked(err)
	}
	return nil
}

// tick sends the keep-alive, and ends the motion after its last step.
func (m *Motor) tick() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.state != moving {
		return
	}
	over, err := m.feedLocked()
	if over || err != nil {
		m.finishLocked(err)
		return
	}
	m.scheduleTickLocked()
}

// feedLocked sends a keep-alive, and reports whether the last step is over.
func (m *Motor) feedLocked() (over bool, err error) {
	ctx := context.Background()
	if silence := time.Since(m.motion.heard); !m.motion.heard.IsZero() && silence > m.keepAlive/2 {
		return false, fmt.Errorf("%w: the endstop's MCU was silent for %v", ErrKeepAlive, silence)
	}
	// Deadlines only move on. So one that arrives too late finds the trigger pulled, and is ignored.
	if deadline := m.clock.In(m.keepAlive); deadline > m.motion.deadline {
		m.motion.deadline = deadline
		err = m.control.SendTrsyncSetTimeout(ctx, sdk.TrsyncSetTimeout{OID: m.trigger, Clock: deadline})
	}
	if err != nil || m.clock.In(-settle) < m.motion.endClock {
		return false, err
	}
	// The host's reading of the clock may be ahead, and must not cost the last step.
	now, err := m.control.GetClock(ctx)
	return now.Clock.Sub(m.motion.endClock) >= m.clock.Span(settle), err
}

func (m *Motor) scheduleTickLocked() {
	period := m.keepAlive / feedsPerTimeout
	left := min(m.motion.endClock.Sub(m.clock.In(0)), m.clock.Span(period))
	m.ticker.Reset(min(period, max(m.clock.Duration(left), 0)+settle))
}

// onReport ends a motion whose trigger the firmware has pulled.
func (m *Motor) onReport(report sdk.TrsyncState, meta mcu.Meta) {
	if report.CanTrigger {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.currentLocked(meta) {
		m.finishLocked(nil)
	}
}

// onShutdown ends the motion, which would not notice a shutdown that is cleared at once.
func (m *Motor) onShutdown(shutdown *mcu.ShutdownError) {
	m.mu.Lock()
	defer m.mu.Unlock()
	earlier := shutdown.Clock != 0 && shutdown.Clock <= m.clock.Instant(m.motion.armed)
	if m.state == moving && !earlier {
		m.finishLocked(shutdown)
	}
}

// currentLocked reports whether a response is about a motion that is under way. Those
// about the one before had all arrived when that was halted, but handlers run later.
func (m *Motor) currentLocked(meta mcu.Meta) bool {
	return m.state == moving && meta.Received.After(m.motion.armed)
}

// finishLocked ends the motion, and keeps its outcome: the cause, if the host has one.
func (m *Motor) finishLocked(cause error) {
	target := m.target
	reason, err := m.haltLocked()
	switch {
	case err != nil:
		m.outcome = err
	case cause != nil:
		m.outcome = cause
	case reason == byEndstop:
		m.outcome = errAtEndstop
	case reason == byTimeout:
		m.outcome = fmt.Errorf("%w: its MCU heard nothing from the host for %v; "+
			"on a slow link or a busy host, raise KeepAlive", ErrKeepAlive, m.keepAlive)
	case reason == byApply:
		m.outcome = errors.New("the motor was stopped, as the configuration was applied again")
	case reason != byHost || m.target != target:
		m.outcome = fmt.Errorf("the motor stopped at %d on its way to %d: was the MCU shut down and cleared?",
			m.target-m.origin, target-m.origin)
	}
}

// takeOutcomeLocked tells the call that has the turn why the motor stopped short, if it did.
func (m *Motor) takeOutcomeLocked() error {
	err := m.outcome
	m.outcome = nil
	if err != nil || !m.turns.interrupted() {
		return err
	}
	if m.state == stopped {
		m.state = resting
	}
	return ErrStopped
}

// abortLocked ends the motion for a cause that its caller returns.
func (m *Motor) abortLocked(cause error) error {
	m.finishLocked(cause)
	return m.takeOutcomeLocked()
}

// haltLocked pulls the trigger and reads where the motor is. It returns why the trigger
// was pulled first. It takes no context, since a motor must stop whatever became of its
// caller; the connection's own timeouts bound it.
func (m *Motor) haltLocked() (reason uint8, err error) {
	ctx := context.Background()
	m.state = unknown
	m.ticker.Stop()
	m.steps.queue.Discard()
	select {
	case m.ended <- struct{}{}:
	default:
	}
	report, err := m.control.TrsyncTrigger(ctx, sdk.TrsyncTrigger{OID: m.trigger, Reason: byHost})
	if err != nil {
		return 0, err
	}
	if m.target, err = m.count(ctx); err != nil {
		return 0, err
	}
	m.state = resting
	return report.TriggerReason, nil
}
