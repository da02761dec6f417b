package mcu_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

func (r *rig) subscribed(stop func(), err error) func() {
	r.Helper()
	r.ok(err)
	return stop
}

func TestEverySubscriberGetsEveryResponseInOrder(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		var all, some []int32
		var untyped []string
		r.subscribed(r.board.OnStepperPosition(func(p klipper.StepperPosition, _ mcu.Meta) { all = append(all, p.Pos) }))
		r.subscribed(r.board.OnStepperPosition(func(p klipper.StepperPosition, _ mcu.Meta) { some = append(some, p.Pos) }, stepperOID(1), stepperOID(3)))
		r.subscribed(r.conn.OnAny(func(m codec.Untyped, _ mcu.Meta) { untyped = append(untyped, m.String()) }))
		r.ok(sim.Handle(r.sim, func(m klipper.StepperGetPosition) error {
			return r.sim.Send(klipper.StepperPosition{OID: m.OID, Pos: -int32(m.OID.OID())})
		}))
		for oid := range uint8(4) {
			_, err := r.board.StepperGetPosition(r.ctx, klipper.StepperGetPosition{OID: stepperOID(oid)})
			r.ok(err)
		}
		synctest.Wait()
		if !slices.Equal(all, []int32{0, -1, -2, -3}) || !slices.Equal(some, []int32{-1, -3}) || len(untyped) != 4 || untyped[3] != "stepper_position oid=3 pos=-3" {
			r.Errorf("got %v, %v and %q", all, some, untyped)
		}
	})
}

// An SDK filters in this way where a response's oid is a plain number.
func TestSubscriberMayChooseOIDsByNumber(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		var got []int32
		keep := func(p klipper.StepperPosition, _ mcu.Meta) { got = append(got, p.Pos) }
		r.subscribed(mcu.OnOID(r.conn.With(mcu.Options{}), keep, []uint8{0, 2}))
		for oid := range uint8(4) {
			r.ok(r.sim.Send(klipper.StepperPosition{OID: stepperOID(oid), Pos: 10 + int32(oid)}))
		}
		synctest.Wait()
		if want := []int32{10, 12}; !slices.Equal(got, want) {
			r.Errorf("got %v, want %v", got, want)
		}
	})
}

func TestStalledHandlerDelaysNothingAndItsLossIsCounted(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		const total = 6000
		release := make(chan struct{})
		var quick, slow, dropped uint64
		r.subscribed(r.board.OnDebugResult(func(klipper.DebugResult, mcu.Meta) { quick++ }))
		r.subscribed(r.board.OnDebugResult(func(m klipper.DebugResult, meta mcu.Meta) {
			<-release
			if slow, dropped = slow+1, dropped+meta.Dropped; uint64(m.Val) != slow+dropped-1 {
				r.Errorf("response %d came after %d calls and %d drops", m.Val, slow, dropped)
			}
		}))
		for _, n := range upTo(total) {
			r.ok(r.sim.Send(klipper.DebugResult{Val: n}))
			synctest.Wait()
		}
		r.wantSound()
		close(release)
		synctest.Wait()
		r.ok(r.sim.Send(klipper.DebugResult{Val: total}))
		synctest.Wait()
		if quick != total+1 || dropped == 0 || slow+dropped != total+1 || r.conn.Stats().DroppedResponses != dropped {
			r.Errorf("quick got %d; slow got %d and missed %d; %+v", quick, slow, dropped, r.conn.Stats())
		}
	})
}

func TestHandlerMayQueryAndStopItself(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		calls := 0
		stop := make(chan func(), 1)
		stop <- r.subscribed(r.board.OnDebugResult(func(klipper.DebugResult, mcu.Meta) {
			if _, err := r.board.GetUptime(r.ctx); err != nil {
				r.Error(err)
			}
			calls++
			(<-stop)()
		}))
		for range 3 {
			r.ok(r.sim.Send(klipper.DebugResult{}))
		}
		elapse(time.Second)
		if calls != 1 {
			r.Errorf("%d calls, though the first one stopped it", calls)
		}
	})
}

func TestResponsesBeforeTheEndAreStillDelivered(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		release, calls := make(chan struct{}), 0
		r.subscribed(r.board.OnDebugResult(func(klipper.DebugResult, mcu.Meta) { <-release; calls++ }))
		for range 3 {
			r.ok(r.sim.Send(klipper.DebugResult{}))
		}
		synctest.Wait()
		r.sim.Restart()
		<-r.conn.Done()
		close(release)
		if synctest.Wait(); calls != 3 {
			r.Errorf("%d of 3 responses were delivered", calls)
		}
	})
}

func TestBadResponsesAndOutputAreLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		board := sim.Start(t, sim.Config{Dictionary: variant(t, map[[2]string]int{{"output", "heap\n%u%% of %*s"}: 300})})
		port, extra := board.Connect(), make(chan []byte, 1)
		r := connectTo(t, board, &tap{ReadWriteCloser: port, read: func(p []byte) (int, error) {
			n, err := port.Read(p)
			select {
			case content := <-extra: // behind the block just read, with its sequence number
				n += copy(p[n:], append(wire.AppendBlock(nil, p[1], content), "noise~"...))
			default:
			}
			return n, err
		}}, mcu.WithLogger(slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))))

		var got []klipper.EndstopState
		var missed uint64
		r.subscribed(r.board.OnEndstopState(func(m klipper.EndstopState, meta mcu.Meta) { got, missed = append(got, m), meta.Dropped }))
		extra <- []byte{0x87, 0x68}
		r.ok(board.Send(r.parse("endstop_state oid=256 homing=0 next_clock=0 pin_value=0")))
		synctest.Wait()
		r.ok(board.Send(klipper.EndstopState{OID: endstopOID(2)}))
		r.ok(board.Send(codec.Untyped{Message: board.Binding().Dictionary().ByID(300), Args: []codec.Arg{{Int: 5}, {Bytes: []byte("\x1b")}}}))
		synctest.Wait()

		if s := r.conn.Stats(); len(got) != 1 || got[0].OID != endstopOID(2) || missed != 1 || s.InvalidResponses != 2 || s.InvalidBytes != 6 {
			t.Errorf("got %v after missing %d; %+v", got, missed, s)
		}
		for _, want := range []string{"oid=256 does not fit", "unknown message id 1000", `heap\\n5% of b'\\x1b'`, "damaged input"} {
			if !strings.Contains(log.String(), want) {
				t.Errorf("the log lacks %s:\n%s", want, &log)
			}
		}
	})
}

func TestCapturesHoldBothDirections(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sent, received bytes.Buffer
		r := connect(t, sim.Config{}, mcu.WithCapture(&sent, &received))
		r.wantSound()
		synctest.Wait()
		stats := r.conn.Stats()
		r.ok(r.conn.Close())
		if uint64(sent.Len()) != stats.BytesSent || uint64(received.Len()) != stats.BytesReceived ||
			!bytes.Contains(sent.Bytes(), []byte("\x0c\x03\xff~\x00")) || !bytes.Contains(received.Bytes(), []byte("\x3a\x03\xff~\x00")) {
			t.Errorf("captured %d and %d bytes of %+v, or not the ping", sent.Len(), received.Len(), stats)
		}

		reader, broken := io.Pipe()
		r.ok(reader.Close())
		r = connect(t, sim.Config{}, mcu.WithCapture(broken, nil))
		r.wantSound()
		if err := r.conn.Close(); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("Close gave %v after the capture failed", err)
		}
	})
}

func TestAStalledCaptureHoldsUpNeitherASenderNorClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stalled atomic.Bool
		release := make(chan struct{})
		defer close(release)
		r := connect(t, sim.Config{}, mcu.WithCapture(&tap{write: func(p []byte) (int, error) {
			if stalled.Load() {
				<-release
			}
			return len(p), nil
		}}, nil))
		stalled.Store(true)
		r.ok(r.board.SendDebugNop(r.ctx))
		synctest.Wait()
		start := time.Now()
		if err := r.conn.Close(); !strings.Contains(fmt.Sprint(err), "capture is incomplete") || time.Since(start) > time.Second {
			t.Errorf("after %v, Close gave %v", time.Since(start), err)
		}
	})
}

func liveMemory() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // which also empties the pools
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc + m.StackInuse)
}

func TestHandlersHoldLittleMemoryWhenIdleAndLessAfterClose(t *testing.T) {
	virtual(t, sim.Config{History: -1}, func(r *rig) {
		const handlers = 200
		release, before := make(chan struct{}), liveMemory()
		var stops []func()
		for range handlers {
			stops = append(stops, r.subscribed(r.board.OnDebugResult(func(klipper.DebugResult, mcu.Meta) { <-release })))
		}
		for _, n := range upTo(1000) { // a backlog, which must not stay allocated
			r.ok(r.sim.Send(klipper.DebugResult{Val: n}))
			synctest.Wait()
		}
		close(release)
		synctest.Wait()
		idle := (liveMemory() - before) / handlers
		r.ok(r.conn.Close())
		synctest.Wait()
		closed := (liveMemory() - before) / handlers
		r.Logf("each handler holds %d bytes when idle, and %d after Close", idle, closed)
		if idle > 16_000 || closed > idle-2500 {
			r.Error("that is too much")
		}
		runtime.KeepAlive(stops)
	})
}
