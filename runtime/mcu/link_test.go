package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func (r *rig) flood(n uint32) {
	r.Helper()
	r.acceptMarks()
	for _, i := range upTo(n) {
		r.ok(r.board.SendQueueStep(r.ctx, mark(i)))
	}
	r.ok(r.conn.Flush(r.ctx))
}

func TestCommandsRunOnceAndInOrderOverAFaultyWire(t *testing.T) {
	faulty := sim.Wire{Seed: 2, Baud: 250000, Latency: time.Millisecond, Loss: 0.05, Corruption: 0.05, Duplication: 0.05}
	virtual(t, sim.Config{Wire: faulty}, func(r *rig) {
		r.flood(100_000)
		r.wantMarks(upTo(100_000)...)
		if c := r.sim.Counters(); c.Lost < 500 || c.Corrupted < 500 || c.Duplicated < 500 {
			r.Errorf("the wire was too kind: %+v", c)
		}
	})
}

func TestHeavyLossSlowsTheLinkButDoesNotStallIt(t *testing.T) {
	virtual(t, sim.Config{Dictionary: windowless(t)}, func(r *rig) {
		r.ok(r.sim.SetWire(sim.Wire{Seed: 3, Latency: 100 * time.Microsecond, Loss: 0.3}))
		start := time.Now()
		r.flood(10_000)
		r.wantMarks(upTo(10_000)...)
		if took := time.Since(start); took > 20*time.Second {
			r.Errorf("took %v of virtual time", took)
		}
	})
}

func TestUnacknowledgedBytesStayWithinTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{Wire: uart})
		port := board.Connect()
		var (
			mu        sync.Mutex
			in, out   wire.Scanner
			sizes     [16]int // of the blocks in flight, by sequence number
			acked     uint8
			most, now int
			counting  bool
		)
		scan := func(s *wire.Scanner, p []byte, see func(wire.Frame)) {
			mu.Lock()
			defer mu.Unlock()
			s.Feed(p)
			for f := s.Next(); f != nil; f = s.Next() {
				if f.Err == nil {
					see(*f)
				}
			}
		}
		r := connectTo(t, board, &tap{port, func(p []byte) (int, error) {
			n, err := port.Read(p)
			scan(&in, p[:n], func(f wire.Frame) {
				end := f.Seq
				if len(f.Content) > 0 && end != acked { // a response frees only the blocks before its own
					end = (end - 1) & wire.SeqMask
				}
				for ; acked != end; acked = (acked + 1) & wire.SeqMask {
					now, sizes[acked] = now-sizes[acked], 0
				}
			})
			return n, err
		}, func(p []byte) (int, error) {
			scan(&out, p, func(f wire.Frame) {
				if counting && sizes[f.Seq] == 0 {
					sizes[f.Seq], now = f.Len, now+f.Len
					most = max(most, now)
				}
			})
			return port.Write(p)
		}})
		elapse(20 * time.Millisecond)
		counting = true
		r.ok(board.SetWire(sim.Wire{Seed: 4, Baud: 250000, Latency: time.Millisecond, Loss: 0.03}))
		r.acceptMarks()
		for _, n := range upTo(3000) {
			r.ok(r.board.SendQueueStep(r.ctx, mark(n)))
			if n%100 < 50 { // with an answer to every other command, the transmit buffer fills first
				r.ok(r.board.SendDebugPing(r.ctx, klipper.DebugPing{Data: make([]byte, n%20)}))
			}
		}
		r.ok(r.conn.Flush(r.ctx))
		if most > 192 || most < 180 {
			t.Errorf("at most %d bytes were unacknowledged; the window is 192", most)
		}
	})
}

// On a wire with no baud rate a whole window arrives at once, as it does for an MCU that is busy.
// Every byte counts then, also the sync bytes before a request for the clock.
func TestAFloodOnACleanWireNeverOverrunsTheReceiveBuffer(t *testing.T) {
	for _, latency := range []time.Duration{20 * time.Millisecond, 150 * time.Millisecond} {
		virtual(t, sim.Config{Wire: sim.Wire{Latency: latency}}, func(r *rig) {
			r.ok(sim.Handle(r.sim, func(klipper.SPISend) error { return nil }))
			before := r.conn.Stats().Retransmits
			sizes := rand.New(rand.NewPCG(1, 2)) // so that the window is left with every amount of room
			for start := time.Now(); time.Since(start) < 2*time.Minute; {
				r.ok(r.board.SendSPISend(r.ctx, klipper.SPISend{OID: spiOID(0), Data: make([]byte, sizes.IntN(4))}))
			}
			r.ok(r.conn.Flush(r.ctx))
			if lost, again := r.sim.Counters().Overrun, r.conn.Stats().Retransmits-before; lost > 0 || again > 0 {
				r.Errorf("at a latency of %v, %d bytes overran, with %d retransmits", latency, lost, again)
			}
		})
	}
}

