package mcu_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func (r *rig) wantSound() {
	r.Helper()
	pong, err := r.board.DebugPing(r.ctx, klipper.DebugPing{Data: []byte("\xff~\x00")}, nil)
	if err != nil || string(pong.Data) != "\xff~\x00" {
		r.Fatalf("ping gave %v, %v", pong, err)
	}
	if !bytes.Equal(r.conn.Dictionary().JSON, r.sim.Binding().Dictionary().JSON) {
		r.Fatal("the downloaded dictionary is not the served one")
	}
}

func TestConnectsOverAnyWire(t *testing.T) {
	for name, cfg := range map[string]sim.Config{
		"perfect":      {},
		"uart":         {Wire: uart, TransmitBuffer: 96},
		"old firmware": {Wire: uart, TransmitBuffer: 96, OldTransmit: true},
		"9600 baud":    {Wire: sim.Wire{Baud: 9600}},
		"far away":     {Wire: sim.Wire{Latency: 400 * time.Millisecond}},
		"lossy":        {Wire: sim.Wire{Seed: 1, Latency: time.Millisecond, Loss: 0.2, Corruption: 0.1, Duplication: 0.1}},
	} {
		t.Run(name, func(t *testing.T) { virtual(t, cfg, (*rig).wantSound) })
	}
}

func TestConnectsToEveryCorpusFirmware(t *testing.T) {
	for _, name := range testenv.Dictionaries(t) {
		dict, err := parse.Parse(testenv.Dictionary(t, name))
		if err != nil {
			t.Fatal(err)
		}
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{Dictionary: dict, Wire: uart, Uptime: time.Hour}, func(r *rig) {
				elapse(time.Minute)
				r.ok(r.conn.Err())
				if off := r.conn.Clock().Now().Sub(r.sim.Clock()); max(off, -off) > r.conn.Clock().Span(time.Millisecond) {
					r.Errorf("the clock is %d ticks off", off)
				}
				r.conn.Config().NewOID()
				if got, err := r.conn.Config().Apply(r.ctx); err != nil || !got.Fresh {
					r.Errorf("Apply gave %+v, %v", got, err)
				}
			})
		})
	}
}

// pipeTo returns a net.Pipe, on which every write waits for its reader, to the simulator.
func pipeTo(board *sim.MCU) net.Conn {
	host, far := net.Pipe()
	port := board.Connect()
	go func() { _, _ = io.Copy(port, far); port.Close() }()
	go func() { _, _ = io.Copy(far, port); far.Close() }()
	return host
}

func TestWorksOnNetPipe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{})
		r := connectTo(t, board, pipeTo(board))
		r.acceptMarks()
		for _, n := range upTo(5000) {
			r.ok(r.board.SendQueueStep(r.ctx, mark(n)))
		}
		r.wantSound()
		r.wantMarks(upTo(5000)...)
	})
}

func TestFindsEverySequenceNumberBehindAHalfBlock(t *testing.T) {
	for seq := range uint8(16) {
		synctest.Test(t, func(t *testing.T) {
			board := sim.Start(t, sim.Config{Wire: uart})
			var earlier []byte
			for n := range seq {
				earlier = wire.AppendBlock(earlier, n, nil)
			}
			if _, err := board.Connect().Write(append(earlier, 64, 0x10|seq, 12, 50, 1, 2)); err != nil {
				t.Fatal(err)
			}
			elapse(50 * time.Millisecond)
			r := connectTo(t, board, board.Connect())
			r.acceptMarks()
			r.ok(r.board.SendQueueStep(r.ctx, mark(7)))
			r.ok(r.conn.Flush(r.ctx))
			r.wantMarks(7)
		})
	}
}

func TestIgnoresWhatWasInThePort(t *testing.T) {
	encode := func(seq uint8, m codec.Message) []byte {
		content, err := m.Append(nil, codec.Bind(sim.DefaultDictionary()))
		if err != nil {
			t.Fatal(err)
		}
		return wire.AppendBlock(nil, seq, content)
	}
	for name, stale := range map[string][]byte{
		"boot text":       []byte("ESP-ROM:esp32s3\r\nrst:0x1 (POWERON),boot:0x8\r\n"),
		"false header":    {0x40, 0x10, 'h', 'i'},
		"an earlier host": bytes.Join([][]byte{encode(0, klipper.Starting{}), encode(1, klipper.IdentifyResponse{Data: make([]byte, 40)}), wire.AppendBlock(nil, 1, nil), encode(9, klipper.Shutdown{StaticStringID: "Timer too close"})}, nil),
		"a long backlog":  bytes.Repeat(encode(5, klipper.Stats{Count: 1}), 3000),
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				board := sim.Start(t, sim.Config{Wire: uart})
				port := board.Connect()
				r := connectTo(t, board, &tap{ReadWriteCloser: port, read: io.MultiReader(bytes.NewReader(stale), port).Read})
				r.wantSound()
				if e := r.conn.ShutdownErr(); e != nil {
					t.Errorf("took an old message for news: %v", e)
				}
			})
		})
	}
}

