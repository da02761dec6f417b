package goname

import (
	"strings"
	"testing"
)

func TestNamesAreSpelledAsGoSpellsThem(t *testing.T) {
	for name, want := range map[string]string{
		"queue_step": "QueueStep", "oid": "OID", "allocate_oids": "AllocateOIDs", "spi_bus": "SPIBus",
		"i2c_read": "I2CRead", "crc": "CRC", "static_string_id": "StaticStringID", "config_pwm_out": "ConfigPWMOut",
		"get_canbus_id": "GetCANBusID", "can_trigger": "CanTrigger", "RESERVE_PINS_CAN": "ReservePinsCAN",
		"query_adxl345": "QueryADXL345", "ds18b20_result": "DS18B20Result", "config_hx71x": "ConfigHX71X",
		"debug_read16": "DebugRead16", "ch0_1": "Ch0_1", "tick_0": "Tick0", "arg[0]": "Arg0",
		"maxDist": "MaxDist", "Close_num": "CloseNum", "Levelboard": "Levelboard", "type": "Type",
		"CLOCK_FREQ": "ClockFreq", "ADC_MAX": "ADCMax", "MCU": "MCU", "BUS_PINS_i2c1_PB6_PB7": "BusPinsI2C1PB6PB7",
		"PA5": "PA5", "P0.17": "P0_17", "gpiochip0/gpio3": "Gpiochip0GPIO3", "spi1a": "SPI1A", "ldc1612_error:": "LDC1612Error",
		"3d": "X3d", "": "X", "*/": "X", "温度": "U6E29U5EA6", "café": "CafU00E9",
		strings.Repeat("ab_", 100): strings.Repeat("Ab", 32),
	} {
		if got := Exported(name); got != want {
			t.Errorf("Exported(%q) = %s, want %s", name, got, want)
		}
	}
}

// The suffixes are the first bytes of what sha256sum prints for each spelling.
func TestClaimsThatCollideGetSuffixesFromTheirOwnSpelling(t *testing.T) {
	for _, spellings := range [][2]string{{"a", "b"}, {"b", "a"}} {
		s, got := NewScope("Own"), map[string]*string{"a": new(""), "b": new(""), "c": new(""), "d": new("")}
		s.Claim(Claim{"Name", spellings[0], got[spellings[0]]})
		s.Claim(Claim{"Name", spellings[1], got[spellings[1]]})
		s.Claim(Claim{"Own", "c", got["c"]})
		s.Claim(Claim{"Free", "d", got["d"]})
		s.Settle()
		for spelling, want := range map[string]string{"a": "Name_xca978112", "b": "Name_x3e23e816", "c": "Own_x2e7d2c03", "d": "Free"} {
			if *got[spelling] != want {
				t.Errorf("%s got %s, want %s", spelling, *got[spelling], want)
			}
		}

		var contested, held string
		s.Claim(Claim{"Name", "c", &contested})
		s.Claim(Claim{"Free", "a", &held})
		s.Settle()
		if contested != "Name_x2e7d2c03" || held != "Free_xca978112" || *got["d"] != "Free" {
			t.Errorf("a later round got %s and %s, and left %s", contested, held, *got["d"])
		}
	}
}
