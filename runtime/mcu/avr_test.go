//go:build linux

package mcu_test

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// These tests run against Klipper's real ATmega2560 firmware, on an emulated chip and in real time.

func pulses(board *avr.Board, pin klipper.Pin) int { return len(board.Edges(string(pin))) / 2 }

func TestAVRAnswersEveryConcurrentQuery(t *testing.T) {
	r := dial(t, avr.Start(t).Path())
	config := r.conn.Config()
	for range 8 {
		oid := spiOID(config.NewOID())
		config.Add(klipper.ConfigSPIWithoutCS{OID: oid}, klipper.SPISetBus{OID: oid, SPIBus: "spi", Rate: 4_000_000})
	}
	_, err := config.Apply(r.ctx)
	r.ok(err)
	start := time.Now()
	lost := askAtOnce(300, func(oid uint8) error { return r.transfer(oid, 5) })
	t.Logf("2,400 queries took %v", time.Since(start))
	r.ok(r.conn.Flush(r.ctx))
	if s := r.conn.Stats(); lost > 0 || s.InvalidBytes > 0 {
		t.Errorf("%d of 2,400 answers were lost; %+v", lost, s)
	}
}

func TestAVRTellsTheNextHostWhyItIsShutDown(t *testing.T) {
	board := avr.Start(t)
	r := dial(t, board.Path())
	r.ok(r.board.SendQueueStep(r.ctx, mark(1)))
	e := r.isShutdown(r.conn.Flush(r.ctx), "Invalid oid type")
	if last := e.LastCommands(); len(last) != 1 || last[0] != mark(1).String() {
		t.Errorf("the last commands are %q", last)
	}
	r.ok(r.conn.Close())
	r = dial(t, board.Path())
	r.isShutdown(r.conn.ShutdownErr(), "Invalid oid type")
	r.ok(r.board.SendClearShutdown(r.ctx))
	r.machine() // asking has left it unconfigured
}

func TestAVRRunsTenTimesMoreMovesThanItsQueueHolds(t *testing.T) {
	board := avr.Start(t)
	m := dial(t, board.Path()).machine()
	const each, updates = 3 * time.Millisecond, 300
	moves := 10*m.places/len(m.steppers) + 1
	start := m.in(time.Second)
	for _, oid := range m.steppers {
		m.step(oid, start, moves, each)
	}
	for i := range updates { // each gives two pulses, and the last ends them
		m.heat(start.Add(mcu.Ticks(2*i)*m.ticks(pwmCycle)), min(updates-1-i, 1+i%9))
	}
	m.ok(m.conn.Flush(m.ctx))
	board.WaitUntil(uint64(start.Add(m.ticks(max(time.Duration(moves)*each, 2*updates*pwmCycle) + pwmCycle))))
	t.Logf("%d moves went through a queue of %d", 3*moves+updates, m.places)
	for i, oid := range m.steppers {
		m.wantPosition(oid, 2*moves)
		if n := pulses(board, stepPins[i]); n != 2*moves {
			t.Errorf("%d pulses on %s, want %d", n, stepPins[i], 2*moves)
		}
	}
	if n := pulses(board, heaterPin); n != 2*(updates-1) {
		t.Errorf("%d pulses on the heater, want %d", n, 2*(updates-1))
	}
}

func TestAVRFollowsADiscardedMoveWithAnother(t *testing.T) {
	board := avr.Start(t)
	r := dial(t, board.Path())
	endstop, trsync := r.addEndstop()
	m := r.machine()
	board.SetPin("PB0", false)
	board.SetPinAfter("PB0", true, "PA0", 101)
	stopped := m.homeThenMove(endstop, trsync, 100*time.Millisecond, 3*time.Millisecond)
	board.WaitUntil(uint64(m.in(700 * time.Millisecond)))
	m.wantPosition(m.steppers[0], -299)
	if n := pulses(board, stepPins[0]); stopped != -101 || n != 501 {
		t.Errorf("stopped at %d, and made %d steps in all", stopped, n)
	}
}
