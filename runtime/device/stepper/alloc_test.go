//go:build !race

package stepper_test

import (
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/devicetest"
	"github.com/kgen-project/kgen/runtime/device/stepper"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestAGroupAllocatesNothing(t *testing.T) {
	s := pair(sim.Wire{})
	s.board.History = -1
	s.run(t, func(r *rig) {
		path := circle(400, 36)
		devicetest.AllocatesNothing(r.T, func() {
			r.ok(r.axes.MoveTo(r.ctx, []int64{0, 0}, brisk))
			r.ok(follow(r.ctx, r.axes, path, brisk))
			r.ok(r.axes.Wait(r.ctx))
			r.ok(r.axes.Move(r.ctx, []int64{9000, -3000}, brisk))
			r.ok(r.axes.Brake(r.ctx))
			r.ok(r.axes.Move(r.ctx, []int64{9000, -3000}, brisk))
			r.ok(r.axes.Stop())
		})
	})
}

func TestMovingAllocatesNothing(t *testing.T) {
	setup{board: sim.Config{History: -1}}.run(t, func(r *rig) {
		r.switchAt(-100)
		times := make([]time.Time, 100)
		devicetest.AllocatesNothing(r.T, func() {
			r.homesAt(-100, -5000, brisk)
			for i := range times {
				times[i] = time.Now().Add(time.Duration(200+i) * time.Millisecond)
			}
			r.ok(r.motor.StepAt(r.ctx, stepper.Forward, times))
			r.ok(r.motor.Move(r.ctx, 2000, brisk))
			r.ok(r.motor.MoveTo(r.ctx, 500, brisk))
			r.ok(r.motor.Wait(r.ctx))
			must(r.motor.Position(r.ctx))
		})
	})
}
