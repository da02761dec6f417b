package mcu_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestFlushingGoroutinesStarveNobody(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		ctx, stop := context.WithCancel(r.ctx)
		var wg sync.WaitGroup
		defer wg.Wait()
		defer stop()
		for range 3 {
			queue := r.conn.NewQueue(0)
			client := r.board.With(mcu.Options{Queue: queue})
			wg.Go(func() {
				for client.SendDebugNop(ctx) == nil && queue.Flush(ctx) == nil {
					continue
				}
			})
			time.Sleep(time.Millisecond)
		}
		patience, cancel := context.WithTimeout(r.ctx, 100*time.Millisecond)
		defer cancel()
		_, err := r.board.GetConfig(patience)
		r.ok(err)
		_, err = r.conn.Config().Apply(patience)
		r.ok(err)
		r.ok(errors.Join(r.board.SendDebugWrite(patience, klipper.DebugWrite{}), r.conn.Flush(patience)))
	})
}

func TestFlushesShareTheirConfirmation(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		before := len(r.ran("get_config"))
		r.ok(r.board.SendDebugNop(r.ctx))
		var wg sync.WaitGroup
		for range 2000 {
			wg.Go(func() {
				if err := r.conn.Flush(r.ctx); err != nil {
					r.Error(err)
				}
			})
		}
		wg.Wait()
		if n := len(r.ran("get_config")) - before; n != 1 {
			r.Errorf("2,000 flushes asked %d times", n)
		}
	})
}

func TestAFlushThatGivesUpLeavesTheQuestionToAnother(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.ok(r.board.SendDebugNop(r.ctx))
		elapse(10 * time.Millisecond)
		r.drop(uart, 1, "config")
		brief, cancel := context.WithTimeout(r.ctx, time.Millisecond)
		defer cancel()
		first := make(chan error)
		go func() { first <- r.conn.Flush(brief) }()
		synctest.Wait()
		r.ok(r.conn.Flush(r.ctx))
		r.is(<-first, context.DeadlineExceeded)
	})
}

func TestEveryFlushThatWaitsHearsOfALoss(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		r.acceptMarks()
		r.fillWindow(20 * time.Millisecond)
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		r.ok(errors.Join(r.board.SendEmergencyStop(r.ctx), r.board.SendClearShutdown(r.ctx)))
		errs := make(chan error)
		for range 3 {
			go func() { errs <- r.conn.Flush(r.ctx) }()
		}
		for range 3 {
			r.isShutdown(<-errs, "Command request")
		}
		r.ok(r.conn.Flush(r.ctx))
	})
}

func TestLateQueriesTakeTurnsInOrder(t *testing.T) {
	withChip(t, func(r *uartRig) {
		var wg sync.WaitGroup
		for _, text := range []string{"a", "b", "c", "d", "e", "f"} {
			wg.Go(func() {
				if _, err := r.conn.Query(r.ctx, r.command(text, 5)); err != nil {
					r.Error(err)
				}
			})
			synctest.Wait()
		}
		wg.Wait()
		order := ""
		for _, c := range r.ran("tmcuart_send") {
			order += string(c.Args[1].Bytes)
		}
		if order != "abcdef" {
			r.Errorf("they ran in the order %q", order)
		}
	})
}
