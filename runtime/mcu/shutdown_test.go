package mcu_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

const tooClose = "Timer too close"

func (r *rig) failAt(n uint32) {
	r.ok(sim.Handle(r.sim, func(m klipper.QueueStep) error {
		if m.Interval == mcu.Ticks(n) {
			return errors.New(tooClose)
		}
		return nil
	}))
}

func (r *rig) shutdowns() <-chan *mcu.ShutdownError {
	events := make(chan *mcu.ShutdownError, 16)
	r.subscribed(r.conn.OnShutdown(func(e *mcu.ShutdownError) { events <- e }))
	return events
}

func TestFlushReportsWhatAShutdownSwallowed(t *testing.T) {
	for name, tc := range map[string]struct {
		lost   []string
		reason string
	}{
		"announced":             {nil, tooClose},
		"every word of it lost": {[]string{"shutdown", "is_shutdown"}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{}, func(r *rig) {
				r.failAt(2)
				r.drop(uart, -1, tc.lost...)
				events, untouched, batch := r.shutdowns(), r.conn.NewQueue(1), r.conn.NewBatch()
				for _, n := range upTo(5) { // in one block, which is acknowledged though 3 and 4 never run
					r.ok(r.board.With(mcu.Options{Batch: batch}).SendQueueStep(r.ctx, mark(n)))
				}
				r.ok(batch.Send(r.ctx))
				for range 2 {
					if e := r.isShutdown(r.conn.Flush(r.ctx), tc.reason); e.Commands != 5 {
						r.Errorf("got %v, want the whole block in doubt", e)
					}
				}
				r.wantMarks(0, 1, 2)
				r.isShutdown(<-events, tc.reason)
				r.ok(untouched.Flush(r.ctx))

				r.ok(r.board.SendClearShutdown(r.ctx))
				r.wantSound()
				r.ok(r.board.SendQueueStep(r.ctx, mark(9)))
				r.ok(r.conn.Flush(r.ctx))
				if r.wantMarks(0, 1, 2, 9); r.conn.ShutdownErr() != nil || len(events) > 0 {
					r.Errorf("after the clear: %v, and %d more events", r.conn.ShutdownErr(), len(events))
				}
			})
		})
	}
}

func TestSwallowedCommandIsReportedEvenAfterAClear(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.ok(r.board.SendEmergencyStop(r.ctx))
		r.ok(r.board.SendDebugNop(r.ctx))
		r.ok(r.conn.Flush(r.ctx)) // both ran
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		r.ok(r.board.SendClearShutdown(r.ctx))
		r.isShutdown(r.conn.Flush(r.ctx), "Command request")
		r.ok(r.conn.Flush(r.ctx))
	})
}

func TestShutdownEndsWaitingCallsAtOnce(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.acceptMarks()
		held := r.board.With(mcu.Options{Queue: r.conn.NewQueue(2), MinClock: r.in(time.Minute)})
		r.ok(held.SendQueueStep(r.ctx, mark(0)))
		r.drop(sim.Wire{}, -1, "pong")
		errs := make(chan error)
		for _, call := range []func() error{
			func() error { _, err := held.GetUptime(r.ctx); return err },
			func() error { return held.SendQueueStep(r.ctx, mark(1)) },
			func() error { return r.conn.Flush(r.ctx) },
			func() error { _, err := r.board.DebugPing(r.ctx, klipper.DebugPing{}, nil); return err },
		} {
			go func() { errs <- call() }()
			synctest.Wait()
		}
		start, at := time.Now(), r.sim.Clock()
		r.sim.Shutdown(tooClose)
		for range 4 {
			if e := r.isShutdown(<-errs, tooClose); time.Since(start) > 0 || e.Clock != at {
				r.Errorf("after %v: %+v, want clock %d", time.Since(start), e, at)
			}
		}
		_, err := r.board.SPITransfer(r.ctx, klipper.SPITransfer{OID: spiOID(0)}, nil)
		r.isShutdown(err, tooClose)
		if config, err := r.board.GetConfig(r.ctx); err != nil || !config.IsShutdown {
			r.Errorf("get_config, which works in a shutdown, gave %v, %v", config, err)
		}
		r.ok(r.board.SendClearShutdown(r.ctx))
		elapse(2 * time.Minute)
		r.wantMarks() // what was planned before the shutdown does not run after it
	})
}

