package stepper

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// furthest is how far firmware counts, either way from where the motor was at boot.
const furthest = 1<<30 - 1

// controlQueueSize is how many goroutines can ask or power a motor at once without blocking.
const controlQueueSize = 256

// A Motor is a stepper motor. It is safe for concurrent use.
//
// When a fault stops a motor short of what was queued, the calls that are under way, or else
// the next, return why. After that it is ready to move again.
type Motor struct {
	settings
	driver  *driver
	guard   *safety.Guard
	control sdk.Client // for what must not wait behind steps
	stepper sdk.Stepper
	trigger sdk.Trsync
	power   sdk.DigitalOut // zero if there is no enable pin
	solo    *motion        // for its own moves

	// Under the driver's lock:
	stream   *stream
	outbox   *outbox
	motion   *motion // the latest that it was a part of: its own, or a group's
	reserved int     // calls of Home and Disable, for which moves wait
	count    int64   // the firmware's, at rest or where the motion began
	counted  bool    // that count is known
	origin   int64   // the firmware's count at position 0
	rests    uint64  // how often it has come to rest
	stopped  bool    // the program has dropped steps, and no call has said so

	failure       error // the latest, even if it has been told
	failureNumber uint64
}

// New adds a motor to the connection's configuration. Apply that before using it.
//
// Its position counts from where it was when the MCU started. If an earlier host left it
// moving or powered, Apply stops it and turns it off.
func New(conn *mcu.Conn, config Config) (*Motor, error) {
	board, err := feature.Bind(conn, "steppers",
		sdk.QueueStep{}, sdk.SetNextStepDir{}, sdk.ResetStepClock{}, sdk.StepperGetPosition{}, sdk.StepperPosition{},
		sdk.StepperStopOnTrigger{}, sdk.ConfigTrsync{}, sdk.TrsyncStart{}, sdk.TrsyncSetTimeout{},
		sdk.TrsyncTrigger{}, sdk.TrsyncState{}, sdk.GetClock{}, sdk.Clock{})
	if err != nil {
		return nil, err
	}
	m, clock := &Motor{counted: true}, conn.Clock() // the count is 0, unless Apply finds the MCU configured
	if clock.Frequency() == 0 {
		return nil, feature.Lacks(conn, "steppers", "CLOCK_FREQ")
	}
	if m.settings, err = config.settings(clock); err != nil {
		return nil, err
	}
	if config.Enable != "" {
		err := feature.Require(conn, "an enable pin", sdk.ConfigDigitalOut{}, sdk.UpdateDigitalOut{})
		if err != nil {
			return nil, err
		}
	}
	if m.stepper, err = addStepper(board, config, m.settings); err != nil {
		return nil, err
	}
	m.trigger = board.AddTrsync(sdk.ConfigTrsync{})
	conn.Config().AddRestart(sdk.TrsyncTrigger{OID: m.trigger, Reason: byApply})
	if config.Enable != "" {
		off := m.enable.Level(false)
		m.power = board.AddDigitalOut(sdk.ConfigDigitalOut{Pin: m.enable.Name, Value: off, DefaultValue: off})
		conn.Config().AddRestart(m.powered(false))
	}

	control, steps := conn.NewQueue(controlQueueSize), conn.NewQueue(outboxSize)
	m.control, m.stream = board.With(mcu.Options{Queue: control}), newStream(clock.Span(m.maxError))
	m.outbox = &outbox{board: board.With(mcu.Options{Queue: steps}), queue: steps, batch: steps.NewBatch()}
	join(board, m)
	m.guard.Adopt(control)
	m.guard.Adopt(steps)
	if _, err := board.OnTrsyncState(m.onReport, m.trigger); err != nil {
		return nil, err
	}
	return m, nil
}

// Position asks the MCU where the motor is now.
func (m *Motor) Position(ctx context.Context) (int64, error) {
	if err := feature.Ready(m.driver.conn, mcu.Object(m.stepper)); err != nil {
		return 0, err
	}
	m.driver.lock()
	origin := m.origin
	m.driver.unlock()
	count, err := m.askCount(ctx)
	if err != nil {
		return 0, err
	}
	return count - origin, nil
}

