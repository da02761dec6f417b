package chip_test

import (
	"testing"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/parse"
)

func firmware(t *testing.T, name, reason string) *parse.Dictionary {
	t.Helper()
	dict, err := parse.Parse([]byte(`{"commands": {"get_clock": 2}, "responses": {}, "config": {"MCU": "` + name +
		`"}, "enumerations": {"static_string_id": {"` + reason + `": 2}}}`))
	if err != nil {
		t.Fatal(err)
	}
	return dict
}

func TestAnI2CDriverIsKnownByItsChipAndItsAge(t *testing.T) {
	const today, before = "I2C START NACK", "i2c timeout"
	for _, c := range []struct {
		name, reason string
		tells        bool
		rate         int // for 500 kHz
	}{
		{"atmega328p", today, false, 400_000},
		{"lpc1769", today, false, 100_000},
		{"same51j19a", today, false, 400_000},
		{"same70q20b", today, true, 500_000},
		{"stm32f401xc", today, true, 100_000},
		{"stm32h723xx", today, true, 400_000},
		{"stm32h723xx", before, true, 100_000},
		{"rp2040", today, true, 400_000},
		{"rp2040", before, false, 400_000},
		{"linux", before, true, 500_000},
	} {
		driver := chip.I2COf(firmware(t, c.name, c.reason))
		if driver.Tells() != c.tells || driver.Rate(500_000) != c.rate {
			t.Errorf("%+v has the driver %+v", c, driver)
		}
	}
}

func TestABridgeIsKnownByItsConstant(t *testing.T) {
	for config, want := range map[string]bool{`"CANBUS_BRIDGE": 1`: true, `"CANBUS_BRIDGE": 0`: false, `"CANBUS_FREQUENCY": 1`: false} {
		dict, err := parse.Parse([]byte(`{"commands": {}, "config": {` + config + `}}`))
		if err != nil {
			t.Fatal(err)
		}
		if got := chip.IsCANBridge(dict); got != want {
			t.Errorf("%s: got %v", config, got)
		}
	}
}
