package klipper_test

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func connect(t *testing.T, cfg sim.Config) (*sim.MCU, klipper.Client) {
	t.Helper()
	simulator := sim.Start(t, cfg)
	conn, err := mcu.Open(t.Context(), simulator.Connect())
	ok(t, err)
	t.Cleanup(func() { conn.Close() })
	board, err := klipper.Bind(conn)
	ok(t, err)
	return simulator, board
}

func TestAPullIsEncodedAndDecodedAsItIs(t *testing.T) {
	b := codec.Bind(sim.DefaultDictionary())
	for pull, want := range map[klipper.Pull][]byte{klipper.PullDown: {0, 0, 0x7f}, 255: {0, 0, 0x81, 0x7f}} {
		m := klipper.ConfigEndstop{OID: klipper.Endstop(mcu.ObjectOf(0)), Pin: klipper.PinPA0, PullUp: pull}
		encoded, err := m.Append(nil, b)
		if err != nil || !slices.Equal(encoded[1:], want) {
			t.Fatalf("%v is % x, %v; want its id and % x", m, encoded, err, want)
		}
		if back, _, err := klipper.Decode(encoded, b); back != m {
			t.Errorf("%v came back as %v, %v", m, back, err)
		}
	}
}

func TestAForgottenObjectOrAnOverlongSpanSendsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		simulator, board := connect(t, sim.Config{})
		conn, clock := board.Conn(), board.Conn().Clock()
		board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: klipper.PinPB4, MaxDuration: clock.Span(time.Hour)})
		_, applyErr := conn.Config().Apply(t.Context())
		sendErr := board.SendUpdateDigitalOut(t.Context(), klipper.UpdateDigitalOut{Value: true})
		for _, err := range []error{applyErr, sendErr} {
			if !errors.As(err, new(*codec.ValueError)) {
				t.Errorf("got %v, want a ValueError", err)
			}
		}
		ok(t, conn.Flush(t.Context()))
		for _, cmd := range simulator.Commands() {
			if _, ok := cmd.Arg("oid"); ok {
				t.Errorf("the MCU ran %v", cmd)
			}
		}
	})
}

func TestEncodingAndDecodingStayOnTheStack(t *testing.T) {
	b := codec.Bind(sim.DefaultDictionary())
	object := mcu.ObjectOf(200)
	allocs := testing.AllocsPerRun(100, func() {
		var buf [wire.MaxBlock]byte
		step, gotStep := klipper.QueueStep{OID: klipper.Stepper(object), Interval: 1 << 30, Count: 999, Add: -331}, klipper.QueueStep{}
		encoded, err := step.Append(buf[:0], b)
		if _, decodeErr := gotStep.Decode(encoded, b); err != nil || decodeErr != nil || gotStep != step {
			t.Fatal("the step did not come back")
		}
		stop, gotStop := klipper.ConfigEndstop{OID: klipper.Endstop(object), Pin: klipper.PinPC0, PullUp: -1}, klipper.ConfigEndstop{}
		encoded, err = stop.Append(buf[:0], b)
		if _, decodeErr := gotStop.Decode(encoded, b); err != nil || decodeErr != nil || gotStop != stop {
			t.Fatal("the endstop did not come back")
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}

func TestTimedSendsQueriesAndHandlersAllocateNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, board := connect(t, sim.Config{Uptime: time.Hour})
		ctx, clock := t.Context(), board.Conn().Clock()
		led := board.AddDigitalOut(klipper.ConfigDigitalOut{Pin: klipper.PinPA5})
		stop := board.AddEndstop(klipper.ConfigEndstop{Pin: klipper.PinPC0})
		_, err := board.Conn().Config().Apply(ctx)
		ok(t, err)
		heard := make(chan klipper.EndstopState, 1)
		_, err = board.OnEndstopState(func(s klipper.EndstopState, _ mcu.Meta) { heard <- s }, stop)
		ok(t, err)

		allocs := testing.AllocsPerRun(200, func() {
			ok(t, board.SendQueueDigitalOut(ctx, klipper.QueueDigitalOut{OID: led, Clock: clock.In(time.Millisecond), OnTicks: 1}))
			state, err := board.EndstopQueryState(ctx, klipper.EndstopQueryState{OID: stop})
			if err != nil || state != <-heard {
				t.Fatal("the query and the handler disagree", err)
			}
			time.Sleep(2 * time.Millisecond)
		})
		if allocs != 0 {
			t.Errorf("%v allocations", allocs)
		}
	})
}