func TestSurvivesARestartDuringTheDownload(t *testing.T) {
	for piece := range 20 { // every sequence number
		synctest.Test(t, func(t *testing.T) {
			board := sim.Start(t, sim.Config{Wire: uart})
			pieces := 0
			connectTo(t, board, board.Connect(), mcu.WithProgress(func(int) {
				if pieces++; pieces == piece+1 {
					board.Restart()
				}
			})).wantSound()
			if n := board.Counters().Restarts; n != 1 {
				t.Fatalf("%d restarts", n)
			}
		})
	}
}

func TestEndlessDictionaryIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{History: -1})
		err := sim.Handle(board, func(m klipper.Identify) error {
			return board.Send(klipper.IdentifyResponse{Offset: m.Offset, Data: make([]byte, m.Count)})
		})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := mcu.Open(t.Context(), board.Connect()); !errors.Is(err, parse.ErrLimit) || !strings.Contains(err.Error(), "4 MiB") {
			t.Fatalf("got %v, want the limit named", err)
		}
	})
}

func TestSilenceAtConnectSaysWhatToCheck(t *testing.T) {
	for _, limit := range []time.Duration{time.Second, time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			host, far := net.Pipe() // nobody even reads
			defer far.Close()
			ctx, cancel := context.WithTimeout(t.Context(), limit)
			defer cancel()
			start := time.Now()
			_, err := mcu.Open(ctx, host)
			if !errors.Is(err, mcu.ErrSilent) || !strings.Contains(err.Error(), "baud rate") || time.Since(start) > 6*time.Second {
				t.Fatalf("after %v: %v", time.Since(start), err)
			}
			if errors.Is(err, context.DeadlineExceeded) != (limit == time.Second) {
				t.Errorf("with %v to spare: %v", limit, err)
			}
		})
	}
}

type canNode struct {
	io.ReadWriteCloser
	uuid [6]byte
}

func (n canNode) UUID() [6]byte { return n.uuid }

func TestAnotherCANNodeIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{Dictionary: variant(t, map[[2]string]int{
			{"commands", "get_canbus_id"}: 300, {"responses", "canbus_id canbus_uuid=%.*s canbus_nodeid=%u"}: 301,
		})})
		answer, _ := board.Binding().Parse("canbus_id canbus_uuid=010203040506 canbus_nodeid=4")
		if err := board.HandleUntyped("get_canbus_id", func(codec.Untyped) error { return board.Send(answer) }); err != nil {
			t.Fatal(err)
		}
		if _, err := mcu.Open(t.Context(), canNode{board.Connect(), [6]byte{9}}); err == nil || !strings.Contains(err.Error(), "010203040506") {
			t.Fatalf("got %v, want the other node named", err)
		}
		connectTo(t, board, canNode{board.Connect(), [6]byte{1, 2, 3, 4, 5, 6}}).wantSound()
	})
}

// Firmware up to v0.6 acknowledges a block before it runs it.
func TestFirmwareThatAcknowledgesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := sim.Start(t, sim.Config{Wire: uart})
		port := board.Connect()
		var (
			scanner wire.Scanner
			acked   = uint8(0xff)
		)
		r := connectTo(t, board, &tap{ReadWriteCloser: port, read: func(p []byte) (int, error) {
			n, err := port.Read(p[:1000])
			scanner.Feed(bytes.Clone(p[:n]))
			out := p[:0]
			for f := scanner.Next(); f != nil; f = scanner.Next() {
				if f.Seq != acked {
					out, acked = wire.AppendBlock(out, f.Seq, nil), f.Seq
				}
				if len(f.Content) > 0 {
					out = wire.AppendBlock(out, f.Seq, f.Content)
				}
			}
			return len(out), err
		}})
		r.wantSound()
		r.echoSPI()
		r.drop(uart, 1, "spi_transfer_response")
		_, err := r.board.SPITransfer(r.ctx, klipper.SPITransfer{OID: spiOID(0)}, nil)
		r.is(err, mcu.ErrNoResponse)
		r.failAt(0)
		r.ok(r.board.SendQueueStep(r.ctx, mark(0)))
		r.isShutdown(r.conn.Flush(r.ctx), tooClose)
	})
}
