package mcu_test

import (
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func (m *machine) wantNoShutdown() {
	m.Helper()
	elapse(5 * time.Second)
	if why, down := m.sim.ShutdownReason(); down {
		m.Errorf("the MCU shut down: %s", why)
	}
}

// A stepper that has rested goes on with a long first interval, so that move "starts" in the past.
func TestAMoveThatStartedInThePastLetsNoOtherOverflowTheQueue(t *testing.T) {
	withSmallMoveQueue(t, func(m *machine) {
		a, b := m.steppers[0], m.steppers[1]
		elapse(time.Second)
		rested := m.in(0).Add(-m.ticks(10 * time.Millisecond))
		start, each := m.in(80*time.Millisecond), m.ticks(4*time.Millisecond)
		m.heat(start, 5)
		m.step(a, m.in(50*time.Millisecond), 100, 4*time.Millisecond)
		elapse(15 * time.Millisecond)
		batch := m.queues[b].NewBatch()
		at := func(clock mcu.Instant) klipper.Client {
			return m.board.With(mcu.Options{Batch: batch, ReqClock: clock})
		}
		m.ok(at(rested).SendResetStepClock(m.ctx, klipper.ResetStepClock{OID: b, Clock: rested}))
		m.ok(at(rested).SendQueueStep(m.ctx, klipper.QueueStep{OID: b, Interval: start.Sub(rested), Count: 1}))
		for i := range mcu.Ticks(20) {
			m.ok(at(start.Add(i*each)).SendQueueStep(m.ctx, klipper.QueueStep{OID: b, Interval: each / 2, Count: 2}))
		}
		m.ok(batch.Send(m.ctx))
		m.wantNoShutdown()
	})
}

func TestACommandAtTheTailGivesItsQueueNoMorePlaces(t *testing.T) {
	for name, tail := range map[string]mcu.Instant{"no ReqClock": 0, "ReqClock 1": 1} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{Wire: sim.Wire{Baud: 250000, Latency: 4 * time.Millisecond}, MoveQueue: 16}, func(r *rig) {
				m := r.machine()
				start := m.in(time.Second)
				for _, oid := range m.steppers[:2] {
					m.step(oid, start, 500, 2*time.Millisecond)
				}
				m.ok(m.at(m.steppers[0], tail).SendDebugNop(m.ctx))
				m.wantNoShutdown()
			})
		})
	}
}

func TestMovesFurtherAheadKeepNoNearerOneOut(t *testing.T) {
	for name, far := range map[string]func(*machine, klipper.Stepper){
		"alone": func(*machine, klipper.Stepper) {},
		"3 s ahead, then a turn with no clock": func(m *machine, oid klipper.Stepper) {
			m.step(oid, m.in(3*time.Second), 20, 10*time.Millisecond)
			m.ok(m.at(oid, 0).SendSetNextStepDir(m.ctx, klipper.SetNextStepDir{OID: oid, Dir: true}))
		},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{Wire: sim.Wire{Baud: 1000000, Latency: 8 * time.Millisecond}, MoveQueue: 16}, func(r *rig) {
				m := r.machine()
				far(m, m.steppers[0])
				elapse(5 * time.Millisecond)
				m.step(m.steppers[1], m.in(30*time.Millisecond), 30, 1100*time.Microsecond)
				m.wantNoShutdown()
			})
		})
	}
}

// All of the burst fits the move queue, and there are two seconds in which to send it.
func TestABurstThatFitsTheMoveQueueIsSentInTime(t *testing.T) {
	virtual(t, sim.Config{Wire: sim.Wire{Baud: 115200, Latency: time.Millisecond}}, func(r *rig) {
		m := r.machine()
		m.step(m.steppers[0], m.in(2*time.Second), 1000, 200*time.Microsecond)
		m.wantNoShutdown()
	})
}

func TestMovesMayLeaveAsEarlyAsTheirMinClock(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		m := r.machine()
		oid, start, each := m.steppers[0], m.in(3*time.Second), m.ticks(10*time.Millisecond)
		m.ok(m.at(oid, start).SendResetStepClock(m.ctx, klipper.ResetStepClock{OID: oid, Clock: start}))
		for i := range mcu.Ticks(500) {
			at := m.at(oid, start.Add(i*each)).With(mcu.Options{MinClock: start.Add(i*each - m.ticks(2*time.Second))})
			m.ok(at.SendQueueStep(m.ctx, klipper.QueueStep{OID: oid, Interval: each / 2, Count: 2}))
		}
		elapse(4 * time.Second)
		m.ok(r.sim.SetWire(sim.Wire{Baud: 250000, Loss: 1}))
		elapse(700 * time.Millisecond)
		m.ok(r.sim.SetWire(uart))
		m.wantNoShutdown()
	})
}

// Two sensors are read as fast as they answer, while one stepper takes 1,250 moves a second: a third of the line.
func TestPollersDoNotStarveTheSteps(t *testing.T) {
	virtual(t, sim.Config{Wire: sim.Wire{Baud: 250000, Latency: 4 * time.Millisecond}}, func(r *rig) {
		m := r.machine()
		r.answerI2C()
		oid, start, each := m.steppers[0], m.in(time.Second), m.ticks(800*time.Microsecond)
		m.ok(m.at(oid, start).SendResetStepClock(m.ctx, klipper.ResetStepClock{OID: oid, Clock: start}))
		for i := range mcu.Ticks(5000) {
			at := m.at(oid, start.Add(i*each)).With(mcu.Options{MinClock: start.Add(i*each - m.ticks(400*time.Millisecond))})
			m.ok(at.SendQueueStep(m.ctx, klipper.QueueStep{OID: oid, Interval: each / 2, Count: 2}))
		}
		var wg sync.WaitGroup
		for chip := range uint8(2) {
			wg.Go(func() {
				for begin := time.Now(); time.Since(begin) < 5*time.Second; {
					if _, err := r.board.I2CTransfer(r.ctx, klipper.I2CTransfer{OID: i2cOID(9 + chip), ReadLen: 24}, nil); err != nil {
						r.Errorf("after %v: %.35v", time.Since(begin), err)
						return
					}
				}
			})
		}
		wg.Wait()
		m.wantNoShutdown()
	})
}

func TestTwoMovesWithARestBetweenNeedOnlyTheirClocks(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		m := r.machine()
		m.step(m.steppers[0], m.in(time.Second), 50, 10*time.Millisecond)
		m.step(m.steppers[0], m.in(3*time.Second), 50, 10*time.Millisecond)
		m.wantNoShutdown()
	})
}

func TestMovesThatFitTheMoveQueueDelayNothingBehindThem(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		m := r.machine()
		m.step(m.steppers[0], m.in(time.Second), 900, 20*time.Millisecond)
		begin := time.Now()
		_, err := m.at(m.steppers[0], 0).GetUptime(m.ctx)
		if took := time.Since(begin); err != nil || took > time.Second {
			r.Errorf("a query behind 900 moves, with %d places, took %v: %v", m.places, took, err)
		}
	})
}
