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

func TestDiscardTakesBackAllThatWaitsAndIsNoLoss(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		queue := r.conn.NewQueue(4)
		client := r.board.With(mcu.Options{Queue: queue})
		r.ok(client.SendQueueStep(r.ctx, mark(0)))
		r.ok(client.With(mcu.Options{MinClock: r.in(time.Second)}).SendQueueStep(r.ctx, mark(1)))
		r.ok(r.board.With(mcu.Options{MinClock: r.in(time.Second)}).SendQueueStep(r.ctx, mark(7)))
		batch := client.With(mcu.Options{Batch: queue.NewBatch()})
		r.ok(errors.Join(batch.SendQueueStep(r.ctx, mark(2)), batch.SendQueueStep(r.ctx, mark(3))))
		discarded, flushed := make(chan error), make(chan error)
		for _, call := range []func(){
			func() { _, err := batch.GetUptime(r.ctx); discarded <- err },
			func() { discarded <- client.SendQueueStep(r.ctx, mark(4)) },
			func() { flushed <- queue.Flush(r.ctx) },
		} {
			go call()
			synctest.Wait()
		}
		if n := queue.Discard(); n != 4 || queue.Len() != 0 {
			r.Errorf("took back %d commands, and left %d", n, queue.Len())
		}
		for range 2 {
			if err := <-discarded; !errors.Is(err, mcu.ErrDiscarded) || errors.Is(err, mcu.ErrNoResponse) {
				r.Errorf("got %v, want word that nothing was sent", err)
			}
		}
		r.ok(<-flushed)
		r.ok(errors.Join(client.SendQueueStep(r.ctx, mark(5)), r.conn.Flush(r.ctx), r.conn.Close()))
		r.wantMarks(0, 5, 7)
	})
}

func TestDiscardLetsABatchThatHasBegunFinish(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		queue := r.conn.NewQueue(0)
		batch := queue.NewBatch()
		for _, n := range upTo(200) {
			r.ok(r.board.With(mcu.Options{Batch: batch}).SendQueueStep(r.ctx, mark(n)))
		}
		r.ok(errors.Join(batch.Send(r.ctx), r.board.With(mcu.Options{Queue: queue}).SendQueueStep(r.ctx, mark(999))))
		if n := queue.Discard(); n != 1 || queue.Len() == 0 {
			r.Errorf("took back %d commands, and left %d", n, queue.Len())
		}
		r.ok(queue.Flush(r.ctx))
		r.wantMarks(upTo(200)...)
	})
}

func TestDiscardEndsTheRepeatsOfAQuery(t *testing.T) {
	for _, when := range []time.Duration{time.Millisecond, 5 * time.Millisecond} { // on the wire, and resting
		virtual(t, sim.Config{}, func(r *rig) {
			r.drop(uart, -1, "pong")
			queue := r.conn.NewQueue(0)
			time.AfterFunc(when, func() { queue.Discard() })
			_, err := r.board.With(mcu.Options{Queue: queue}).DebugPing(r.ctx, klipper.DebugPing{}, nil)
			r.is(err, mcu.ErrNoResponse)
			elapse(time.Second)
			if n := len(r.ran("debug_ping")); n != 1 {
				r.Errorf("the query ran %d times", n)
			}
		})
	}
}

func TestADiscardedClearLeavesTheShutdownInForce(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.sim.Shutdown(tooClose)
		synctest.Wait()
		queue := r.conn.NewQueue(0)
		later := r.board.With(mcu.Options{Queue: queue, MinClock: r.in(time.Second)})
		r.ok(later.SendClearShutdown(r.ctx))
		queue.Discard()
		r.isShutdown(later.SendQueueStep(r.ctx, mark(0)), tooClose)
	})
}
