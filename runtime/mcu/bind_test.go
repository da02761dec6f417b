package mcu_test

import (
	"errors"
	"testing"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func (r *rig) bindPair(command, response codec.Message, repeatable bool) mcu.Client {
	pair := &codec.Query{Command: command.Declaration(), Response: response.Declaration(), Repeatable: repeatable}
	client, err := mcu.Bind(r.conn, nil, []*codec.Query{pair})
	r.ok(err)
	return client
}

func TestAnSDKsPairsHoldOnlyForItsOwnClient(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		bold := r.bindPair(klipper.DebugRead{}, klipper.DebugResult{}, true)
		r.drop(uart, 1, "debug_result")
		_, err := r.conn.Query(r.ctx, klipper.DebugRead{})
		r.is(err, mcu.ErrNoResponse)

		_, err = klipper.Bind(r.conn) // nor does a later SDK change the first one's
		r.ok(err)
		r.drop(uart, 1, "debug_result")
		_, err = bold.With(mcu.Options{Queue: r.conn.NewQueue(1)}).Query(r.ctx, klipper.DebugRead{})
		r.ok(err)
		if n := len(r.ran("debug_read")); n != 3 {
			r.Errorf("debug_read ran %d times, want once and then twice", n)
		}
	})
}

func TestBindAddsAPairForACommandThatHasNone(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.ok(sim.Handle(r.sim, func(klipper.DebugWrite) error { return r.sim.Send(klipper.DebugResult{Val: 7}) }))
		_, err := r.conn.Query(r.ctx, klipper.DebugWrite{})
		r.is(err, errors.ErrUnsupported)
		r.bindPair(klipper.DebugWrite{}, klipper.DebugResult{}, false)
		r.bindPair(klipper.DebugWrite{}, klipper.Pong{}, false)
		if answer, err := r.conn.Query(r.ctx, klipper.DebugWrite{}); err != nil || answer.String() != "debug_result val=7" {
			r.Errorf("got %v, %v", answer, err)
		}
	})
}

func TestNilArgumentsAreErrors(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		_, open := mcu.Open(r.ctx, nil)
		_, bind := klipper.Bind(r.conn, nil)
		_, query := r.conn.Query(r.ctx, nil)
		if open == nil || bind == nil || query == nil || r.conn.Send(r.ctx, nil) == nil || r.board.Has(nil) {
			r.Errorf("Open gave %v, Bind %v, and Query %v", open, bind, query)
		}
	})
}
