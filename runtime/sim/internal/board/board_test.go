package board

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/cable"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A rig is a board whose firmware knows no command, and whose tick is a millisecond.
type rig struct {
	*Board
	firmware.Dispatcher
	clock  *clock.Clock
	toHost cable.Line
	fired  []int64
}

func (*rig) Dispatch(*firmware.MCU, int32, *firmware.Args) error { return firmware.ErrInvalidCommand }
func (*rig) Respond(firmware.Key, *firmware.Reply)               {}
func (*rig) Halt(*firmware.MCU)                                  {}
func (*rig) ReasonID(error) uint16                               { return 0 }

func (r *rig) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	r.fired = append(r.fired, r.clock.Ticks())
	return m.Repeat(t, 400)
}

func start(t *testing.T, cfg Config) *rig {
	t.Helper()
	dict, err := parse.Parse([]byte(`{"commands": {"nop": 2}, "responses": {"short value=%u": 3}}`))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{clock: clock.New(time.Time{}, 1000)}
	cfg.Clock, cfg.World, cfg.ToHost, cfg.Binding = r.clock, world.New(r.clock, 0), &r.toHost, codec.Bind(dict)
	cfg.Firmware = func(b *Board) *firmware.MCU {
		m := firmware.New(b, r, nil)
		m.After(new(firmware.Timer), 400, r)
		return m
	}
	r.Board = New(cfg)
	r.Boot(0)
	return r
}

func (r *rig) send(stream []byte) {
	var fromHost cable.Line
	fromHost.SendStream(0, stream)
	r.Deliver(&fromHost)
}

func TestTimersFireAtTheirOwnTicksOnBothSidesOfARestart(t *testing.T) {
	r := start(t, Config{})
	r.RestartAt = time.Second
	r.Advance(2 * time.Second)
	if !slices.Equal(r.fired, []int64{400, 800, 400, 800}) || r.Counts.Restarts != 1 || r.WakesAt() != 2200*time.Millisecond {
		t.Errorf("timers fired at %v, with %d restarts, and the next comes at %v", r.fired, r.Counts.Restarts, r.WakesAt())
	}
}

func TestAStalledBoardLosesWhatOverrunsItsWindow(t *testing.T) {
	r := start(t, Config{ReceiveWindow: 64})
	r.Stall(time.Second)
	r.send(bytes.Repeat([]byte{wire.Sync}, 70))
	if r.Occupied() != 64 || r.Counts.Overrun != 6 || r.ServesAt() != time.Second {
		t.Errorf("%d bytes wait until %v, and %d are lost", r.Occupied(), r.ServesAt(), r.Counts.Overrun)
	}
}

func TestOnlySomeBoardsNakABlockThatEndedInAShutdown(t *testing.T) {
	for naks, want := range map[bool]int{false: 0, true: wire.MinBlock} {
		r := start(t, Config{NaksAbandoned: naks})
		r.send(wire.AppendBlock(nil, 0, []byte{2}))
		if r.Serve(); r.toHost.InFlight() != want || !r.Core().IsShutdown() {
			t.Errorf("the board sent %d bytes, want %d", r.toHost.InFlight(), want)
		}
	}
}

func TestTheOldRuleNeedsRoomForAResponsesLongestForm(t *testing.T) {
	for old, want := range map[bool]uint64{false: 1, true: 2} { // 7 bytes are sent, and could have been 11
		r := start(t, Config{TransmitBuffer: 64, OldTransmit: old})
		r.toHost.Faults.Baud = 10000
		for range 10 {
			r.Core().Transmit([]byte{3, 0})
		}
		if r.Counts.Dropped != want {
			t.Errorf("with the old rule %v, %d responses were dropped, want %d", old, r.Counts.Dropped, want)
		}
	}
}

func TestABoardThatHangsServesNothingUntilItsWatchdogBites(t *testing.T) {
	r := start(t, Config{})
	r.Hang(time.Second)
	r.Stall(0)
	r.send(wire.AppendBlock(nil, 0, nil))
	if r.Advance(time.Second - 1); r.ServesAt() != clock.Never || r.Counts.Restarts != 0 {
		t.Errorf("it serves at %v, after %d restarts", r.ServesAt(), r.Counts.Restarts)
	}
	if r.Advance(time.Second); r.Counts.Restarts != 1 || r.Congested() {
		t.Error("it has not restarted")
	}
}
