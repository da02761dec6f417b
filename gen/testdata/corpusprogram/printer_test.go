package host

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/runtime/sim"

	sdk "example.com/host/stm32"
)

func TestAHeaterIsSwitchedOnAnSTM32(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		simulator, conn := connect(t, dictionary(t, "stm32.json"))
		ctx, board := t.Context(), must(sdk.Bind(conn))

		clock := conn.Clock()
		heater := board.AddDigitalOut(sdk.ConfigDigitalOut{Pin: sdk.PinPB4, MaxDuration: clock.Span(3 * time.Second)})
		stop := board.AddEndstop(sdk.ConfigEndstop{Pin: sdk.PinPC0, PullUp: sdk.PullDown})
		chip := board.AddSPI(sdk.ConfigSPI{Pin: sdk.PinPA4, CSActiveHigh: true})
		board.AddADXL345(sdk.ConfigADXL345{SPIOID: chip})
		_, err := conn.Config().Apply(ctx)
		check(t, err)
		err = board.SendQueueDigitalOut(ctx, sdk.QueueDigitalOut{OID: heater, Clock: clock.In(time.Second), OnTicks: 1})
		check(t, err)

		pin := must(simulator.Pin("PB4"))
		time.Sleep(990 * time.Millisecond)
		before := pin.Level()
		time.Sleep(20 * time.Millisecond)
		if before != 0 || pin.Level() != 1 {
			t.Errorf("the heater is %v just before its time, and %v just after", before, pin.Level())
		}
		if ran := must(sim.Ran[sdk.ConfigEndstop](simulator)); len(ran) != 1 || ran[0].OID != stop || ran[0].PullUp != -1 {
			t.Errorf("the MCU ran %v", ran)
		}
	})
}
