package mcu_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// A dozen goroutines send, ask, give up, discard, flush, stop and clear, while the wire
// damages blocks and the MCU shuts down. Whatever happens:
//
//   - nothing runs twice, or out of its sender's order;
//   - what a Flush or a batch's query has vouched for has run;
//   - no command of a batch runs unless all before it in the batch have;
//   - no call waits for long, though three more goroutines do nothing but flush;
//   - flushes that wait together share their questions.
func TestSoakWithEverything(t *testing.T) {
	usb := windowless(t)
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			cfg := sim.Config{Wire: uart}
			if seed%4 == 3 {
				cfg.Dictionary = usb
			}
			virtual(t, cfg, func(r *rig) { r.soakWithEverything(seed) })
		})
	}
}

// longestWait is far more than any call of the soak needs, and far less than for ever.
const longestWait = 5 * time.Second

// A worker is one goroutine of the soak. Its commands carry its id and a count.
type worker struct {
	*rig
	id     uint32
	random *rand.Rand
	queue  *mcu.Queue
	shared bool // others use the queue too, and may discard it or hear of its losses

	count     uint32
	unflushed []uint32
	vouched   []uint32
	batches   [][]uint32
}

func (r *rig) soakWithEverything(seed uint64) {
	random := rand.New(rand.NewPCG(seed, 99))
	r.acceptMarks()
	r.echoSPI()
	wire, roughness := uart, float64(seed%3)
	wire.Seed, wire.Loss, wire.Corruption, wire.Duplication = seed, 0.03*roughness, 0.02*roughness, 0.02*roughness
	r.ok(r.sim.SetWire(wire))

	var work, flushers sync.WaitGroup
	busy, finish := context.WithCancel(r.ctx)
	for range 3 {
		flushers.Go(func() { r.keepFlushing(busy) })
	}
	shared := r.conn.NewQueue(6)
	workers := make([]*worker, 12)
	for id := range uint32(len(workers)) {
		w := &worker{rig: r, id: id, random: rand.New(rand.NewPCG(seed, uint64(id))), queue: shared, shared: id%3 == 0}
		if !w.shared {
			w.queue = r.conn.NewQueue(1 + random.IntN(12))
		}
		workers[id] = w
		work.Go(w.run)
	}
	work.Go(func() { r.disrupt(random) })
	work.Go(r.flushInACrowd)
	work.Wait()
	finish()
	flushers.Wait()
	elapse(3 * time.Second)

	r.checkWhatRan(workers)
	if s := r.conn.Stats(); s.Unacknowledged != 0 || s.Queued != 0 || r.conn.Err() != nil {
		r.Errorf("at the end: %+v, %v", s, r.conn.Err())
	}
	if _, down := r.sim.ShutdownReason(); r.conn.ShutdownErr() != nil && !down {
		r.Errorf("the MCU runs, and the connection says %v", r.conn.ShutdownErr())
	}
}

// bounded runs a call, which must end in time, and with no error but those that the soak causes.
func (r *rig) bounded(what string, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(r.ctx, longestWait)
	defer cancel()
	err := call(ctx)
	expected := errors.As(err, new(*mcu.ShutdownError)) || errors.Is(err, mcu.ErrNoResponse) ||
		errors.Is(err, mcu.ErrDiscarded) || errors.Is(err, context.DeadlineExceeded)
	if ctx.Err() != nil || err != nil && !expected {
		r.Errorf("%s: %v", what, err)
	}
	return err
}

func (r *rig) keepFlushing(busy context.Context) {
	queue := r.conn.NewQueue(1)
	for busy.Err() == nil && !r.Failed() {
		_ = r.bounded("a flush of a flusher", func(ctx context.Context) error {
			return errors.Join(r.board.With(mcu.Options{Queue: queue}).SendDebugNop(ctx), queue.Flush(ctx))
		})
	}
}

func (r *rig) flushInACrowd() {
	const crowd = 60
	queue := r.conn.NewQueue(1)
	r.ok(r.board.With(mcu.Options{Queue: queue}).SendDebugNop(r.ctx))
	before, start := len(r.ran("get_config")), time.Now()
	var wg sync.WaitGroup
	for range crowd {
		wg.Go(func() { _ = r.bounded("a flush in a crowd", queue.Flush) })
	}
	wg.Wait()
	if n := len(r.ran("get_config")) - before; n >= crowd*2/3 {
		r.Errorf("in %v, %d flushes brought %d questions", time.Since(start), crowd, n)
	}
}

