package main

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A table is a simulated plotter with the program running on it.
type table struct {
	*devicetest.Rig
	x, y  *sim.Motor
	enter chan struct{}
	end   context.CancelFunc
	ended chan error
}

func onTable(t *testing.T, test func(table)) {
	devicetest.Virtual(t, sim.Config{Wire: sim.Wire{Baud: 250000, Latency: time.Millisecond}}, func(r *devicetest.Rig) {
		r.OK(wireEndstops(r.Board))
		ctx, cancel := context.WithCancel(r.Ctx)
		defer cancel()
		x, y := devicetest.Must(r.Board.Motor("PA1")), devicetest.Must(r.Board.Motor("PB1"))
		tb := table{r, x, y, make(chan struct{}, 8), cancel, make(chan error, 1)}
		go func() { tb.ended <- run(ctx, r.Conn, tb.enter) }()
		test(tb)
	})
}

// at returns where the pen is, from the endstops.
func (tb table) at() [2]int64 { return [2]int64{tb.x.Position() - edge, tb.y.Position() - edge} }

func (tb table) inking() bool { return tb.Pin("PC2").Level() == 1 }

// offStar returns how far a place is from the nearest line of the star.
func offStar(at [2]int64) float64 {
	least := math.Inf(1)
	for i, to := range star[1:] {
		dx, dy := float64(to[0]-star[i][0]), float64(to[1]-star[i][1])
		least = min(least, math.Abs(float64(at[0]-to[0])*dy-float64(at[1]-to[1])*dx)/math.Hypot(dx, dy))
	}
	return least
}

// watch lets time pass, and checks that all ink goes on the star. It returns how far the pen has drawn.
func (tb table) watch(d time.Duration) (drawn float64) {
	for end, before := time.Now().Add(d), tb.at(); time.Now().Before(end); before = tb.at() {
		time.Sleep(5 * time.Millisecond)
		if at := tb.at(); tb.inking() {
			if off := offStar(at); off > 2 {
				tb.Fatalf("there is ink at %v, %.1f steps off the star", at, off)
			}
			drawn += math.Hypot(float64(at[0]-before[0]), float64(at[1]-before[1]))
		}
	}
	return drawn
}

func (tb table) isOff() {
	tb.Helper()
	if tb.Running(); tb.inking() || tb.Pin("PA3").Level() != 1 || tb.Pin("PB3").Level() != 1 {
		tb.Error("the pen is down, or a motor is powered")
	}
}

func TestDrawsTheWholeStarAcrossPauses(t *testing.T) {
	onTable(t, func(tb table) {
		drawn := tb.watch(time.Second)
		for range 3 {
			drawn += tb.watch(1100 * time.Millisecond)
			tb.enter <- struct{}{}
			drawn += tb.watch(time.Second)
			paused := tb.at()
			if time.Sleep(time.Minute); tb.at() != paused || tb.inking() {
				t.Errorf("in the pause the pen went from %v to %v, and is down: %v", paused, tb.at(), tb.inking())
			}
			tb.enter <- struct{}{}
		}
		drawn += tb.watch(8 * time.Second)
		tb.OK(<-tb.ended)
		// The five lines are 63.2, 63.2, 63.8, 64 and 63.8 mm long.
		if tb.isOff(); tb.at() != [2]int64{20 * mm, 10 * mm} || math.Abs(drawn/mm-318.1) > 1 {
			t.Errorf("the pen ends at %v, after %.1f mm", tb.at(), drawn/mm)
		}
	})
}

func TestEndsSafelyAtAnyMoment(t *testing.T) {
	for after := 250 * time.Millisecond; after < 4*time.Second; after += 450 * time.Millisecond {
		onTable(t, func(tb table) {
			tb.watch(after)
			tb.end()
			tb.watch(time.Second)
			if err := <-tb.ended; !errors.Is(err, context.Canceled) {
				t.Errorf("ended after %v: %v", after, err)
			}
			at := tb.at()
			if time.Sleep(time.Second); tb.at() != at {
				t.Errorf("ended after %v, the pen moves on", after)
			}
			tb.isOff()
		})
	}
}
