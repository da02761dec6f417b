package mcu_test

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestCloseCountsWhatWasNotAcknowledged(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.flood(10)
		r.ok(r.sim.SetWire(sim.Wire{Loss: 1}))
		for _, n := range upTo(100) {
			r.ok(r.board.SendQueueStep(r.ctx, mark(n)))
		}
		elapse(time.Second)
		if e, ok := errors.AsType[*mcu.UnacknowledgedError](r.conn.Close()); !ok || e.Commands != 100 {
			r.Errorf("Close gave %v, want 100 commands", e)
		}
		r.ok(r.conn.Close())
	})
}

func TestEachLossOfTheMCUHasItsOwnError(t *testing.T) {
	for name, tc := range map[string]struct {
		fault func(*rig)
		want  error
	}{
		"unplugged": {func(r *rig) { r.sim.Connect() }, mcu.ErrDisconnected},
		"silent":    {func(r *rig) { r.ok(r.sim.SetWire(sim.Wire{Loss: 1})) }, mcu.ErrSilent},
		"deaf":      {func(r *rig) { r.ok(r.sim.SetWire(sim.Wire{Drop: func(b sim.Block) bool { return !b.ToHost }})) }, mcu.ErrSilent},
		"always the same block lost": {func(r *rig) {
			r.drop(uart, -1, "debug_write")
			r.ok(r.board.SendDebugWrite(r.ctx, klipper.DebugWrite{}))
			for range 5 {
				r.ok(r.board.SendDebugNop(r.ctx))
				synctest.Wait()
			}
		}, mcu.ErrSilent},
		"restarted": {func(r *rig) { r.sim.Restart() }, mcu.ErrRestarted},
		"restarted, and starting is lost": {func(r *rig) {
			r.drop(uart, 1, "starting")
			r.sim.Restart()
		}, mcu.ErrRestarted},
	} {
		t.Run(name, func(t *testing.T) {
			for seq := range 16 {
				virtual(t, sim.Config{Wire: uart, Uptime: time.Minute}, func(r *rig) {
					for range seq {
						r.wantSound()
					}
					elapse(10 * time.Millisecond)
					tc.fault(r)
					select {
					case <-r.conn.Done():
					case <-time.After(5100 * time.Millisecond):
					}
					r.is(r.conn.Err(), tc.want)
					_, err := r.board.GetUptime(r.ctx)
					r.is(err, tc.want)
				})
			}
		})
	}
}

func TestNothingIsReplayedIntoARestartedMCU(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		r.drop(uart, -1, "queue_step")
		for _, n := range upTo(200) {
			r.ok(r.board.SendQueueStep(r.ctx, mark(n)))
		}
		elapse(15 * time.Millisecond)
		r.ok(r.sim.SetWire(uart))
		r.sim.Restart()
		r.is(r.conn.Flush(r.ctx), mcu.ErrRestarted)
		elapse(time.Minute)
		r.wantMarks()
	})
}

func TestStalledMCUCostsBoundedMemory(t *testing.T) {
	virtual(t, sim.Config{History: -1}, func(r *rig) {
		r.sim.Stall(time.Hour)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		accepted, err := 0, error(nil)
		for ; err == nil; accepted++ {
			err = r.board.SendQueueStep(r.ctx, mark(1))
		}
		runtime.ReadMemStats(&after)
		r.is(err, mcu.ErrSilent)
		if grew := after.TotalAlloc - before.TotalAlloc; accepted > mcu.DefaultQueueSize+100 || grew > 1<<20 {
			r.Errorf("%d commands were accepted, and %d bytes allocated", accepted, grew)
		}
	})
}

func TestRestartIsSeenBehindAStrayByte(t *testing.T) {
	for seq := range 16 {
		synctest.Test(t, func(t *testing.T) {
			board := sim.Start(t, sim.Config{Wire: uart})
			port := board.Connect()
			var glitch atomic.Bool
			r := connectTo(t, board, &tap{ReadWriteCloser: port, read: func(p []byte) (int, error) {
				n, err := port.Read(p[1:3]) // so that the block comes in pieces
				if p[0] = 0; glitch.Swap(false) {
					return n + 1, err
				}
				return copy(p, p[1:1+n]), err
			}})
			for range seq {
				r.wantSound()
			}
			elapse(5 * time.Millisecond)
			glitch.Store(true)
			board.Restart()
			elapse(5 * time.Millisecond)
			r.is(r.conn.Err(), mcu.ErrRestarted)
		})
	}
}

func TestFlushSeesThatTheConfigurationIsGone(t *testing.T) {
	for seq := range 16 {
		virtual(t, sim.Config{}, func(r *rig) {
			_, err := r.configureLED(klipper.PinPA5)
			r.ok(err)
			for range seq {
				r.wantSound()
			}
			r.drop(sim.Wire{}, 1, "starting")
			r.sim.Restart()
			r.ok(r.board.SendDebugNop(r.ctx))
			r.is(r.conn.Flush(r.ctx), mcu.ErrRestarted)
		})
	}
}
