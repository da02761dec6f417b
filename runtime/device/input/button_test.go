package input_test

import (
	"context"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/input"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestAButtonThatAShutdownHasStoppedGivesNoOldState(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		lid := Must(input.NewButton(r.Conn, input.ButtonConfig{Pin: "PC1"}))
		r.Pin("PC1").Set(true)
		r.Apply()
		Must(lid.Read(r.Ctx))
		r.Board.Shutdown("Command request")
		time.Sleep(ms)
		r.Pin("PC1").Set(false)
		r.OK(r.Conn.Send(r.Ctx, klipper.ClearShutdown{}))
		time.Sleep(time.Second)

		ctx, cancel := context.WithTimeout(r.Ctx, 5*time.Second)
		defer cancel()
		_, err := lid.Pressed(ctx)
		r.Is(err, device.ErrNotApplied)
		_, err = lid.Read(ctx)
		r.Is(err, device.ErrNotApplied)

		r.Apply()
		if Must(lid.Pressed(ctx)) || Must(lid.Read(ctx)).Pressed {
			r.Error("the lid is said to be closed")
		}
	})
}

func TestALossIsToldThoughTheButtonEndsAsItWas(t *testing.T) {
	Virtual(t, sim.Config{}, func(r *Rig) {
		button := Must(input.NewButton(r.Conn, input.ButtonConfig{Pin: "PC1"}))
		r.Apply()
		time.Sleep(time.Second)
		r.OK(r.Board.SetWire(sim.Wire{Drop: func(b sim.Block) bool { return b.ToHost }}))
		for i := range 12 {
			r.Pin("PC1").Set(i%2 == 0)
			time.Sleep(20 * ms)
		}
		r.OK(r.Board.SetWire(sim.Wire{}))
		ctx, cancel := context.WithTimeout(r.Ctx, 5*time.Second)
		defer cancel()
		for range 8 {
			Must(button.Read(ctx))
		}
		if got, err := button.Read(ctx); err != nil || got.Pressed || got.Lost == 0 {
			r.Errorf("got %+v, %v; want the state after a loss", got, err)
		}
	})
}
