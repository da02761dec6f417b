package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// Under loss, with shutdowns, stops and clears at any moment, what a Flush has
// confirmed has run, and nothing runs twice or out of order.
func TestSoakWithShutdowns(t *testing.T) {
	for seed := range *seeds / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			virtual(t, sim.Config{Wire: uart}, func(r *rig) { r.soakWithShutdowns(seed) })
		})
	}
}

func (r *rig) soakWithShutdowns(seed uint64) {
	r.acceptMarks()
	w := uart
	w.Seed, w.Loss, w.Corruption, w.Duplication = seed, 0.05, 0.03, 0.03
	r.ok(r.sim.SetWire(w))
	var wg sync.WaitGroup
	var confirmed [soakSenders][]uint32
	for id := range uint32(soakSenders) {
		wg.Go(func() { confirmed[id] = r.sendAndFlush(id, rand.New(rand.NewPCG(seed, uint64(id)))) })
	}
	random := rand.New(rand.NewPCG(seed, 99))
	for range 5 {
		time.Sleep(time.Duration(random.IntN(200)) * time.Millisecond)
		if random.IntN(2) == 0 {
			r.ok(r.board.SendEmergencyStop(r.ctx))
		} else {
			r.sim.Shutdown(tooClose)
		}
		time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond)
		r.ok(r.board.SendClearShutdown(r.ctx))
	}
	wg.Wait()
	elapse(5 * time.Second)

	ran := map[uint32]bool{}
	var next [soakSenders]uint32
	for _, n := range r.marks() {
		if n < next[n>>16] {
			r.Errorf("command %x was repeated or reordered", n)
		}
		ran[n], next[n>>16] = true, n+1
	}
	for _, list := range confirmed {
		for _, n := range list {
			if !ran[n] {
				r.Errorf("Flush confirmed command %x, which never ran", n)
			}
		}
	}
	if s := r.conn.Stats(); s.Unacknowledged != 0 || r.conn.Err() != nil {
		r.Errorf("at the end: %+v, %v", s, r.conn.Err())
	}
}

// sendAndFlush returns the commands that a Flush has confirmed.
func (r *rig) sendAndFlush(id uint32, random *rand.Rand) (confirmed []uint32) {
	queue := r.conn.NewQueue(1 + random.IntN(8))
	var pending []uint32
	for turn := range uint32(60) {
		options := mcu.Options{Queue: queue, Background: random.IntN(8) == 0}
		if random.IntN(4) == 0 {
			options.MinClock, options.ReqClock = r.in(10*time.Millisecond), r.in(time.Duration(random.IntN(150))*time.Millisecond)
		}
		ctx, cancel := context.WithTimeout(r.ctx, time.Duration(1+random.IntN(60))*time.Millisecond)
		if r.board.With(options).SendQueueStep(ctx, mark(id<<16|turn)) == nil {
			pending = append(pending, id<<16|turn)
		}
		cancel()
		if random.IntN(4) > 0 {
			continue
		}
		if err := queue.Flush(r.ctx); err == nil {
			confirmed = append(confirmed, pending...)
		} else if !errors.As(err, new(*mcu.ShutdownError)) {
			r.Error(err)
		}
		pending = nil
	}
	return confirmed
}
