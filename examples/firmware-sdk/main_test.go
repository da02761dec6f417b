package main

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/kgen-project/kgen/examples/firmware-sdk/dryer"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestRunsWithNoHardware(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := run(t.Context(), &out, ""); err != nil || out.String() != "left chamber: 23 °C, 48% humidity\n" {
			t.Errorf("got %q, %v", &out, err)
		}
	})
}

func dryOn(t *testing.T, version string) (*sim.MCU, error) {
	t.Helper()
	text, err := os.ReadFile("firmware/dryer-" + version + ".dict")
	if err != nil {
		t.Fatal(err)
	}
	dict, err := parse.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	board := sim.Start(t, sim.Config{Dictionary: dict})
	if err := answerQueries(board); err != nil {
		t.Fatal(err)
	}
	conn, err := mcu.Open(t.Context(), board.Connect())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	return board, dry(t.Context(), io.Discard, conn)
}

func TestWorksWithoutTheFanOnFirmwareThatPassesTheCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, err := dryOn(t, "1.0")
		heated, ranErr := sim.Ran[dryer.SetHeater](board)
		if err != nil || ranErr != nil || len(heated) != 1 || heated[0].Celsius != 55 {
			t.Errorf("got %v, %v, %v", heated, err, ranErr)
		}
	})
}

func TestFailsOnFirmwareThatFailsTheCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := dryOn(t, "2.0")
		if mismatch, ok := errors.AsType[*codec.MismatchError](err); !ok || mismatch.Name != "set_heater" {
			t.Errorf("got %v, want a mismatch of set_heater", err)
		}
	})
}

func TestTheSpoolIsTurnedUnlessTheTurntableHasAFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board, err := dryOn(t, "1.1")
		started, ranErr := sim.Ran[dryer.TurntableStart](board)
		if err != nil || ranErr != nil || len(started) != 1 || started[0].Speed != 2.5 || started[0].RunTicks != 720e6 {
			t.Fatalf("got %v, %v, %v", started, err, ranErr)
		}

		if err := sim.Handle(board, func(cmd dryer.TurntableQuery) error {
			return board.Send(dryer.TurntableState{OID: cmd.OID, Faults: dryer.FaultLidOpen | dryer.FaultStalled})
		}); err != nil {
			t.Fatal(err)
		}
		conn, err := mcu.Open(t.Context(), board.Connect())
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		if err := dry(t.Context(), io.Discard, conn); err == nil || !strings.HasSuffix(err.Error(), "LidOpen|Stalled") {
			t.Errorf("got %v", err)
		}
	})
}
