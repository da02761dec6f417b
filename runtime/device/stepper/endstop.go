package stepper

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// An endstop triggers when this many samples in a row agree, which rules out a spike.
const (
	sampleCount = 4
	sampleGap   = 15 * time.Microsecond
)

// An EndstopConfig describes an endstop.
type EndstopConfig struct {
	// Pin is high while the endstop is triggered, or low if it has a "!". Most need a pull-up: "^PC0".
	Pin string
}

// An Endstop is a switch that a motor homes against. It may be on another MCU than the motor.
//
// In homing it is polled twice for each step, from every 50 µs to every millisecond, and four
// samples 15 µs apart must agree. Several motors can home at once, each against its own.
type Endstop struct {
	board   sdk.Client
	pin     pin.Pin
	endstop sdk.Endstop
	trigger sdk.Trsync // for a motor on another MCU, whose own trigger is out of reach

	motor atomic.Pointer[Motor] // the one that is homing
}

// NewEndstop adds an endstop to the connection's configuration. Apply that before using it.
func NewEndstop(conn *mcu.Conn, config EndstopConfig) (*Endstop, error) {
	board, err := feature.Bind(conn, "endstops",
		sdk.ConfigEndstop{}, sdk.EndstopHome{}, sdk.EndstopQueryState{}, sdk.EndstopState{},
		sdk.ConfigTrsync{}, sdk.TrsyncStart{}, sdk.TrsyncTrigger{}, sdk.TrsyncState{})
	if err != nil {
		return nil, err
	}
	e := &Endstop{board: board.With(mcu.Options{Queue: conn.NewQueue(16)})}
	if e.pin, err = pin.Input(conn.Dictionary(), "endstop", config.Pin); err != nil {
		return nil, err
	}
	e.endstop = board.AddEndstop(sdk.ConfigEndstop{Pin: e.pin.Name, PullUp: e.pin.Pull})
	e.trigger = board.AddTrsync(sdk.ConfigTrsync{})
	conn.Config().AddRestart(e.off(), sdk.TrsyncTrigger{OID: e.trigger, Reason: byApply})
	if _, err := board.OnTrsyncState(e.onReport, e.trigger); err != nil {
		return nil, err
	}
	return e, nil
}

// Triggered asks the MCU whether the endstop is triggered now.
func (e *Endstop) Triggered(ctx context.Context) (bool, error) {
	state, err := e.state(ctx)
	return err == nil && state.PinValue == e.pin.Level(true), err
}

func (e *Endstop) state(ctx context.Context) (sdk.EndstopState, error) {
	if err := feature.Ready(e.board.Conn(), mcu.Object(e.endstop)); err != nil {
		return sdk.EndstopState{}, err
	}
	return e.board.EndstopQueryState(ctx, sdk.EndstopQueryState{OID: e.endstop})
}

// on returns the command that makes the endstop pull a trigger, with a look at its pin
// at start and then after each poll.
func (e *Endstop) on(trigger sdk.Trsync, start mcu.Instant, poll time.Duration) sdk.EndstopHome {
	clock := e.board.Conn().Clock()
	return sdk.EndstopHome{
		OID: e.endstop, Clock: start, RestTicks: clock.Span(poll),
		SampleTicks: clock.Span(sampleGap), SampleCount: sampleCount,
		PinValue: e.pin.Level(true), TrsyncOID: trigger, TriggerReason: byEndstop,
	}
}

// off returns the command that ends the polling: one with no samples.
func (e *Endstop) off() sdk.EndstopHome { return sdk.EndstopHome{OID: e.endstop, TrsyncOID: e.trigger} }

// watch makes the endstop pull its own trigger, which reports once in each period. It
// returns when the MCU has the commands, with the time at which the first report is due at the host.
func (e *Endstop) watch(ctx context.Context, poll, period time.Duration) (time.Time, error) {
	conn := e.board.Conn()
	lead, roundTrip := startLead(conn)
	due, start := time.Now().Add(lead+roundTrip/2), conn.Clock().In(lead)
	err := cmp.Or(
		e.board.SendTrsyncStart(ctx, sdk.TrsyncStart{
			OID: e.trigger, ReportClock: start, ReportTicks: conn.Clock().Span(period),
			ExpireReason: byTimeout,
		}),
		e.board.SendEndstopHome(ctx, e.on(e.trigger, start, poll)))
	if err != nil {
		return due, err
	}
	_, err = e.state(ctx)
	return due, err
}

// release ends the polling. If the endstop pulled its own trigger, it returns when it
// first saw its pin change. It takes no context, as it must happen in any case.
func (e *Endstop) release(poll time.Duration) (triggered time.Time, err error) {
	ctx, clock := context.Background(), e.board.Conn().Clock()
	if err := e.board.SendEndstopHome(ctx, e.off()); err != nil {
		return time.Time{}, err
	}
	report, err := e.board.TrsyncTrigger(ctx, sdk.TrsyncTrigger{OID: e.trigger, Reason: byHost})
	if err != nil || report.TriggerReason != byEndstop {
		return time.Time{}, err
	}
	state, err := e.state(ctx)
	return state.NextClock.Add(-clock.Span(poll)).Time(clock), err
}

func (e *Endstop) onReport(report sdk.TrsyncState, meta mcu.Meta) {
	if m := e.motor.Load(); m != nil {
		m.solo.relay(report, meta)
	}
}