func TestTimeoutAdaptsToSlowAcks(t *testing.T) {
	for _, ms := range []int{26, 51, 60, 300, 1500} {
		rtt := time.Duration(ms) * time.Millisecond
		virtual(t, sim.Config{Wire: sim.Wire{Latency: 500 * time.Microsecond}}, func(r *rig) {
			r.ok(r.sim.SetWire(sim.Wire{Latency: rtt / 2}))
			r.flood(300)
			settled := r.conn.Stats().Retransmits
			r.flood(3000)
			if s := r.conn.Stats(); settled == 0 || settled > max(8, uint64(ms)/50) || s.Retransmits != settled || s.Timeout <= rtt {
				r.Errorf("acks after %v: %d retransmits while adapting, then %+v", rtt, settled, s)
			}
		})
	}
}

func TestOneLostBlockCausesOneRetransmit(t *testing.T) {
	virtual(t, sim.Config{Dictionary: windowless(t), Wire: uart}, func(r *rig) {
		blocks, w := 0, uart
		w.Drop = func(b sim.Block) bool {
			if !b.ToHost {
				blocks++
			}
			return !b.ToHost && blocks == 50
		}
		r.ok(r.sim.SetWire(w))
		naks := r.sim.Counters().Naks
		r.flood(2000)
		r.wantMarks(upTo(2000)...)
		if naks, n := r.sim.Counters().Naks-naks, r.conn.Stats().Retransmits; naks < 11 || n != 1 {
			r.Errorf("%d naks caused %d retransmits", naks, n)
		}
	})
}

func TestDuplicatesDoNotStartAStorm(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		w := uart
		w.Duplication = 0.01
		r.ok(r.sim.SetWire(w))
		r.flood(20_000)
		if dups, n := r.sim.Counters().Duplicated, r.conn.Stats().Retransmits; dups == 0 || n > dups+dups/4 { // each looks like a nak, and costs about one
			r.Errorf("%d duplicates caused %d retransmits", dups, n)
		}
	})
}

func TestRefusedSendsLeaveTheLinkSound(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.is(r.board.SendDebugPing(r.ctx, klipper.DebugPing{Data: make([]byte, 58)}), wire.ErrTooLong)
		err := r.board.SendSetDigitalOut(r.ctx, klipper.SetDigitalOut{Pin: "pa5"})
		if e, ok := errors.AsType[*codec.NameError](err); !ok || e.Near[0] != "PA5" {
			r.Errorf("unknown pin: %v", err)
		}
		cancelled, cancel := context.WithCancel(r.ctx)
		cancel()
		r.is(r.board.SendDebugNop(cancelled), context.Canceled)
		for name, err := range map[string]error{
			"a response":        r.conn.Send(r.ctx, klipper.Pong{}),
			"stray bytes":       r.conn.With(mcu.Options{}).SendEncoded(r.ctx, []byte{11, 11}, nil),
			"a cut-off one":     r.conn.With(mcu.Options{}).SendEncoded(r.ctx, []byte{12, 5, 1}, nil),
			"an unbound one":    klipper.Client{}.SendDebugNop(r.ctx),
			"another's queue":   r.board.With(mcu.Options{Queue: connect(r.T, sim.Config{}).conn.NewQueue(1)}).SendDebugNop(r.ctx),
			"a home-made queue": r.board.With(mcu.Options{Queue: new(mcu.Queue)}).SendDebugNop(r.ctx),
		} {
			if err == nil {
				r.Errorf("%s was accepted", name)
			}
		}
		r.wantSound()
		if n := len(r.ran("debug_ping")) + len(r.ran("debug_nop")) + len(r.ran("set_digital_out")); n != 1 {
			r.Errorf("%d commands ran, want only the last ping", n)
		}
		r.ok(r.conn.Close())
		r.is(r.board.SendDebugNop(r.ctx), mcu.ErrClosed)
		r.is(r.conn.Flush(r.ctx), mcu.ErrClosed)
	})
}

func TestManyConnectionsKeepTheirTrafficApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wg sync.WaitGroup
		for n := range uint32(64) {
			// The same messages have other ids on each board.
			r := connect(t, sim.Config{Wire: uart, Dictionary: variant(t, map[[2]string]int{
				{"commands", "-queue_step"}: 0, {"commands", "queue_step oid=%c interval=%u count=%hu add=%hi"}: 300 + int(n),
			})})
			r.acceptMarks()
			wg.Go(func() {
				for i := range uint32(20) {
					text := fmt.Sprint(n, i)
					err := r.board.SendQueueStep(r.ctx, mark(n))
					pong, err2 := r.board.DebugPing(r.ctx, klipper.DebugPing{Data: []byte(text)}, nil)
					if marks := r.marks(); errors.Join(err, err2) != nil || string(pong.Data) != text || len(marks) != int(i+1) || marks[i] != n {
						t.Errorf("board %d: %v, %v, %v, %v", n, pong, marks, err, err2)
					}
				}
			})
		}
		wg.Wait()
	})
}
