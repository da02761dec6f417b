package mcu_test

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestAnEagerCommandLeavesAtItsMinClock(t *testing.T) {
	virtual(t, sim.Config{}, func(r *rig) {
		r.acceptMarks()
		clock := r.conn.Clock()
		eager := r.conn.With(mcu.Options{Eager: true, ReqClock: clock.In(5 * time.Second)})
		r.ok(eager.Send(r.ctx, mark(0)))
		r.ok(eager.With(mcu.Options{MinClock: clock.In(time.Second)}).Send(r.ctx, mark(1)))
		time.Sleep(990 * time.Millisecond)
		r.wantMarks(0)
		time.Sleep(20 * time.Millisecond)
		r.wantMarks(0, 1)
	})
}
