package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// resetKinds has a dictionary for each way in which firmware is reset.
func resetKinds(t *testing.T) map[string]*parse.Dictionary {
	t.Helper()
	pru := variant(t, map[[2]string]int{{"commands", "-reset"}: 0})
	return map[string]*parse.Dictionary{
		"reset":                  sim.DefaultDictionary(),
		"config_reset":           pru,
		"config_reset and start": withKeys(t, pru, `{"config": {"MCU": "linux"}}`),
	}
}

// wantFresh checks that the next host finds the MCU running, and not configured.
func (r *rig) wantFresh() {
	r.Helper()
	next := connectTo(r.T, r.sim, r.sim.Connect())
	if state, err := next.board.GetConfig(r.ctx); err != nil || state.IsConfig || state.IsShutdown {
		r.Errorf("after the reset: %+v, %v", state, err)
	}
}

func TestResetRestartsEveryKindOfFirmwareInEveryState(t *testing.T) {
	states := map[string]func(*rig){
		"running":          func(*rig) {},
		"shut down":        func(r *rig) { r.sim.Shutdown("Timer too close"); elapse(time.Second) },
		"shut down unseen": func(r *rig) { r.drop(uart, 1, "shutdown"); r.sim.Shutdown("Timer too close") },
		"starting is lost": func(r *rig) { r.drop(uart, 1, "starting") },
		"commands are lost": func(r *rig) {
			r.drop(uart, 3, "reset", "emergency_stop", "config_reset")
		},
		"queue is held": func(r *rig) {
			held := r.board.With(mcu.Options{MinClock: r.conn.Clock().In(time.Hour)})
			r.ok(held.SendQueueStep(r.ctx, mark(1)))
		},
	}
	for kind, dict := range resetKinds(t) {
		for state, enter := range states {
			if kind == "config_reset and start" && state == "starting is lost" {
				continue // that is the Linux MCU, whose port loses nothing
			}
			t.Run(kind+"/"+state, func(t *testing.T) {
				virtual(t, sim.Config{Dictionary: dict, Wire: uart}, func(r *rig) {
					_, err := r.configureLED(klipper.PinPA5)
					r.ok(err)
					enter(r)
					start := time.Now()
					r.ok(r.conn.Reset(r.ctx))
					if took := time.Since(start); took > 2*time.Second || r.conn.Err() == nil {
						r.Errorf("after %v, the connection's error is %v", took, r.conn.Err())
					}
					r.ok(r.conn.Close())
					r.wantFresh()
				})
			})
		}
	}
}

func TestResetWorksOnALossyLink(t *testing.T) {
	kinds := resetKinds(t)
	delete(kinds, "config_reset and start") // that is the Linux MCU, whose port loses nothing
	for kind, dict := range kinds {
		for seed := range uint64(40) {
			t.Run(fmt.Sprint(kind, seed), func(t *testing.T) {
				virtual(t, sim.Config{Dictionary: dict, Wire: uart}, func(r *rig) {
					_, err := r.configureLED(klipper.PinPA5)
					r.ok(err)
					for range seed % 16 { // the reset goes with every sequence number
						_, err := r.board.GetClock(r.ctx)
						r.ok(err)
					}
					r.ok(r.sim.SetWire(sim.Wire{Seed: seed, Baud: 250000, Loss: 0.2}))
					r.ok(r.conn.Reset(r.ctx))
					r.ok(r.sim.SetWire(uart))
					r.wantFresh()
				})
			})
		}
	}
}

func TestResetReturnsWhenTheMCUFallsSilentAndSoonerOnCAN(t *testing.T) {
	can := variant(t, map[[2]string]int{{"config", "CANBUS_FREQUENCY"}: 1000000})
	for dict, want := range map[*parse.Dictionary]time.Duration{can: time.Second, nil: 5 * time.Second} {
		virtual(t, sim.Config{Dictionary: dict}, func(r *rig) {
			r.cutAtReset(true)
			start := time.Now()
			r.ok(r.conn.Reset(r.ctx))
			if took := time.Since(start); took.Round(time.Second) != want || r.sim.Counters().Restarts == 0 {
				r.Errorf("took %v, want %v, with %+v", took, want, r.sim.Counters())
			}
		})
	}
}

