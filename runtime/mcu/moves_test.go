package mcu_test

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A machine is three steppers and a heater, each with a queue of its own.
type machine struct {
	*rig
	steppers [3]klipper.Stepper
	heater   klipper.DigitalOut
	queues   map[klipper.Stepper]*mcu.Queue
	heating  *mcu.Queue
	places   int
}

var stepPins, dirPins = [...]klipper.Pin{"PA0", "PA1", "PA2"}, [...]klipper.Pin{"PA3", "PA4", "PA5"}

const (
	heaterPin = "PA6"
	pwmCycle  = 10 * time.Millisecond
)

func (r *rig) machine() *machine {
	m, config := &machine{rig: r, queues: map[klipper.Stepper]*mcu.Queue{}}, r.conn.Config()
	for i := range m.steppers {
		m.steppers[i] = r.board.AddStepper(klipper.ConfigStepper{StepPin: stepPins[i], DirPin: dirPins[i], StepPulseTicks: 32})
		m.queues[m.steppers[i]] = r.conn.NewQueue(1 << 16)
	}
	m.heater = r.board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: heaterPin})
	m.heating = r.conn.NewQueue(0)
	config.Add(klipper.SetDigitalOutPWMCycle{OID: m.heater, CycleTicks: r.ticks(pwmCycle)})
	result, err := config.Apply(r.ctx)
	r.ok(err)
	m.places = result.MoveCount
	return m
}

func (r *rig) ticks(d time.Duration) mcu.Ticks { return r.conn.Clock().Span(d) }

func (m *machine) at(oid klipper.Stepper, clock mcu.Instant) klipper.Client {
	return m.board.With(mcu.Options{Queue: m.queues[oid], ReqClock: clock})
}

// step queues moves of two steps, each of which takes so long, with nothing but their ReqClocks.
func (m *machine) step(oid klipper.Stepper, start mcu.Instant, moves int, each time.Duration) {
	interval := m.ticks(each) / 2
	m.ok(m.at(oid, start).SendResetStepClock(m.ctx, klipper.ResetStepClock{OID: oid, Clock: start}))
	for i := range mcu.Ticks(moves) {
		m.ok(m.at(oid, start.Add(2*i*interval)).SendQueueStep(m.ctx, klipper.QueueStep{OID: oid, Interval: interval, Count: 2}))
	}
}

// heat gives the heater a duty of so many tenths.
func (m *machine) heat(at mcu.Instant, tenths int) {
	on := m.ticks(pwmCycle) / 10 * mcu.Ticks(tenths)
	m.ok(m.board.With(mcu.Options{Queue: m.heating}).SendQueueDigitalOut(m.ctx, klipper.QueueDigitalOut{OID: m.heater, Clock: at, OnTicks: on}))
}

func (m *machine) wantPosition(oid klipper.Stepper, steps int) {
	m.Helper()
	got, err := m.board.StepperGetPosition(m.ctx, klipper.StepperGetPosition{OID: oid})
	if err != nil || int(got.Pos) != -steps { // the direction pin is low
		m.Errorf("stepper %v is at %d (%v), want %d", oid, got.Pos, err, -steps)
	}
}

func withSmallMoveQueue(t *testing.T, test func(*machine)) {
	virtual(t, sim.Config{Wire: uart, MoveQueue: 16}, func(r *rig) { test(r.machine()) })
}

func TestTheMoveQueueNeverOverflows(t *testing.T) {
	withSmallMoveQueue(t, func(m *machine) {
		start := m.in(time.Second)
		for i, oid := range m.steppers {
			m.step(oid, start, 160*(i+1), 12*time.Millisecond/time.Duration(i+1))
		}
		for i := range 160 {
			m.heat(start.Add(mcu.Ticks(i)*m.ticks(pwmCycle)), (i+1)%10)
		}
		m.ok(m.conn.Flush(m.ctx))
		elapse(time.Second)
		for i, oid := range m.steppers {
			m.wantPosition(oid, 320*(i+1))
		}
		m.ok(m.conn.ShutdownErr())
	})
}

func TestAMinuteOfStepsDelaysNoHeaterUpdate(t *testing.T) {
	withSmallMoveQueue(t, func(m *machine) {
		start := m.in(time.Second)
		for _, oid := range m.steppers {
			m.step(oid, start, 12_000, 5*time.Millisecond)
			// A command with no clock hurries all before it, but must not get them more places.
			m.ok(m.at(oid, 0).SendSetNextStepDir(m.ctx, klipper.SetNextStepDir{OID: oid}))
		}
		for i := range 200 {
			queued := m.in(0)
			m.heat(queued.Add(m.ticks(20*time.Millisecond)), i%2*10)
			elapse(307 * time.Millisecond)
			if i%20 > 0 {
				continue // listing the commands takes a while
			}
			if updates := m.ran("queue_digital_out"); len(updates) != i+1 || m.after(queued, updates[i]) > 8*time.Millisecond {
				m.Fatalf("update %d: %d have run, the last %v after it was queued", i, len(updates), m.after(queued, updates[len(updates)-1]))
			}
		}
		m.ok(m.conn.Flush(m.ctx))
		for _, oid := range m.steppers {
			m.wantPosition(oid, 24_000)
		}
	})
}

