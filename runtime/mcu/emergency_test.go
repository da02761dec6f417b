package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// jam fills the window, and leaves more waiting behind it.
func (r *rig) jam() {
	r.acceptMarks()
	for n := range uint32(1000) {
		r.ok(r.board.SendQueueStep(r.ctx, mark(n)))
	}
}

func (r *rig) wantStopped() {
	r.Helper()
	if reason, _ := r.sim.ShutdownReason(); reason != stopReason {
		r.Errorf("the MCU's reason for a shutdown is %q", reason)
	}
}

func TestEmergencyStopReturnsOnceTheMCUHasStopped(t *testing.T) {
	for name, prepare := range map[string]func(*rig){
		"idle":                 func(*rig) {},
		"busy":                 (*rig).jam,
		"stalled":              func(r *rig) { r.sim.Stall(2 * time.Second) },
		"the stop is lost":     func(r *rig) { r.drop(uart, 3, "emergency_stop") },
		"its message is lost":  func(r *rig) { r.drop(uart, 1, "shutdown") },
		"stopped already":      func(r *rig) { r.ok(r.conn.EmergencyStop(r.ctx)) },
		"the context is ended": func(r *rig) { ctx, cancel := context.WithCancel(r.ctx); cancel(); r.ctx = ctx },
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{Wire: uart}, func(r *rig) {
				prepare(r)
				r.ok(r.conn.EmergencyStop(r.ctx))
				r.wantStopped()
				if r.conn.ShutdownErr() == nil {
					t.Error("the connection does not know of the shutdown")
				}
			})
		})
	}
}

func TestEmergencyStopSaysWhenItCannotBeSure(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.sim.Cut(sim.ToMCU, time.Second)
		ctx, cancel := context.WithTimeout(r.ctx, 100*time.Millisecond)
		defer cancel()
		r.is(r.conn.EmergencyStop(ctx), context.DeadlineExceeded)
		elapse(2 * time.Second)
		r.wantStopped()
		r.ok(r.conn.Close())
		r.is(r.conn.EmergencyStop(r.ctx), mcu.ErrClosed)
	})
	virtual(t, sim.Config{Dictionary: variant(t, map[[2]string]int{{"commands", "-emergency_stop"}: 0})}, func(r *rig) {
		r.is(r.conn.EmergencyStop(r.ctx), errors.ErrUnsupported)
	})
}

func TestCloseDeliversAnEmergencyStopOnABusyLine(t *testing.T) {
	for seed := range uint64(20) {
		virtual(t, sim.Config{Wire: uart}, func(r *rig) {
			r.ok(r.sim.SetWire(sim.Wire{Seed: seed, Baud: 115200, Latency: 10 * time.Millisecond, Loss: 0.05}))
			r.jam()
			r.ok(r.board.SendEmergencyStop(r.ctx))
			_ = r.conn.Close() // it counts the flood
			r.wantStopped()
		})
	}
}

func TestAnEmergencyStopPassesAFullWindowWhoseAcksAreLost(t *testing.T) {
	for _, cfg := range []sim.Config{{Wire: uart}, {Dictionary: windowless(t)}} {
		virtual(t, cfg, func(r *rig) {
			r.sim.Cut(sim.ToHost, time.Minute)
			r.jam()
			r.ok(r.board.SendEmergencyStop(r.ctx))
			elapse(100 * time.Millisecond)
			r.wantStopped()
		})
	}
}

func TestCloseWaitsOnlyASecondAndThenSendsTheStopAlone(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.sim.Cut(sim.ToMCU, time.Second-time.Microsecond)
		r.jam()
		r.ok(r.board.SendEmergencyStop(r.ctx))
		start := time.Now()
		if err := r.conn.Close(); !errors.As(err, new(*mcu.UnacknowledgedError)) || time.Since(start) != time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
		elapse(time.Second)
		r.wantStopped()
		r.wantMarks()
	})
}

func TestASilenceLimitEndsASilentConnectionButNotAStalledOne(t *testing.T) {
	for _, limit := range []time.Duration{200 * time.Millisecond, time.Second, 20 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			r := connect(t, sim.Config{Wire: uart}, mcu.WithSilenceLimit(limit))
			for i := range 40 {
				r.sim.Hold(sim.BothWays, limit*7/10)
				elapse(limit + time.Duration(i)*limit/37)
			}
			r.ok(r.conn.Err())
			r.sim.Cut(sim.BothWays, time.Hour)
			start := time.Now()
			<-r.conn.Done()
			r.is(r.conn.Err(), mcu.ErrSilent)
			if took := time.Since(start); took < limit*3/4 || took > limit+400*time.Millisecond {
				t.Errorf("a limit of %v took %v", limit, took)
			}
		})
	}
}

func TestASilenceLimitThatNoLinkCanKeepIsRefused(t *testing.T) {
	for _, limit := range []time.Duration{-1, 0, 5} {
		_, err := mcu.Open(t.Context(), sim.Start(t, sim.Config{}).Connect(), mcu.WithSilenceLimit(limit))
		if !strings.Contains(fmt.Sprint(err), "at least 100ms") {
			t.Errorf("%v: got %v", limit, err)
		}
	}
}