func (r *rig) disrupt(random *rand.Rand) {
	for range 4 {
		time.Sleep(time.Duration(random.IntN(150)) * time.Millisecond)
		if random.IntN(2) == 0 {
			r.ok(r.board.SendEmergencyStop(r.ctx))
		} else {
			r.sim.Shutdown(tooClose)
		}
		time.Sleep(time.Duration(random.IntN(3)*random.IntN(15)) * time.Millisecond)
		client := r.board.With(mcu.Options{Queue: []*mcu.Queue{nil, r.conn.NewQueue(1)}[random.IntN(2)]})
		_ = r.bounded("a clear", client.SendClearShutdown)
	}
}

func (w *worker) run() {
	for range 12 {
		time.Sleep(time.Duration(w.random.IntN(30)) * time.Millisecond)
		switch w.random.IntN(16) {
		case 0, 1, 2, 3:
			w.impatiently("a send", w.send)
		case 4, 5, 6, 7, 8:
			w.impatiently("a batch", w.batch)
		case 9, 10:
			_ = w.bounded("get_config", func(ctx context.Context) error { _, err := w.board.GetConfig(ctx); return err })
		case 11:
			w.queue.Discard()
			w.unflushed = nil
		case 12:
			if w.conn.ShutdownErr() != nil {
				_ = w.bounded("a worker's clear", w.board.SendClearShutdown)
			}
		default:
			if w.bounded("a flush", w.queue.Flush) == nil && !w.shared {
				w.vouched = append(w.vouched, w.unflushed...)
			}
			w.unflushed = nil
		}
	}
}

// impatiently runs a call that is cancelled after a few milliseconds, one time in four.
func (w *worker) impatiently(what string, call func(context.Context) error) {
	patience := 2 * longestWait
	if w.random.IntN(4) == 0 {
		patience = time.Duration(1+w.random.IntN(15)) * time.Millisecond
	}
	_ = w.bounded(what, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		return call(ctx)
	})
}

func (w *worker) next() uint32 {
	w.count++
	return w.id<<16 | w.count
}

func (w *worker) options() mcu.Options {
	o := mcu.Options{Queue: w.queue}
	if w.random.IntN(8) == 0 {
		o.MinClock, o.ReqClock = w.in(10*time.Millisecond), w.in(time.Duration(w.random.IntN(130))*time.Millisecond)
	}
	return o
}

func (w *worker) send(ctx context.Context) error {
	n := w.next()
	err := w.board.With(w.options()).SendQueueStep(ctx, mark(n))
	if err == nil {
		w.unflushed = append(w.unflushed, n)
	}
	return err
}

// batch sends some commands, and ends them with an ordinary query, with one that also runs
// in a shutdown, or with none.
func (w *worker) batch(ctx context.Context) error {
	batch := w.queue.NewBatch()
	client := w.board.With(mcu.Options{Batch: batch})
	var numbers []uint32
	for range 1 + w.random.IntN(10) {
		numbers = append(numbers, w.next())
		_ = client.With(w.options()).SendQueueStep(ctx, mark(numbers[len(numbers)-1])) // an error spoils the batch
	}
	var err error
	list := &w.vouched
	switch client = client.With(w.options()); w.random.IntN(4) {
	case 0:
		err, list = batch.Send(ctx), &w.unflushed
	case 1:
		_, err = client.GetUptime(ctx)
	default:
		numbers = append(numbers, w.next())
		token := binary.BigEndian.AppendUint32(nil, numbers[len(numbers)-1])
		var answer klipper.SPITransferResponse
		answer, err = client.SPITransfer(ctx, klipper.SPITransfer{OID: spiOID(0), Data: token}, nil)
		if err == nil && !bytes.Equal(answer.Response, token) {
			w.Errorf("query %x got the answer %x", token, answer.Response)
		}
	}
	w.batches = append(w.batches, numbers)
	if err == nil {
		*list = append(*list, numbers...)
	}
	return err
}

func (r *rig) checkWhatRan(workers []*worker) {
	ran, latest := map[uint32]bool{}, map[uint32]uint32{}
	for _, c := range r.sim.Commands() {
		var n uint32
		switch c.Message.Name {
		case "queue_step":
			n = c.Args[1].Int
		case "spi_transfer":
			n = binary.BigEndian.Uint32(c.Args[1].Bytes)
		default:
			continue
		}
		if n <= latest[n>>16] {
			r.Errorf("command %x was repeated or reordered", n)
		}
		ran[n], latest[n>>16] = true, n
	}
	for _, w := range workers {
		for _, n := range w.vouched {
			if !ran[n] {
				r.Errorf("command %x was vouched for, and never ran", n)
			}
		}
		for _, batch := range w.batches {
			for i := 1; i < len(batch); i++ {
				if ran[batch[i]] && !ran[batch[i-1]] {
					r.Errorf("command %x ran without %x, which was before it in its batch", batch[i], batch[i-1])
				}
			}
		}
	}
}
