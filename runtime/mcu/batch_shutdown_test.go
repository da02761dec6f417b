package mcu_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// fillWindow leaves the link with no room until the MCU, which is stalled, goes on.
func (r *rig) fillWindow(stall time.Duration) {
	r.sim.Stall(stall)
	for range 200 {
		r.ok(r.board.SendDebugNop(r.ctx))
	}
}

func (r *rig) acceptSPI() {
	r.echoSPI()
	r.ok(sim.Handle(r.sim, func(klipper.SPISend) error { return nil }))
}

// sendThenTransfer runs a batch of spi_send and spi_transfer on another goroutine.
// The transfer has options of its own.
func (r *rig) sendThenTransfer(batch *mcu.Batch, transfer mcu.Options) <-chan error {
	result := make(chan error, 1)
	go func() {
		client := r.board.With(mcu.Options{Batch: batch})
		sendErr := client.SendSPISend(r.ctx, klipper.SPISend{OID: spiOID(0), Data: []byte{1}})
		_, err := client.With(transfer).SPITransfer(r.ctx, klipper.SPITransfer{OID: spiOID(0), Data: []byte{2}}, nil)
		result <- errors.Join(sendErr, err)
	}()
	synctest.Wait()
	return result
}

func (r *rig) wantNoSPI() {
	r.Helper()
	elapse(5 * time.Second)
	if sends, transfers := len(r.ran("spi_send")), len(r.ran("spi_transfer")); sends+transfers > 0 {
		r.Errorf("%d spi_send and %d spi_transfer ran", sends, transfers)
	}
}

func TestAClearDropsAQueuedBatchWhole(t *testing.T) {
	for name, queue := range map[string]func(*rig) *mcu.Queue{
		"that it follows":   func(*rig) *mcu.Queue { return nil },
		"that it overtakes": func(r *rig) *mcu.Queue { return r.conn.NewQueue(0) },
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{Wire: uart}, func(r *rig) {
				r.acceptSPI()
				r.sim.Shutdown(tooClose)
				elapse(10 * time.Millisecond)
				r.fillWindow(20 * time.Millisecond)
				result := r.sendThenTransfer(r.conn.NewBatch(), mcu.Options{})
				r.ok(r.board.With(mcu.Options{Queue: queue(r)}).SendClearShutdown(r.ctx))
				r.isShutdown(<-result, tooClose)
				r.wantNoSPI()
			})
		})
	}
}

func TestABatchThatWasRefusedInPartDoesNotGoOnAfterAClear(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptSPI()
		r.drop(uart, -1, "shutdown", "is_shutdown") // so the host knows of no shutdown
		r.sim.Shutdown(tooClose)
		result := r.sendThenTransfer(r.conn.NewQueue(0).NewBatch(), mcu.Options{MinClock: r.in(100 * time.Millisecond)})
		r.ok(r.board.SendClearShutdown(r.ctx))
		r.isShutdown(<-result, "")
		r.wantNoSPI()
	})
}

func TestAQueryThatRunsInAShutdownDoesNotVouchForItsBatch(t *testing.T) {
	for name, lost := range map[string][]string{"known": nil, "every word of it lost": {"shutdown", "is_shutdown"}} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{}, func(r *rig) {
				r.acceptMarks()
				r.drop(uart, -1, lost...)
				r.sim.Shutdown(tooClose)
				elapse(10 * time.Millisecond)
				client := r.board.With(mcu.Options{Batch: r.conn.NewBatch()})
				r.ok(client.SendQueueStep(r.ctx, mark(0)))
				if _, err := client.GetUptime(r.ctx); !errors.As(err, new(*mcu.ShutdownError)) {
					r.Errorf("got %v, though the batch's first command did not run", err)
				}
			})
		})
	}
}

func TestAShutdownKeepsNoPartOfABatch(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		r.fillWindow(20 * time.Millisecond)
		batch := r.conn.NewBatch()
		client := r.board.With(mcu.Options{Batch: batch})
		// By itself, debug_write would stay queued, as the MCU runs it in a shutdown.
		r.ok(errors.Join(client.SendQueueStep(r.ctx, mark(0)), client.SendDebugWrite(r.ctx, klipper.DebugWrite{}), batch.Send(r.ctx)))
		r.ok(r.board.SendEmergencyStop(r.ctx))
		if e := r.isShutdown(r.conn.Flush(r.ctx), "Command request"); e.Commands != 2 || len(r.ran("debug_write")) > 0 {
			r.Errorf("got %v, and debug_write ran %d times", e, len(r.ran("debug_write")))
		}
	})
}

func TestABatchOfCommandsThatRunInAShutdownIsVouchedForOnlyIfItRan(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.failAt(1)
		r.drop(uart, 1, "shutdown")
		at := r.in(10 * time.Millisecond)
		r.ok(r.board.With(mcu.Options{MinClock: at}).SendQueueStep(r.ctx, mark(1)))
		together := r.board.With(mcu.Options{Batch: r.conn.NewBatch()})
		r.ok(together.SendDebugNop(r.ctx))
		if _, err := together.GetUptime(r.ctx); err == nil && len(r.ran("debug_nop")) == 0 {
			r.Error("the query returned nil, and debug_nop never ran")
		}
	})
}
