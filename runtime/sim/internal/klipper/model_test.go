package klipper

import (
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
	"github.com/kgen-project/kgen/runtime/sim/internal/board"
	"github.com/kgen-project/kgen/runtime/sim/internal/cable"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A rig is a model on a board, with no lock and no host. A tick is a microsecond.
type rig struct {
	*Model
	toHost cable.Line
}

func start(t *testing.T, responses string) *rig {
	t.Helper()
	dict, err := parse.Parse([]byte(`{"commands": {"get_clock": 2}, "responses": {` + responses + `}}`))
	if err != nil {
		t.Fatal(err)
	}
	r, c := &rig{}, clock.New(time.Time{}, 1e6)
	build := NewBuild(Config{Binding: codec.Bind(dict), Clock: c, World: world.New(c, 0)})
	board.New(board.Config{Clock: c, World: build.World, ToHost: &r.toHost, Binding: build.Binding, Firmware: func(b *board.Board) *firmware.MCU {
		r.Model = build.Boot(b)
		return r.Core()
	}}).Boot(0)
	return r
}

func (r *rig) sent() (texts []string) {
	for r.toHost.NextArrival() != clock.Never {
		block, _ := r.toHost.Arrive(nil, wire.MaxBlock)
		var msg codec.Untyped
		_, _ = msg.Decode(cable.Content(block), r.Binding) // the text shows a failure
		texts = append(texts, msg.String())
	}
	return texts
}

func TestTheCoresResponsesTakeTheDictionarysLayoutOrAreLeftOut(t *testing.T) {
	r := start(t, `"shutdown static_string_id=%hu extra=%c": 3, "analog_in_state oid=%c value=%hu next_clock=%u": 4`)
	module.AnalogInState{NextClock: 9, Values: []byte{1, 2}}.Send(r.Core(), 7)
	firmware.Clock{Clock: 1}.Send(r.Core())
	firmware.ShutdownNotice{Clock: 1, StaticStringID: 5}.Send(r.Core())
	want := []string{"analog_in_state oid=7 value=513 next_clock=9", "shutdown static_string_id=5 extra=0"}
	if got := r.sent(); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestATimerReachesBeyondAWrapOfTheCoresClock(t *testing.T) {
	r := start(t, `"starting": 3`)
	var fired []int64
	r.schedule(&timer{fire: func() error {
		fired = append(fired, r.ticks())
		return nil
	}}, 1<<33+5)
	if r.board.Advance(3 * time.Hour); !slices.Equal(fired, []int64{1<<33 + 5}) {
		t.Errorf("it fired at %v", fired)
	}
}

func TestATimerThatFailsEndsOnlyFirmwareThatCanShutDown(t *testing.T) {
	for responses, want := range map[string]bool{`"starting": 3`: false, `"shutdown clock=%u static_string_id=%hu": 3`: true} {
		r := start(t, responses)
		r.schedule(&timer{fire: func() error { return firmware.ErrTimerInPast }}, 10)
		if r.board.Advance(time.Millisecond); r.Core().IsShutdown() != want {
			t.Errorf("with %s, it is shut down: %v", responses, !want)
		}
	}
}