func TestEmergencyStopOvertakesAFullQueue(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		blocked := make(chan error)
		go func() {
			var err error
			for n := uint32(0); err == nil; n++ {
				err = r.board.SendQueueStep(r.ctx, mark(n))
			}
			blocked <- err
		}()
		synctest.Wait()
		ended, cancel := context.WithCancel(r.ctx)
		cancel()
		events, start, queued := r.shutdowns(), time.Now(), r.conn.Stats().Queued
		r.ok(r.board.With(mcu.Options{MinClock: r.in(time.Hour)}).SendEmergencyStop(ended))
		r.ok(r.board.With(mcu.Options{Queue: r.conn.NewQueue(1)}).SendClearShutdown(r.ctx))
		r.isShutdown(<-blocked, "Command request")
		r.isShutdown(<-events, "Command request")
		if took := time.Since(start); took > 11*time.Millisecond { // 192 bytes ahead of it, and a round trip
			r.Errorf("the stop took %v", took)
		}
		if e := r.isShutdown(r.conn.Flush(r.ctx), "Command request"); e.Commands != queued || queued < mcu.DefaultQueueSize/2 {
			r.Errorf("got %v, want the whole queue", e)
		}
		if elapse(time.Second); len(r.marks()) > 40 || r.conn.ShutdownErr() != nil {
			r.Errorf("%d commands ran, and the MCU is in %v", len(r.marks()), r.conn.ShutdownErr())
		}
	})
}

func TestShutdownByAnEarlierHostIsKnown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{})
		board.Shutdown(tooClose)
		r := connectTo(t, board, board.Connect())
		r.isShutdown(r.conn.ShutdownErr(), tooClose)
		r.isShutdown(<-r.shutdowns(), tooClose)
		r.wantSound()
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		r.isShutdown(r.conn.Flush(r.ctx), tooClose)
	})
}

func TestEmergencyStopIsNotUndoneByWhatItOvertakes(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		for range 500 {
			r.ok(r.board.SendDebugNop(r.ctx))
		}
		r.ok(r.board.SendClearShutdown(r.ctx))
		r.ok(r.board.With(mcu.Options{MinClock: r.in(time.Hour)}).SendDebugWrite(r.ctx, klipper.DebugWrite{}))
		r.ok(r.board.SendEmergencyStop(r.ctx))
		if e := r.isShutdown(r.conn.Flush(r.ctx), "Command request"); e.Commands != 2 {
			r.Errorf("got %v, want the clear and the held command", e)
		}
		if _, down := r.sim.ShutdownReason(); !down || len(r.ran("debug_nop")) != 500 {
			r.Errorf("shut down: %v, after %d commands that a shutdown allows", down, len(r.ran("debug_nop")))
		}
	})
}

func TestFlushSucceedsRightBehindAClear(t *testing.T) {
	for _, recovery := range []codec.Message{klipper.ClearShutdown{}, klipper.ConfigReset{}} {
		virtual(t, sim.Config{Wire: uart}, func(r *rig) {
			r.acceptMarks()
			r.sim.Shutdown(tooClose)
			r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
			r.isShutdown(r.conn.Flush(r.ctx), tooClose)
			r.ok(r.conn.Send(r.ctx, recovery))
			r.ok(r.board.With(mcu.Options{MinClock: 1}).SendQueueStep(r.ctx, mark(1)))
			r.ok(errors.Join(r.conn.Flush(r.ctx), r.conn.ShutdownErr()))
			r.wantMarks(1)
		})
	}
}

