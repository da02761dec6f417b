package main

import (
	"context"
	"errors"
	"log"
	"testing"
	"testing/synctest"
	"time"

	klipper "github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestRecoversABoardThatIsConfiguredOtherwiseOrAlsoShutDown(t *testing.T) {
	for _, shutDown := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			board := sim.Start(t, sim.Config{})
			dial := func(ctx context.Context) (*mcu.Conn, error) { return mcu.Open(ctx, board.Connect()) }
			earlier, err := dial(ctx)
			if err != nil {
				t.Fatal(err)
			}
			_, err = earlier.Config().Apply(ctx)
			if shutDown {
				board.Shutdown("Timer too close")
			}
			if err := errors.Join(err, earlier.Close(), supervise(ctx, dial)); err != nil {
				t.Fatal(err)
			}
			configured, _ := sim.Ran[klipper.ConfigTrsync](board)
			if restarts := board.Counters().Restarts; len(configured) != 2 || restarts != 3 {
				t.Errorf("configured %d times, with %d restarts", len(configured), restarts)
			}
		})
	}
}

func Example() {
	if err := run(context.Background(), ""); err != nil {
		log.Fatal(err)
	}
	// Output:
	// configured a fresh MCU: true
	// the MCU has restarted
	// configured a fresh MCU: true
	// the MCU has restarted
}
