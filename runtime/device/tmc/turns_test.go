package tmc_test

import (
	"fmt"
	"sync"
	"testing"

	. "github.com/kgen-project/kgen/internal/test/devicetest" //nolint:revive // the tests' vocabulary
	"github.com/kgen-project/kgen/runtime/device/tmc"
	"github.com/kgen-project/kgen/runtime/sim"
)

// The simulated AVR damages some of the frames that begin while another UART talks, and each costs a retry.
func TestTheUARTsOfOneMCUTakeTurns(t *testing.T) {
	const wires, reads = 5, 100
	Virtual(t, sim.Config{Dictionary: ChipDictionary("atmega2560")}, func(r *Rig) {
		_, err := tmc.New(r.Conn, tmc.Config{Pin: "PC9", Baud: 40_000})
		r.Says(err, "to 20000 on this MCU")
		var uarts [wires]*tmc.UART
		for i := range uarts {
			pin := fmt.Sprint("PC", i)
			uarts[i] = Must(tmc.New(r.Conn, tmc.Config{Pin: pin}))
			Must(r.Board.AttachTMC(pin, 0))
		}
		r.Apply()
		var all sync.WaitGroup
		for _, uart := range uarts {
			all.Go(func() {
				for range reads {
					Must(uart.Read(r.Ctx, 0, chopconf))
				}
			})
		}
		if all.Wait(); len(r.Ran("tmcuart_send")) != wires*reads {
			r.Errorf("%d reads took %d frames", wires*reads, len(r.Ran("tmcuart_send")))
		}
	})
}
