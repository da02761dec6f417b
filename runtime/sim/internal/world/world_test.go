package world

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

// A tick of these worlds is a millisecond.
func newWorld(history int) (*World, *clock.Clock) {
	c := clock.New(time.Time{}, 1000)
	return New(c, history), c
}

func TestAPinReadsItsPullUpUntilItIsSet(t *testing.T) {
	w, _ := newWorld(9)
	pin, notices := w.Pin(1), 0
	w.OnInput = func() { notices++ }
	pin.PullUp = true
	pulled := pin.High()
	pin.Set(false)
	if !pulled || pin.High() || notices != 1 {
		t.Errorf("it read %v and then %v, with %d notices", pulled, pin.High(), notices)
	}
}

// The expected edges come from looking at the pin at every tick.
func TestEdgesAreThoseOfAPinThatIsSwitchedTickByTick(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		const history, cycle = 40, 8
		w, c := newWorld(history)
		var want []Change
		var start, on int64
		var level float64
		for tick := range int64(300) {
			if c.MoveTo(time.Duration(tick) * time.Millisecond); random.IntN(12) == 0 {
				start, on = tick, random.Int64N(cycle+1)
				w.Pin(0).Pulse(float64(on)/cycle, cycle)
			}
			if high := (tick-start)%cycle < on; high != (level == 1) {
				level = 1 - level
				want = append(want, Change{tick, level})
			}
		}
		if got, want := w.Pin(0).Edges(), want[max(len(want)-history, 0):]; !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestAMotorPressesItsSwitchAndStaysWhereItIsAtARestart(t *testing.T) {
	w, _ := newWorld(1)
	motor, end := w.Motor(w.Pin(0)), w.Pin(1)
	motor.Attach(&Switch{Pin: end, High: func(position int64) bool { return position <= -2 }})
	if motor.Flips(-1) || !motor.Flips(-2) {
		t.Error("the switch is not two steps down")
	}
	motor.Step(10, -1)
	motor.Step(20, -1)
	motor.Press()
	w.Release()
	if !end.High() || !slices.Equal(motor.Steps(), []Step{{20, -2}}) {
		t.Errorf("the switch is %v after the steps %v", end.High(), motor.Steps())
	}
}
