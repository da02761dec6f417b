// Package chip is the table of how the families of microcontrollers differ when they run the same command. The
// devices, the runtime and the simulator all read it.
//
//	if chip.Of(dict).NoPullDown { ... }
//
// The facts are from Klipper's drivers. A chip that is not in the table has no known limit.
package chip

import (
	"strings"
	"time"
)

// Watchdog is the least time after which a chip restarts if one command holds its main loop.
const Watchdog = 350 * time.Millisecond

// A Family is what some chips have in common. The zero value is that of an unknown chip.
type Family struct {
	// NoPullDown means that asking for a pull-down gives a shutdown, or something else.
	NoPullDown bool
	// WidePull means that pull_up keeps all its 32 bits, so 255 is a pull-up. Other chips read
	// 255 as -1, which is a pull-down.
	WidePull bool
	// Slow means a processor of 8 bits, whose timers come too late for a fast software UART.
	Slow bool
	// Conversion is how long each sample of an analog input keeps the converter from the others.
	Conversion time.Duration

	// SPIDivisor is how many ticks of the MCU's clock make the longest bit of hardware SPI. A lower
	// rate gives that one. It is 0 where there is no such limit.
	SPIDivisor int
	// i2c is today's driver of the chip's hardware I2C. If oldI2C is set, it changes that into the driver from
	// before October 2024.
	i2c    I2C
	oldI2C func(*I2C)
}

// Constants finds a firmware's constants, as *parse.Dictionary does.
type Constants interface {
	Text(constant string) (string, bool)
}

// IsCANBridge reports whether a firmware is a USB-to-CAN bridge. Its own messages go by USB, and its
// restart takes the whole bus down.
func IsCANBridge(dict Constants) bool {
	value, declared := dict.Text("CANBUS_BRIDGE")
	return declared && value != "0"
}

// Of returns the family of the chip that a firmware runs on.
func Of(dict Constants) Family {
	name, _ := dict.Text("MCU")
	name = strings.ToLower(name)
	for _, row := range families {
		for prefix := range strings.FieldsSeq(row.prefixes) {
			if strings.HasPrefix(name, prefix) {
				return row.Family
			}
		}
	}
	return Family{}
}

// families is searched from the top, by the beginning of a chip's name.
var families = []struct {
	prefixes string
	Family
}{
	{"atmega at90 lgt8", Family{NoPullDown: true, Slow: true, Conversion: 125 * us, SPIDivisor: 128, i2c: avrI2C}},
	{"lpc176", Family{Conversion: 20 * us, SPIDivisor: 254, i2c: lpcI2C}},
	{"rp2040 rp2350", Family{Conversion: 5 * us, i2c: rp2040I2C, oldI2C: ignoredNACKs}},

	{"sam3x", Family{NoPullDown: true, SPIDivisor: 255, i2c: atsamI2C}},
	{"sam4", Family{SPIDivisor: 255, i2c: atsamI2C}},
	{"same7", Family{SPIDivisor: 510, i2c: atsamI2C}},
	{"samc2 samd2", Family{Conversion: 117 * us, SPIDivisor: 512, i2c: samdI2C}},
	{"samd5 same5", Family{Conversion: 47 * us, SPIDivisor: 1280, i2c: samdI2C}},

	{"stm32f1 stm32f401 gd32 n32", olderSTM32(512)},
	{"stm32f2 stm32f4", olderSTM32(1024)},
	{"stm32f0 stm32g0 stm32l4", newerSTM32(256)},
	{"stm32g4", newerSTM32(512)},
	{"stm32", newerSTM32(1024)},

	{"hc32", Family{NoPullDown: true, WidePull: true}},
	{"ar100", Family{NoPullDown: true}},
}

const us = time.Microsecond

func olderSTM32(spiDivisor int) Family {
	return Family{WidePull: true, Conversion: 20 * us, SPIDivisor: spiDivisor, i2c: olderSTM32I2C}
}

func newerSTM32(spiDivisor int) Family {
	f := olderSTM32(spiDivisor)
	f.i2c, f.oldI2C = newerSTM32I2C, hadOnlyStandard
	return f
}
