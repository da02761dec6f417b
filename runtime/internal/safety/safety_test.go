package safety

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/timer"
)

var errStop, errHalt = errors.New("stopped"), errors.New("halted")

// A fake device counts its ticks, and gives one error for all that is asked of it.
type fake struct {
	ticks chan struct{}
	held  int
	err   error
}

func (f *fake) Tick()                            { f.ticks <- struct{}{} }
func (f *fake) Leave(context.Context, error) int { return f.held }
func (f *fake) Restart(context.Context) error    { return f.err }
func (f *fake) Flush(context.Context) error      { return f.err }
func (f *fake) Finish(context.Context) error     { return f.err }

func withGuard(t *testing.T, test func(*testing.T, *Devices, *Guard, *fake)) {
	synctest.Test(t, func(t *testing.T) {
		d, f := Of(new(Anchor)), &fake{ticks: make(chan struct{}, 8)}
		test(t, d, d.NewGuard(f), f)
	})
}

func want(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestCancelEndsEarlierCallsAlone(t *testing.T) {
	withGuard(t, func(t *testing.T, _ *Devices, g *Guard, _ *fake) {
		idle, safe := g.Begin(t.Context()), g.BeginSafe(t.Context())
		blocked := make(chan error)
		go func() { blocked <- g.Begin(t.Context()).Wait() }()
		synctest.Wait()
		g.Cancel(errStop)
		want(t, "a blocked call", <-blocked, errStop)
		want(t, "a call that has only begun", idle.Err(), errStop)
		want(t, "a call that makes safe", safe.Err(), nil)
		idle.End()
		want(t, "a later call, which uses that one again", g.Begin(t.Context()).Err(), nil)
	})
}

func TestAHaltEndsAllCallsAndClosesQueuesUntilItIsNews(t *testing.T) {
	withGuard(t, func(t *testing.T, d *Devices, g *Guard, f *fake) {
		var adopted, other Tether
		g.Adopt(&adopted)
		safe, before := g.BeginSafe(t.Context()), d.Halts()
		d.Halt(errHalt)
		g.TickIn(time.Hour) // that must not put the news off
		d.Clear()
		want(t, "a call that makes safe", safe.Wait(), errHalt)
		want(t, "an adopted queue", Refusal(&adopted), errHalt)
		want(t, "another queue", Refusal(&other), nil)
		want(t, "an Apply from before", d.Resume(before), errHalt)
		if synctest.Wait(); len(f.ticks) != 1 {
			t.Errorf("the device had %d ticks", len(f.ticks))
		}
		want(t, "the news", g.TakeNews().Halt, errHalt)
		want(t, "the queue after that", Refusal(&adopted), nil)
		want(t, "a later Apply", d.Resume(d.Halts()), nil)
		if state, _ := d.State(); state != Running || g.TakeNews() != (News{}) {
			t.Errorf("the state is %v, or there is more news", state)
		}
	})
}

func TestAChangeBeforeTheWaitIsNotMissed(t *testing.T) {
	withGuard(t, func(t *testing.T, _ *Devices, g *Guard, _ *fake) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		call, start := g.Begin(ctx), time.Now()
		g.Changed()
		want(t, "the first wait", call.Wait(), nil)
		want(t, "a short wait", call.WaitAtMost(time.Second), nil)
		if took := time.Since(start); took != time.Second {
			t.Errorf("they took %v", took)
		}
		want(t, "the last wait", call.Wait(), context.DeadlineExceeded)
	})
}

func TestTheFirstFaultIsToldOnce(t *testing.T) {
	withGuard(t, func(t *testing.T, _ *Devices, g *Guard, _ *fake) {
		g.Fail(errStop)
		g.Fail(errHalt)
		want(t, "a look", g.Fault(), errStop)
		want(t, "the first call", g.TakeFault(), errStop)
		want(t, "the second", g.TakeFault(), nil)
	})
}

func TestFinishNamesEachCauseOnce(t *testing.T) {
	var d Devices
	for _, err := range []error{errHalt, nil, errStop, errHalt} {
		d.NewGuard(&fake{err: err, held: 2})
	}
	if got := fmt.Sprint(d.Finish(t.Context()), d.Leave(t.Context(), errStop)); got != "halted\nstopped 8" {
		t.Errorf("got %q", got)
	}
}

func TestNoLeadOutlastsWhatTheNextHostWaitsFor(t *testing.T) {
	const ms = time.Millisecond
	for _, trip := range []time.Duration{0, ms, 4 * ms, 20 * ms, 300 * ms} {
		var old, next Devices
		now := time.Now()
		if got := old.Lead(trip, 0, now); got != 100*ms+5*trip {
			t.Errorf("on a sound link with a round trip of %v, the lead is %v", trip, got)
		}
		lead := old.Lead(trip+trip/2, 1<<20, now)
		next.Begin(now, nil)
		if wait := next.EarlierHostEnds(trip - trip/10).Sub(now); lead < 600*ms || wait < lead {
			t.Errorf("with a round trip of %v, the lead is %v and the next host waits %v", trip, lead, wait)
		}
	}
}

func TestATimerRingsUntilTheConnectionEnds(t *testing.T) {
	withGuard(t, func(t *testing.T, d *Devices, _ *Guard, _ *fake) {
		var rings atomic.Int32
		d.Begin(time.Now(), timer.OfGo)
		ringOnce := func(timer timer.Timer) {
			synctest.Wait()
			timer.Set(time.Second)
			time.Sleep(time.Minute)
		}
		early := d.NewTimer(func() { rings.Add(1) })
		ringOnce(early)
		d.End(errHalt)
		ringOnce(early)
		ringOnce(d.NewTimer(func() { rings.Add(1) }))
		if rings.Load() != 1 {
			t.Errorf("the timers rang %d times, want once", rings.Load())
		}
	})
}
