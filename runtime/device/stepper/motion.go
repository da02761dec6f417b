package stepper

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/device/stepper/internal/plan"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A state is what a motion is doing.
//
//	resting -> moving    a move was added, and the trigger armed
//	moving  -> braking   Brake has cut the plan short, and it takes no more moves
//	either  -> ending    the trigger is pulled: after the last step, or by a stop, an endstop or the deadline
//	ending  -> resting   the MCU has said where the motors are, or could not be asked
type state uint8

const (
	resting state = iota
	moving
	braking
	ending
)

// A motion moves some motors along one plan: a lone motor, or the members of a group. Its fields
// are under the driver's lock.
//
// From the first move until they rest, the motors are tied to a trigger in the firmware, a trsync,
// which stops them all when it is pulled or its deadline passes. Once stopped, a stepper ignores
// queue_step until reset_step_clock. Only arming sends that, so no step that is still on its way
// can start a motor again.
type motion struct {
	driver *driver
	motors []*Motor // the first lends its trigger and its outbox
	plan   *plan.Plan
	margin mcu.Ticks // see stepMargin
	// brakeDelay is how far ahead the steps of a group leave on a sound link. A lone motor has none.
	brakeDelay time.Duration
	trail      *plan.Trail // of a group's lines

	// Room for one move, with an entry for each motor.
	from, distances []int64
	offsets         []float64

	counts   []int64     // where the firmware says that the motors have ended; only for the finisher
	finisher *time.Timer // starts the goroutine that runs finish

	state state
	trip
}

// A trip is what is known of a motion since it was last armed.
type trip struct {
	armed     time.Time
	keepAlive time.Duration
	deadline  mcu.Instant
	// gatherUntil is how long the deadline stays before the first step: see gathering.
	gatherUntil time.Duration
	// starved is set while the plan ends within reach, so that a new move cannot wait for the next tick.
	starved bool
	// homes is set for a move of Home, which decides for itself whether a stall is a fault.
	homes bool
	// heard is when an endstop on another MCU last reported, or zero if there is none.
	heard time.Time
	// alive is the latest clock at which the trigger is known not to have been pulled.
	alive mcu.Instant

	finishing bool       // the finisher is at work
	braked    bool       // Brake has dropped steps from the plan
	cause     error      // why the host has stopped the motors
	allSent   bool       // every step had left by then
	abandoned bool       // by a halt of the connection, which has been told as the outcome
	lastPiece plan.Piece // of the mapping, when the motion ended

	outcome     error // nil if every step was taken
	unconfirmed error // why the MCU could not be asked where the motors are
}

// Why a trigger was pulled. Firmware only hands these numbers back.
const (
	byEndstop = 1
	byHost    = 2
	byApply   = 3
	byTimeout = 4
)

const (
	// reportPeriod is how often a trigger says whether it has been pulled, in case the report of that is lost.
	reportPeriod = 125 * time.Millisecond
	// backlogPoll is how soon the deadline follows steps that had to wait for the link.
	backlogPoll = 10 * time.Millisecond
	// leastSaving keeps a stray loss on a quick link from delaying a group's braking.
	leastSaving = 50 * time.Millisecond
	// settle is how long a motion lasts beyond its last step, in which an endstop can see it.
	settle = 2 * time.Millisecond
	// never is the clock of a step that does not exist.
	never mcu.Instant = math.MaxInt64
)

func newMotion(motors []*Motor) *motion {
	mo := &motion{
		driver: motors[0].driver, motors: motors, plan: plan.New(len(motors)),
		from: make([]int64, len(motors)), distances: make([]int64, len(motors)),
		offsets: make([]float64, len(motors)), counts: make([]int64, len(motors)),
	}
	for _, m := range motors {
		mo.margin = max(mo.margin, mo.driver.clock.Span(m.maxError+stepMargin))
	}
	mo.finisher = time.AfterFunc(math.MaxInt64, mo.finish)
	mo.finisher.Stop()
	return mo
}

func (mo *motion) trigger() sdk.Trsync { return mo.motors[0].trigger }

func (mo *motion) outbox() *outbox { return mo.motors[0].outbox }

func (mo *motion) isRunning() bool { return mo.state == moving || mo.state == braking }

// shortestKeepAlive returns that of the motors, for moves other than homing.
func (mo *motion) shortestKeepAlive() time.Duration {
	return slices.MinFunc(mo.motors, func(a, b *Motor) int { return cmp.Compare(a.keepAlive, b.keepAlive) }).keepAlive
}

// longestReach is how far ahead steps must leave for the deadline to be as far as KeepAlive allows.
func (mo *motion) longestReach() time.Duration { return max(allowed(mo.keepAlive), usualReach) }