func TestMovesFarAheadKeepNoNearerOneOut(t *testing.T) {
	withSmallMoveQueue(t, func(m *machine) {
		m.step(m.steppers[0], m.in(5*time.Second), 100, 10*time.Millisecond)
		elapse(time.Second)
		m.step(m.steppers[1], m.in(50*time.Millisecond), 1000, time.Millisecond)
		m.ok(m.conn.Flush(m.ctx))
		elapse(time.Second)
		m.wantPosition(m.steppers[0], 200)
		m.wantPosition(m.steppers[1], 2000)
	})
}

func TestACommandWithNoReqClockIsNotHeldForAPlace(t *testing.T) {
	withSmallMoveQueue(t, func(m *machine) {
		m.acceptMarks()
		for _, n := range upTo(100) {
			m.ok(m.board.SendQueueStep(m.ctx, mark(n)))
		}
		elapse(50 * time.Millisecond)
		m.wantMarks(upTo(100)...)
	})
}

func TestAClearFreesEveryPlace(t *testing.T) {
	withSmallMoveQueue(t, func(m *machine) {
		m.step(m.steppers[0], m.in(90*time.Millisecond), 100, time.Millisecond)
		elapse(10 * time.Millisecond)
		m.ok(errors.Join(m.board.SendEmergencyStop(m.ctx), m.board.SendClearShutdown(m.ctx)))
		m.isShutdown(m.conn.Flush(m.ctx), "Command request")
		m.step(m.steppers[1], m.in(10*time.Millisecond), 50, time.Millisecond)
		elapse(time.Second)
		m.wantPosition(m.steppers[1], 100)
	})
}

// homeThenMove drives the first stepper against an endstop on PB0, takes the rest of that move back, and at
// once makes 400 steps the other way. It returns the position at which the endstop stopped the stepper.
func (m *machine) homeThenMove(endstop klipper.Endstop, trsync klipper.Trsync, lead, each time.Duration) int32 {
	oid, start := m.steppers[0], m.in(300*time.Millisecond)
	triggered := make(chan struct{})
	trigger := sync.OnceFunc(func() { close(triggered) })
	m.subscribed(m.board.OnTrsyncState(func(s klipper.TrsyncState, _ mcu.Meta) {
		if !s.CanTrigger {
			trigger()
		}
	}))
	m.ok(errors.Join(
		m.board.SendTrsyncStart(m.ctx, klipper.TrsyncStart{OID: trsync}),
		m.board.SendStepperStopOnTrigger(m.ctx, klipper.StepperStopOnTrigger{OID: oid, TrsyncOID: trsync}),
		m.board.SendEndstopHome(m.ctx, klipper.EndstopHome{
			OID: endstop, Clock: start, SampleTicks: m.ticks(20 * time.Microsecond), SampleCount: 2,
			RestTicks: m.ticks(200 * time.Microsecond), PinValue: true, TrsyncOID: trsync, TriggerReason: 1,
		})))
	m.step(oid, start, 5000, 8*time.Millisecond)
	<-triggered
	if dropped := m.queues[oid].Discard(); dropped < 4000 {
		m.Errorf("%d commands were taken back", dropped)
	}
	stopped, err := m.board.StepperGetPosition(m.ctx, klipper.StepperGetPosition{OID: oid})
	m.ok(err)
	m.ok(m.at(oid, 0).SendSetNextStepDir(m.ctx, klipper.SetNextStepDir{OID: oid, Dir: true}))
	m.step(oid, m.in(lead), 200, each)
	m.ok(m.conn.Flush(m.ctx))
	return stopped.Pos
}

func (r *rig) addEndstop() (endstop klipper.Endstop, trsync klipper.Trsync) {
	return r.board.AddEndstop(klipper.ConfigEndstop{Pin: "PB0"}), r.board.AddTrsync(klipper.ConfigTrsync{})
}

func TestAMoveThatIsDiscardedAtAnEndstopIsFollowedAtOnce(t *testing.T) {
	virtual(t, sim.Config{Wire: uart, MoveQueue: 16}, func(r *rig) {
		endstop, trsync := r.addEndstop()
		m := r.machine()
		motor, err := r.sim.Motor("PA0")
		r.ok(err)
		pin, err := r.sim.Pin("PB0")
		r.ok(err)
		motor.AttachEndstop(pin, func(position int64) bool { return position <= -101 })
		stopped := m.homeThenMove(endstop, trsync, 10*time.Millisecond, time.Millisecond)
		elapse(time.Second)
		steps := motor.Steps()
		lowest := slices.MinFunc(steps, func(a, b sim.Step) int { return int(a.Position - b.Position) })
		if stopped != -101 || lowest.Position != -101 || motor.Position() != 299 || r.conn.ShutdownErr() != nil {
			r.Errorf("stopped at %d, went to %d, and ended at %d: %v", stopped, lowest.Position, motor.Position(), r.conn.ShutdownErr())
		}
	})
}