// cutAtReset loses all that goes in one direction, from the moment when reset is sent.
func (r *rig) cutAtReset(toHost bool) {
	cut := false
	r.ok(r.sim.SetWire(sim.Wire{Drop: func(b sim.Block) bool {
		m, err := r.sim.Binding().Peek(b.Content)
		cut = cut || err == nil && m.Name == "reset"
		return cut && b.ToHost == toHost
	}}))
}

func TestResetFailsOnABoardThatHasNotHeardIt(t *testing.T) {
	can := variant(t, map[[2]string]int{{"config", "CANBUS_FREQUENCY"}: 1000000})
	for _, dict := range append(slices.Collect(maps.Values(resetKinds(t))), can) {
		for _, way := range []sim.Direction{sim.ToMCU, sim.BothWays} {
			virtual(t, sim.Config{Dictionary: dict, Wire: uart}, func(r *rig) {
				r.sim.Cut(way, time.Hour)
				r.is(r.conn.Reset(r.ctx), mcu.ErrSilent)
			})
		}
	}
	virtual(t, sim.Config{}, func(r *rig) {
		elapse(time.Second)
		r.cutAtReset(false)
		if err := r.conn.Reset(r.ctx); !strings.Contains(fmt.Sprint(err), "still talks") {
			r.Errorf("got %v", err)
		}
	})
}

func TestResetOutlastsAGapInTheLink(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		end := time.Now().Add(2 * time.Second)
		r.ok(r.sim.SetWire(sim.Wire{Drop: func(sim.Block) bool { return time.Now().Before(end) }}))
		r.ok(r.conn.Reset(r.ctx))
		r.is(r.conn.Err(), mcu.ErrRestarted)
		if r.sim.Counters().Restarts != 1 {
			r.Errorf("got %+v", r.sim.Counters())
		}
	})
}

func TestResetFailsIfTheMCUGoesOnRunning(t *testing.T) {
	virtual(t, sim.Config{Passive: true}, func(r *rig) {
		if err := r.conn.Reset(r.ctx); !strings.Contains(fmt.Sprint(err), "goes on running") {
			r.Errorf("got %v", err)
		}
		r.is(r.conn.Err(), mcu.ErrClosed)
	})
}

func TestResetThatCannotBeDoneSendsNothing(t *testing.T) {
	dict := variant(t, map[[2]string]int{{"commands", "-reset"}: 0, {"commands", "-config_reset"}: 0})
	virtual(t, sim.Config{Dictionary: dict}, func(r *rig) {
		r.is(r.conn.Reset(r.ctx), errors.ErrUnsupported)
		r.ok(r.conn.Flush(r.ctx))
		r.wantRan()
	})
	virtual(t, sim.Config{}, func(r *rig) {
		ended, cancel := context.WithCancel(r.ctx)
		cancel()
		r.is(r.conn.Reset(ended), context.Canceled)
		r.ok(r.conn.Close())
		r.is(r.conn.Reset(r.ctx), mcu.ErrClosed)
		r.wantRan()
	})
}

func TestResetOfABridgeWarnsOfItsBus(t *testing.T) {
	for bridge, want := range map[int]bool{0: false, 1: true} {
		synctest.Test(t, func(t *testing.T) {
			var log strings.Builder
			dict := variant(t, map[[2]string]int{{"config", "CANBUS_BRIDGE"}: bridge})
			r := connect(t, sim.Config{Dictionary: dict}, mcu.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
			r.ok(r.conn.Reset(r.ctx))
			synctest.Wait()
			if strings.Contains(log.String(), "every node on its bus") != want {
				t.Errorf("CANBUS_BRIDGE=%d logged %q", bridge, &log)
			}
		})
	}
}

func TestResetOfEveryRealDictionary(t *testing.T) {
	for _, name := range testenv.Dictionaries(t) {
		t.Run(name, func(t *testing.T) {
			dict, err := parse.Parse(testenv.Dictionary(t, name))
			if err != nil {
				t.Fatal(err)
			}
			virtual(t, sim.Config{Dictionary: dict}, func(r *rig) {
				err := r.conn.Reset(r.ctx)
				if dict.Lookup(parse.Command, "reset") == nil && dict.Lookup(parse.Command, "config_reset") == nil {
					r.is(err, errors.ErrUnsupported)
				} else if _, down := r.sim.ShutdownReason(); err != nil || down {
					r.Errorf("got %v; shut down: %v", err, down)
				}
			})
		})
	}
}
