package mcu_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

var seeds = flag.Uint64("seeds", 200, "how many seeds the soak test runs")

const soakSenders = 8

func TestSoak(t *testing.T) {
	usb := windowless(t)
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { soak(t, seed, []*parse.Dictionary{nil, usb}[seed%2]) })
		})
	}
}

// swapFrames exchanges the first two CAN frames of the block at the start of p,
// unless the result would still pass for a block.
func swapFrames(p []byte) {
	if len(p) < 17 || int(p[0]) < 17 {
		return
	}
	swapped := slices.Concat(p[8:16], p[:8], p[16:min(len(p), int(p[0]))])
	var s wire.Scanner
	s.Feed(swapped)
	s.End()
	for f := s.Next(); f != nil; f = s.Next() {
		if f.Err == nil {
			return
		}
	}
	copy(p, swapped)
}

// roughPort swaps CAN frames in both directions, and reads a few bytes at a time.
func roughPort(port io.ReadWriteCloser, seed uint64) io.ReadWriteCloser {
	in, out := rand.New(rand.NewPCG(seed, 1)), rand.New(rand.NewPCG(seed, 2))
	buf := make([]byte, 4096)
	var unread []byte
	return &tap{port, func(p []byte) (int, error) {
		if len(unread) == 0 {
			n, err := port.Read(buf)
			if unread = buf[:n]; err != nil {
				return 0, err
			}
			if in.IntN(30) == 0 {
				swapFrames(unread)
			}
		}
		n := copy(p[:1+in.IntN(12)], unread)
		unread = unread[n:]
		return n, nil
	}, func(p []byte) (int, error) {
		if p = slices.Clone(p); out.IntN(30) == 0 {
			swapFrames(p)
		}
		return port.Write(p)
	}}
}

func soak(t *testing.T, seed uint64, dict *parse.Dictionary) {
	random := rand.New(rand.NewPCG(seed, 0))
	board := sim.Start(t, sim.Config{Dictionary: dict, Wire: sim.Wire{
		Seed: seed, Baud: []int{0, 250000, 1000000}[random.IntN(3)],
		Latency: time.Duration(random.IntN(2000)) * time.Microsecond, Jitter: time.Duration(random.IntN(2000)) * time.Microsecond,
		Loss: random.Float64() / 10, Corruption: random.Float64() / 10, Duplication: random.Float64() / 10,
	}})
	r := connectTo(t, board, roughPort(board.Connect(), seed))
	r.acceptMarks()
	r.echoSPI()
	// One seed in ten stalls for so long that the link has to give up, and say so.
	stall, fatal := time.Duration(random.IntN(2000))*time.Millisecond, seed%10 == 9
	if fatal {
		stall = 12 * time.Second // its stats may show progress up to 5 s in
	}
	stalled := make(chan struct{})
	time.AfterFunc(time.Duration(random.IntN(100))*time.Millisecond, func() { board.Stall(stall); close(stalled) })

	ctx, cancel := context.WithTimeout(r.ctx, 10*time.Minute) // a hang
	defer cancel()
	shared := r.conn.NewQueue(8)
	var wg sync.WaitGroup
	var sent [soakSenders]uint32
	var errs [soakSenders]error
	for id := range uint8(soakSenders) {
		queue := []*mcu.Queue{nil, shared, shared, r.conn.NewQueue(4)}[id%4]
		wg.Go(func() { sent[id], errs[id] = r.soakSender(ctx, id, queue, rand.New(rand.NewPCG(seed, 3+uint64(id)))) })
	}
	wg.Wait()
	<-stalled
	_, err := r.board.GetUptime(ctx)
	for _, err := range append(errs[:], err, r.conn.Flush(ctx)) {
		if err != nil && !errors.Is(err, mcu.ErrNoResponse) && (!fatal || !errors.Is(err, mcu.ErrSilent)) {
			t.Fatal(err)
		}
	}
	if fatal {
		r.is(r.conn.Err(), mcu.ErrSilent)
	}

	steps, err := sim.Ran[klipper.QueueStep](board)
	r.ok(err)
	var ran [soakSenders]uint32
	for _, s := range steps {
		if uint32(s.Interval) != ran[s.OID.OID()] {
			t.Fatalf("sender %v: command %d ran in place of %d", s.OID, s.Interval, ran[s.OID.OID()])
		}
		ran[s.OID.OID()]++
	}
	if !fatal && ran != sent {
		t.Errorf("%v commands ran, of %v", ran, sent)
	}
	transfers := map[string]bool{}
	for _, c := range r.ran("spi_transfer") {
		if transfers[c.String()] {
			t.Errorf("%v ran twice", c)
		}
		transfers[c.String()] = true
	}
}

// soakSender sends numbered commands and queries that only it could have asked.
func (r *rig) soakSender(ctx context.Context, id uint8, queue *mcu.Queue, random *rand.Rand) (sent uint32, err error) {
	for turn := uint32(0); turn < 25 && err == nil; turn++ {
		options := mcu.Options{Queue: queue}
		if random.IntN(10) == 0 {
			options.MinClock, options.ReqClock = r.in(5*time.Millisecond), r.in(120*time.Millisecond)
		}
		client := r.board.With(options)
		token := binary.BigEndian.AppendUint32(append(make([]byte, random.IntN(20)), id), turn)
		var answer []byte
		switch random.IntN(5) {
		case 0:
			patience, cancel := context.WithTimeout(ctx, time.Duration(random.IntN(200))*time.Millisecond)
			var pong klipper.Pong
			pong, err = client.DebugPing(patience, klipper.DebugPing{Data: token}, nil)
			answer = pong.Data
			cancel()
		case 1:
			var response klipper.SPITransferResponse
			response, err = client.SPITransfer(ctx, klipper.SPITransfer{OID: spiOID(id % 2), Data: token}, nil)
			answer = response.Response
		default:
			for n := random.IntN(12); n >= 0 && err == nil; n-- {
				if err = client.SendQueueStep(ctx, klipper.QueueStep{OID: stepperOID(id), Interval: mcu.Ticks(sent)}); err == nil {
					sent++
				}
			}
			continue
		}
		if err == nil && !bytes.Equal(answer, token) {
			return sent, fmt.Errorf("query %x got the answer %x", token, answer)
		}
		if errors.Is(err, mcu.ErrNoResponse) || errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
			err = nil
		}
	}
	return sent, err
}