func TestAFeederLearnsOfAShutdownAndNothingOfItRunsLater(t *testing.T) {
	for reason, halt := range map[string]func(*rig){
		tooClose:          func(r *rig) { r.sim.Shutdown(tooClose) },
		"Command request": func(r *rig) { r.ok(r.board.SendEmergencyStop(r.ctx)) },
	} {
		virtual(t, sim.Config{Wire: uart}, func(r *rig) {
			r.acceptMarks()
			feeder, failure := r.board.With(mcu.Options{Queue: r.conn.NewQueue(0)}), make(chan error)
			go func() {
				var err error
				for n := uint32(0); err == nil && n < 100; n++ {
					time.Sleep(10 * time.Millisecond)
					err = feeder.With(mcu.Options{MinClock: r.in(2 * time.Second)}).SendQueueStep(r.ctx, mark(n))
				}
				failure <- err
			}()
			time.Sleep(495 * time.Millisecond)
			halt(r)
			r.isShutdown(<-failure, reason)
			r.ok(r.board.SendClearShutdown(r.ctx))
			elapse(5 * time.Second)
			r.wantMarks()
		})
	}
}

func TestStopDiscardsPlansOnFirmwareThatHasNoShutdown(t *testing.T) {
	virtual(t, sim.Config{Dictionary: variant(t, map[[2]string]int{{"responses", "-shutdown"}: 0, {"responses", "-is_shutdown"}: 0})}, func(r *rig) {
		r.acceptMarks()
		r.ok(r.board.With(mcu.Options{MinClock: r.in(time.Second)}).SendQueueStep(r.ctx, mark(0)))
		r.ok(r.board.SendEmergencyStop(r.ctx))
		r.isShutdown(r.conn.Flush(r.ctx), "Command request")
		elapse(2 * time.Second)
		r.wantMarks()
	})
}

func TestShutdownIsFoundThoughItsMessageIsLost(t *testing.T) {
	lose := func(r *rig) {
		r.failAt(0)
		r.drop(uart, 1, "shutdown")
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		elapse(10 * time.Millisecond)
	}
	for name, test := range map[string]func(*rig){
		"on an idle link": func(r *rig) {
			lose(r)
			elapse(4 * time.Second)
			r.isShutdown(r.conn.ShutdownErr(), "")
		},
		"behind a stop": func(r *rig) {
			lose(r)
			r.ok(r.board.SendEmergencyStop(r.ctx))
			r.isShutdown(r.conn.Flush(r.ctx), tooClose)
		},
		"behind a clear": func(r *rig) {
			lose(r)
			r.ok(r.board.SendClearShutdown(r.ctx))
			r.isShutdown(r.conn.Flush(r.ctx), "")
		},
		"of a stop": func(r *rig) {
			r.drop(uart, 1, "shutdown")
			r.ok(r.board.SendEmergencyStop(r.ctx))
			r.ok(r.conn.Flush(r.ctx))
			r.isShutdown(r.conn.ShutdownErr(), "")
		},
	} {
		t.Run(name, func(t *testing.T) { virtual(t, sim.Config{}, test) })
	}
}

func TestStoppingAnMCUThatIsShutDownIsNoNewEvent(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		events := r.shutdowns()
		r.sim.Shutdown(tooClose)
		r.isShutdown(<-events, tooClose)
		r.ok(r.board.SendEmergencyStop(r.ctx))
		if elapse(time.Second); len(events) > 0 {
			r.Errorf("got %v again", <-events)
		}
	})
}

func TestAShutdownListsTheLastCommandsAndSaysWhatToLookAt(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.failAt(20)
		for _, n := range upTo(21) {
			r.ok(r.board.SendQueueStep(r.ctx, mark(n)))
			elapse(time.Second) // so that the connection's own queries come between
		}
		e := r.isShutdown(r.conn.ShutdownErr(), tooClose)
		last := e.LastCommands()
		if len(last) != 8 || last[0] != mark(13).String() || last[7] != mark(20).String() {
			r.Errorf("the last commands are %q", last)
		}
		for _, want := range []string{"the MCU is shut down: Timer too close\n", "schedule further ahead", "\n  " + mark(20).String()} {
			if !strings.Contains(e.Error(), want) {
				r.Errorf("the error lacks %q:\n%v", want, &e)
			}
		}
	})
}

func TestEmergencyStopsOnADeadLinkNeverFail(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.sim.Stall(time.Second)
		ended, cancel := context.WithCancel(r.ctx)
		cancel()
		for range 100 {
			r.ok(r.board.SendEmergencyStop(ended))
		}
		r.ok(errors.Join(r.board.SendClearShutdown(r.ctx), r.conn.Flush(r.ctx), r.conn.ShutdownErr()))
	})
}
