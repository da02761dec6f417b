package usage_test

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
)

// This file has the manual's test for what a check cannot see.

const dictionaries = "../../runtime/sim/board.json"

func setUp(ctx context.Context, conn *mcu.Conn) error {
	heater := output.PWMConfig{Pin: cmp.Or(os.Getenv("KGEN_HEATER_PIN"), "PB4"), Watchdog: 3 * time.Second}
	if _, err := output.NewPWM(conn, heater); err != nil {
		return err
	}
	_, err := conn.Config().Apply(ctx)
	return err
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSetUpOnEachFirmware(t *testing.T) {
	files, _ := filepath.Glob(dictionaries) // such as "firmware/*.dict"
	if len(files) == 0 {
		t.Fatal("no dictionaries")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			data, err := os.ReadFile(file)
			ok(t, err)
			dict, err := parse.Parse(data)
			ok(t, err)
			conn, err := mcu.Open(t.Context(), sim.Start(t, sim.Config{Dictionary: dict}).Connect())
			ok(t, err)
			defer conn.Close()
			ok(t, setUp(t.Context(), conn)) // makes the devices, and calls Apply
		})
	}
}
