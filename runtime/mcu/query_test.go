package mcu_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// echoSPI answers each transfer with its own bytes.
func (r *rig) echoSPI() {
	r.ok(sim.Handle(r.sim, func(m klipper.SPITransfer) error {
		return r.sim.Send(klipper.SPITransferResponse{OID: m.OID, Response: m.Data})
	}))
}

func TestLostResponseIsRepeatedOnlyWhereSafe(t *testing.T) {
	transfer := func(r *rig, c klipper.Client) error {
		_, err := c.SPITransfer(r.ctx, klipper.SPITransfer{OID: spiOID(0), Data: []byte{1}}, nil)
		return err
	}
	ping := func(r *rig, c klipper.Client) error {
		_, err := c.DebugPing(r.ctx, klipper.DebugPing{}, nil)
		return err
	}
	for name, tc := range map[string]struct {
		query      func(*rig, klipper.Client) error
		repeat     mcu.Repeat
		lost, runs int
		want       error
	}{
		"side effect":     {transfer, mcu.RepeatIfSafe, 1, 1, mcu.ErrNoResponse},
		"told to repeat":  {transfer, mcu.RepeatAlways, 1, 2, nil},
		"safe":            {ping, mcu.RepeatIfSafe, 3, 4, nil},
		"told not to":     {ping, mcu.RepeatNever, 1, 1, mcu.ErrNoResponse},
		"never an answer": {ping, mcu.RepeatIfSafe, -1, 10, mcu.ErrNoResponse},
	} {
		t.Run(name, func(t *testing.T) {
			virtual(t, sim.Config{}, func(r *rig) {
				r.echoSPI()
				r.drop(uart, tc.lost, "spi_transfer_response", "pong")
				r.is(tc.query(r, r.board.With(mcu.Options{Repeat: tc.repeat})), tc.want)
				elapse(time.Second)
				if runs := len(r.ran("spi_transfer")) + len(r.ran("debug_ping")); runs != tc.runs {
					r.Errorf("the command ran %d times, want %d", runs, tc.runs)
				}
				r.ok(r.conn.Err())
			})
		})
	}
}

func TestQueryReturnsThoughItsAckIsLost(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.echoSPI()
		r.drop(uart, 1, "ack")
		var meta mcu.Meta
		start := time.Now()
		got, err := r.board.With(mcu.Options{Meta: &meta}).SPITransfer(r.ctx, klipper.SPITransfer{OID: spiOID(0), Data: []byte{7}}, nil)
		if err != nil || got.Response[0] != 7 || time.Since(start) > 3*time.Millisecond {
			r.Fatalf("after %v: %v, %v", time.Since(start), got, err)
		}
		if !meta.Sent.Equal(start) || !meta.Received.Equal(time.Now()) {
			r.Errorf("got %+v for a query from %v to %v", meta, start, time.Now())
		}
		r.ok(r.conn.Flush(r.ctx))
		if n := len(r.ran("spi_transfer")); n != 1 {
			r.Errorf("the transfer ran %d times", n)
		}
	})
}

func TestQueryTakesOnlyItsOwnAnswer(t *testing.T) {
	virtual(t, sim.Config{Wire: uart}, func(r *rig) {
		ping := func(ctx context.Context, text string) (string, error) {
			pong, err := r.board.DebugPing(ctx, klipper.DebugPing{Data: []byte(text)}, nil)
			return string(pong.Data), err
		}
		short, cancel := context.WithTimeout(r.ctx, time.Millisecond)
		defer cancel()
		_, err := ping(short, "cancelled")
		r.is(err, context.DeadlineExceeded)
		r.is(err, mcu.ErrNoResponse) // since it had left
		for range 30 {
			r.ok(r.board.SendDebugPing(r.ctx, klipper.DebugPing{Data: []byte("only sent")}))
		}
		r.ok(r.sim.Send(klipper.Pong{Data: []byte("unasked")}))
		if got, err := ping(r.ctx, "mine"); got != "mine" {
			r.Errorf("got %q, %v", got, err)
		}

		r.ok(sim.Handle(r.sim, func(m klipper.StepperGetPosition) error {
			return errors.Join(r.sim.Send(klipper.StepperPosition{OID: stepperOID(m.OID.OID() + 1), Pos: 1}), r.sim.Send(klipper.StepperPosition{OID: m.OID, Pos: -2}))
		}))
		if got, err := r.board.StepperGetPosition(r.ctx, klipper.StepperGetPosition{OID: stepperOID(3)}); got.Pos != -2 {
			r.Errorf("got %v, %v; want the answer of oid 3", got, err)
		}
	})
}

func TestCancelledQueryThatHasNotLeftIsNeverSent(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		clock := r.conn.Clock()
		ctx, cancel := context.WithTimeout(r.ctx, time.Second)
		defer cancel()
		_, err := r.board.With(mcu.Options{MinClock: clock.In(time.Minute)}).SPITransfer(ctx, klipper.SPITransfer{OID: spiOID(0)}, nil)
		r.is(err, context.DeadlineExceeded)
		start := time.Now()
		r.ok(r.conn.Flush(r.ctx))
		if time.Since(start) > 0 {
			r.Error("the cancelled query still held its queue")
		}
		elapse(2 * time.Minute)
		if n := len(r.ran("spi_transfer")); n != 0 {
			r.Errorf("it ran %d times", n)
		}
	})
}

func TestMismatchedMessagesFailAndSendNothing(t *testing.T) {
	dict := variant(t, map[[2]string]int{
		{"commands", "-spi_send"}: 0, {"commands", "spi_send oid=%c flags=%c data=%*s"}: 300,
		{"responses", "-stepper_position"}: 0, {"responses", "stepper_position oid=%c pos=%u"}: 301,
		{"commands", "-debug_write"}: 0,
	})
	virtual(t, sim.Config{Dictionary: dict}, func(r *rig) {
		_, query := r.board.StepperGetPosition(r.ctx, klipper.StepperGetPosition{OID: stepperOID(0)})
		_, subscribe := r.board.OnStepperPosition(func(klipper.StepperPosition, mcu.Meta) {})
		for _, err := range []error{r.board.SendSPISend(r.ctx, klipper.SPISend{OID: spiOID(0)}), r.board.SendDebugWrite(r.ctx, klipper.DebugWrite{}), query, subscribe} {
			if _, ok := errors.AsType[*codec.MismatchError](err); !ok {
				r.Errorf("got %v, want a mismatch", err)
			}
		}
		_, err := klipper.Bind(r.conn, klipper.SPISend{OID: spiOID(0)}, klipper.DebugNop{}, klipper.DebugWrite{})
		if text := fmt.Sprint(err); !strings.Contains(text, "flags was added") || !strings.Contains(text, "debug_write is absent") {
			r.Errorf("Bind gave %v, want both mismatches", err)
		}
		if r.board.Has(klipper.SPISend{OID: spiOID(0)}) || !r.board.Has(klipper.DebugNop{}) {
			r.Error("Has disagrees with Bind")
		}
		r.ok(r.conn.Flush(r.ctx))
		if n := len(r.ran("spi_send")) + len(r.ran("stepper_get_position")); n != 0 {
			r.Errorf("%d commands were sent", n)
		}
	})
}