// reach returns how long before their time steps leave. Steps that have left cannot be taken back, so for
// a group, which must be able to brake, that is as short as the link allows. It can be shorter than the
// lead of a lone command, since the renewals of the deadline show at once when a block is lost.
func (mo *motion) reach(now moment) time.Duration {
	if mo.brakeDelay == 0 {
		return mo.longestReach()
	}
	needed := now.linkLead - max(2*now.roundTrip, leastSaving)
	return min(max(mo.brakeDelay, needed), mo.longestReach())
}

// arm starts a motion whose plan has its first move.
func (mo *motion) arm(now moment, keepAlive time.Duration) error {
	d := mo.driver
	mo.state, mo.trip = moving, trip{armed: time.Now(), keepAlive: keepAlive, starved: true}
	for _, m := range mo.motors {
		m.motion = mo
		m.stream.restart(now.clock)
	}
	d.mapAhead(now, mo)
	// Firmware shuts down if the first deadline has passed when it arrives. So that one is as far
	// ahead as the start of a move, however short the KeepAlive: no motor has stepped by then.
	furthest := now.clock.Add(d.clock.Span(max(allowed(keepAlive), now.lead)))
	mo.deadline = min(mo.beforeStep(mo.firstUnqueued()), furthest)
	d.running = append(d.running, mo)
	d.pullBack(mo.deadline)
	return mo.sendArming(now)
}

// sendArming ties the motors to the trigger and powers them. The commands for two motors go in one
// batch, which fits in a block: fewer blocks are lost less often, and a stop takes back all or none of one.
func (mo *motion) sendArming(now moment) error {
	ctx, out, due := context.Background(), mo.outbox(), mo.deadline.Add(mo.margin)
	err := cmp.Or(
		out.batched(due).SendTrsyncStart(ctx, sdk.TrsyncStart{
			OID: mo.trigger(), ExpireReason: byTimeout,
			ReportClock: mo.deadline, ReportTicks: mo.driver.clock.Span(reportPeriod),
		}),
		out.batched(due).SendTrsyncSetTimeout(ctx, sdk.TrsyncSetTimeout{OID: mo.trigger(), Clock: mo.deadline}))
	for pair := range slices.Chunk(mo.motors, 2) {
		for _, m := range pair {
			err = cmp.Or(err,
				out.batched(due).SendStepperStopOnTrigger(ctx, sdk.StepperStopOnTrigger{OID: m.stepper, TrsyncOID: mo.trigger()}),
				out.batched(due).SendResetStepClock(ctx, sdk.ResetStepClock{OID: m.stepper, Clock: now.clock}))
			if !m.power.IsZero() {
				err = cmp.Or(err, out.batched(due).SendUpdateDigitalOut(ctx, m.powered(true)))
			}
		}
		err = cmp.Or(err, out.batch.Send(ctx))
	}
	return err
}

// advance does what is due in a motion that is running, and returns when it next has to.
func (mo *motion) advance(now moment) (again time.Duration, err error) {
	if err := mo.checkEndstop(); err != nil {
		return plan.Never, err
	}
	if again = mo.untilDry(now); again <= 0 {
		mo.plan.SlowDown()
		mo.fail(ErrRanDry)
		again = plan.Never
	}

	reach := now.time + mo.reach(now)
	until := reach
	if mo.brakeDelay == 0 {
		until += runAhead
	}
	// Each time that a group's plan is fixed further, its runs are cut there. Doing that at every
	// tick would cost the most commands just when the link or the move queue is short of room.
	if mo.starved || until-mo.plan.Fixed() > mo.reach(now)/(2*renewals) {
		mo.starved = !mo.plan.Fix(until)
	}
	if err := mo.sendRuns(mo.driver.instant(reach)); err != nil {
		return plan.Never, err
	}
	if mo.outbox().queue.Len() > 0 {
		again = min(again, backlogPoll)
	}

	if left := mo.plan.End() + settle - now.time; left > 0 {
		return min(again, left), nil
	}
	mo.startFinisher()
	return again, nil
}

// untilDry returns how much longer a plan that ends at speed can wait for its next move. It waits
// until the steps with which it would slow down only just have the time to arrive.
func (mo *motion) untilDry(now moment) time.Duration {
	return mo.plan.SlowsAt() - now.lead/2 - max(now.time, 0)
}

// onReport takes a report of the motor's trigger.
func (m *Motor) onReport(report sdk.TrsyncState, meta mcu.Meta) {
	d := m.driver
	d.lock()
	defer d.unlock()
	switch mo := m.motion; {
	case mo.motors[0] != m || !mo.concerns(meta):
	case report.CanTrigger:
		mo.alive = max(mo.alive, report.Clock)
	case !mo.isRunning():
	case report.TriggerReason == byTimeout:
		d.expire()
	default:
		mo.halt(nil)
	}
}

// concerns reports whether a response is about the motion that is under way. Those about the one
// before had all arrived when that ended, but handlers run later.
func (mo *motion) concerns(meta mcu.Meta) bool {
	return mo.state != resting && meta.Received.After(mo.armed)
}