// SetOrigin gives the position 0 to the place that has this position now. Moves that are
// queued still end at the same places.
func (m *Motor) SetOrigin(position int64) {
	m.driver.lock()
	defer m.driver.unlock()
	m.origin += position
}

// askCount returns the firmware's count of steps, turned to the motor's direction.
func (m *Motor) askCount(ctx context.Context) (int64, error) {
	answer, err := m.control.StepperGetPosition(ctx, sdk.StepperGetPosition{OID: m.stepper})
	if m.dir.Inverted {
		return -int64(answer.Pos), err
	}
	return int64(answer.Pos), err
}

// Wait returns nil once the MCU has confirmed every step that was queued, also by a [Group]. If a
// stop has dropped some, even before the call, it returns [ErrStopped]. If ctx ends first, the
// motor goes on.
func (m *Motor) Wait(ctx context.Context) error { return m.solo.wait(ctx) }

// Stop stops the motor at once, with no ramp, and drops all that is queued. If it is moving with a
// [Group], so do the other members. Stop returns when the MCU has confirmed that, or the connection
// is lost. The motor stays powered, and its position stays right unless it was too fast to stop dead.
//
// The calls that have begun return [ErrStopped]. A move that is called later starts the motor
// again, so to stop a goroutine that keeps queueing moves, cancel its context first.
func (m *Motor) Stop() error { return m.solo.stop() }

var errNoEnablePin = errors.New("the motor has no enable pin: give one in its Config")

// Enable powers the motor, so that it holds its place.
func (m *Motor) Enable(ctx context.Context) error {
	if m.power.IsZero() {
		return errNoEnablePin
	}
	c := m.solo.begin(ctx)
	defer c.end()
	if err := c.admit(func() bool { return m.reserved == 0 }); err != nil {
		return err
	}
	return c.tell(cmp.Or(m.setPower(ctx, true), c.guarded[0].Cancelled()))
}

// Disable lets the motor turn freely, whatever becomes of ctx. It cancels the calls that have begun,
// and waits for the moves that are queued. If ctx ends first, it stops those as [Motor.Stop] does.
// If the motor has stopped short, for that reason or any other, Disable then returns why.
func (m *Motor) Disable(ctx context.Context) error {
	if m.power.IsZero() {
		return errNoEnablePin
	}
	c := m.solo.beginSafe(ctx)
	defer c.end()
	m.guard.Cancel(ErrStopped)
	m.reserved++
	defer m.release()
	m.driver.changed()

	outcome := c.awaitRest()
	if mo := m.motion; mo.state != resting {
		mo.stopDead()
		_ = c.confirmRest() // setPower fails for the same reasons
		if outcome = mo.outcome; errors.Is(outcome, ErrStopped) && ctx.Err() != nil {
			outcome = fmt.Errorf("%w: %w", outcome, ctx.Err())
		}
	}
	err := m.driver.insist(func() error {
		m.driver.takeNews() // or the queue would go on refusing
		return m.setPower(context.Background(), false)
	})
	return c.tell(cmp.Or(unlessShutDown(err), outcome))
}

// setPower returns when the MCU has switched the enable pin. It releases the driver's lock for that time.
func (m *Motor) setPower(ctx context.Context, on bool) error {
	if err := feature.Reachable(m.driver.conn, mcu.Object(m.power)); err != nil {
		return err
	}
	if err := m.control.SendUpdateDigitalOut(ctx, m.powered(on)); err != nil {
		return err
	}
	m.driver.unlock()
	defer m.driver.lock()
	_, err := m.askCount(ctx) // its answer shows that the command before it ran
	return err
}

func (m *Motor) powered(on bool) sdk.UpdateDigitalOut {
	return sdk.UpdateDigitalOut{OID: m.power, Value: m.enable.Level(on)}
}

// release ends a reservation of the motor.
func (m *Motor) release() {
	m.reserved--
	m.driver.changed()
}
