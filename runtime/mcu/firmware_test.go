//go:build linux

package mcu_test

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/transport"
)

// These tests run against Klipper's real Linux-process firmware, in real time.

func dial(t *testing.T, pty string) *rig {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	conn, err := mcu.Dial(ctx, pty)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	r := &rig{T: t, ctx: ctx, conn: conn}
	r.board, err = klipper.Bind(conn)
	r.ok(err)
	return r
}

func receive[T any](r *rig, events <-chan T) T {
	r.Helper()
	select {
	case event := <-events:
		return event
	case <-r.ctx.Done():
		r.Fatal("the event never came")
		panic("unreachable")
	}
}

func TestFirmwareTakesOneHostAfterAnother(t *testing.T) {
	t.Parallel()
	pty, _ := testenv.StartFirmware(t)
	random := rand.NewChaCha8([32]byte{})
	for run := range 3 {
		r := dial(t, pty)
		if up, err := r.board.GetUptime(r.ctx); err != nil || up == (klipper.Uptime{}) {
			t.Fatalf("uptime: %v, %v", up, err)
		}
		stats := make(chan klipper.Stats, 16)
		r.subscribed(r.board.OnStats(func(s klipper.Stats, _ mcu.Meta) { stats <- s }))
		var data, buf [57]byte
		for i := range 10_000 {
			payload := data[:i%(len(data)+1)]
			_, _ = random.Read(payload)
			if pong, err := r.board.DebugPing(r.ctx, klipper.DebugPing{Data: payload}, buf[:]); err != nil || !bytes.Equal(pong.Data, payload) {
				t.Fatalf("ping %d of %x: %v, %v", i, payload, pong, err)
			}
		}
		if run == 0 && receive(r, stats).Count == 0 {
			t.Error("stats counted nothing")
		}
		reasons := make(chan klipper.StaticStringID, 1)
		r.subscribed(r.board.OnShutdown(func(s klipper.Shutdown, _ mcu.Meta) { reasons <- s.StaticStringID }))
		r.ok(r.board.SendEmergencyStop(r.ctx))
		if reason := receive(r, reasons); reason != "Command request" {
			t.Errorf("shut down for %q", reason)
		}
		r.ok(r.conn.Close())

		// The next host follows one that was killed in mid-block, its answers unread.
		port, err := os.OpenFile(pty, os.O_WRONLY|syscall.O_NOCTTY, 0)
		r.ok(err)
		_, err = port.WriteString("\x05\x10\x9e\x81~\x05\x11\x8f\x08~\x3f\x12\x0a\x38half")
		r.ok(errors.Join(err, port.Close()))
	}
}

func TestFirmwareLifeCycle(t *testing.T) {
	t.Parallel()
	pty, _ := testenv.StartFirmware(t)
	configure := func(r *rig, objects int) (mcu.ConfigResult, error) {
		for range objects {
			r.conn.Config().Add(klipper.ConfigTrsync{OID: trsyncOID(r.conn.Config().NewOID())})
		}
		return r.conn.Config().Apply(r.ctx)
	}
	for _, fresh := range []bool{true, false} {
		r := dial(t, pty)
		if got, err := configure(r, 1); err != nil || got.Fresh != fresh || got.MoveCount != 1024 {
			t.Fatalf("got %+v, %v; want Fresh %v", got, err, fresh)
		}
		r.ok(r.conn.Close())
	}
	r := dial(t, pty)
	if _, err := configure(r, 2); !errors.As(err, new(*mcu.ConfigMismatchError)) {
		t.Fatalf("another configuration gave %v", err)
	}

	// The firmware's own clock says when the command arrived.
	var meta mcu.Meta
	at := r.in(time.Second)
	answer, err := r.board.With(mcu.Options{MinClock: at, Meta: &meta}).GetClock(r.ctx)
	r.ok(err)
	arrived := r.conn.Clock().ExtendAt(uint32(answer.Clock), meta.Received)
	t.Logf("a command for one second ahead arrived %v after its clock", arrived.Time(r.conn.Clock()).Sub(at.Time(r.conn.Clock())))
	if arrived.Add(r.conn.Clock().Span(5*time.Millisecond)) < at {
		t.Errorf("it arrived at %d, before %d", arrived, at)
	}

	events := r.shutdowns()
	r.ok(r.board.SendAllocateOIDs(r.ctx, klipper.AllocateOIDs{Count: 1}))
	r.isShutdown(r.conn.Flush(r.ctx), "oids already allocated")
	r.isShutdown(receive(r, events), "oids already allocated")
	r.ok(r.board.SendClearShutdown(r.ctx))
	if config, err := r.board.GetConfig(r.ctx); err != nil || config.IsShutdown || r.conn.ShutdownErr() != nil {
		t.Fatalf("after the clear: %v, %v, %v", config, err, r.conn.ShutdownErr())
	}
	r.ok(r.board.SendEmergencyStop(r.ctx))
	r.isShutdown(receive(r, events), "Command request")
	r.ok(r.board.SendClearShutdown(r.ctx))
	r.ok(r.conn.Flush(r.ctx))

	// The reset closes the pty, which may drop the news of this stop unread.
	r.ok(r.board.SendEmergencyStop(r.ctx))
	r.ok(r.board.SendConfigReset(r.ctx))
	receive(r, r.conn.Done())
	r.is(r.conn.Err(), mcu.ErrDisconnected)

	if got, err := configure(dial(t, pty), 2); err != nil || !got.Fresh {
		t.Fatalf("after config_reset: %+v, %v", got, err)
	}
}

func TestFirmwareThatStopsIsCalledSilent(t *testing.T) {
	t.Parallel()
	pty, process := testenv.StartFirmware(t)
	r := dial(t, pty)
	r.ok(process.Signal(syscall.SIGSTOP))
	receive(r, r.conn.Done())
	r.is(r.conn.Err(), mcu.ErrSilent)
}

func TestFirmwareRunsEachCommandOnceThroughNoise(t *testing.T) {
	t.Parallel()
	pty, _ := testenv.StartFirmware(t)
	port, err := transport.Open(t.Context(), pty)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	r := connectTo(t, nil, &tap{ReadWriteCloser: port, write: func(p []byte) (int, error) {
		switch out := bytes.Clone(p); random.IntN(20) {
		case 0:
			return len(p), nil
		case 1:
			out[random.IntN(len(out))] ^= 1 << random.IntN(8) // one bit, which a CRC never misses
			return port.Write(out)
		default:
			return port.Write(out)
		}
	}})
	const total = 4000
	pongs := make(chan int, total)
	r.subscribed(r.board.OnPong(func(p klipper.Pong, _ mcu.Meta) { pongs <- int(p.Data[0])<<8 | int(p.Data[1]) }))
	for n := range total {
		r.ok(r.board.SendDebugPing(r.ctx, klipper.DebugPing{Data: []byte{byte(n >> 8), byte(n), 9: 0}}))
	}
	r.ok(r.conn.Flush(r.ctx))
	for n := range total {
		if got := receive(r, pongs); got != n {
			t.Fatalf("ping %d ran in place of %d", got, n)
		}
	}
	if s := r.conn.Stats(); s.Retransmits == 0 {
		t.Errorf("no fault was met: %+v", s)
	}
}
