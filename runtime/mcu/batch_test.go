package mcu_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func TestBatchesStayWholeUnderConcurrentSenders(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		const senders, rounds, size = 8, 10, 25 // a batch is larger than the queue
		r.acceptMarks()
		q := r.conn.NewQueue(16)
		var wg sync.WaitGroup
		for sender := range uint32(senders) {
			wg.Go(func() {
				batch := q.NewBatch()
				client := r.board.With(mcu.Options{Batch: batch})
				for round := range uint32(rounds) {
					var err error
					for _, n := range upTo(size) {
						err = errors.Join(err, client.SendQueueStep(r.ctx, mark((sender*rounds+round)*size+n)))
					}
					if round%2 == 0 {
						err = errors.Join(err, batch.Send(r.ctx))
					} else if _, queryErr := client.GetUptime(r.ctx); queryErr != nil {
						err = queryErr
					}
					if err != nil || batch.Len() != 0 {
						r.Errorf("%v, with %d commands left", err, batch.Len())
					}
				}
			})
		}
		wg.Wait()
		r.ok(q.Flush(r.ctx))
		marks := r.marks()
		if len(marks) != senders*rounds*size {
			r.Fatalf("%d commands ran", len(marks))
		}
		for i, n := range marks {
			if first := marks[i-i%size]; first%size != 0 || n != first+uint32(i%size) {
				r.Fatalf("command %d is %d, in the batch that starts with %d", i, n, first)
			}
		}
	})
}

func TestBatchThatFailsSendsNothingAndIsEmptied(t *testing.T) {
	tooLong := klipper.DebugPing{Data: make([]byte, 80)}
	for name, end := range map[string]func(*rig, klipper.Client, *mcu.Batch){
		"a command does not encode": func(r *rig, c klipper.Client, b *mcu.Batch) {
			r.is(c.SendDebugPing(r.ctx, tooLong), wire.ErrTooLong)
			r.is(b.Send(r.ctx), wire.ErrTooLong)
		},
		"its query does not encode": func(r *rig, c klipper.Client, _ *mcu.Batch) {
			_, err := c.DebugPing(r.ctx, tooLong, nil)
			r.is(err, wire.ErrTooLong)
		},
		"it is cancelled while held": func(r *rig, c klipper.Client, _ *mcu.Batch) {
			ctx, cancel := context.WithTimeout(r.ctx, time.Millisecond)
			defer cancel()
			if _, err := c.GetUptime(ctx); !errors.Is(err, context.DeadlineExceeded) || errors.Is(err, mcu.ErrNoResponse) {
				r.Errorf("got %v, want a deadline before anything was sent", err)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{}, func(r *rig) {
				r.acceptMarks()
				batch := r.conn.NewBatch()
				client := r.board.With(mcu.Options{Batch: batch, MinClock: r.in(time.Second)})
				r.ok(client.SendQueueStep(r.ctx, mark(0)))
				end(r, client, batch)
				r.ok(errors.Join(client.SendQueueStep(r.ctx, mark(1)), batch.Send(r.ctx), r.conn.Flush(r.ctx)))
				r.wantMarks(1)
			})
		})
	}
}

func TestBatchIsRepeatedWholeOrNotAtAll(t *testing.T) {
	for repeat, want := range map[mcu.Repeat][]uint32{mcu.RepeatIfSafe: {7}, mcu.RepeatAlways: {7, 7}} {
		virtual(t, sim.Config{}, func(r *rig) {
			r.acceptMarks()
			r.drop(uart, 1, "pong")
			client := r.board.With(mcu.Options{Batch: r.conn.NewBatch(), Repeat: repeat})
			r.ok(client.SendQueueStep(r.ctx, mark(7)))
			if _, err := client.DebugPing(r.ctx, klipper.DebugPing{}, nil); errors.Is(err, mcu.ErrNoResponse) != (len(want) == 1) {
				r.Errorf("repeat %d gave %v", repeat, err)
			}
			r.wantMarks(want...)
		})
	}
}
