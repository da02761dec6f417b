package i2c

import (
	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/internal/safety"
)

// The limits of a bus say which transfers it can take.
type limits struct {
	driver chip.I2C
	rate   int // at which it runs
	bytes  int // the most in a transfer, with the addresses
}

func limitsOf(driver chip.I2C, asked int) limits {
	rate := driver.Rate(asked)
	return limits{driver, rate, min(driver.MaxBytes(asked), feature.HeldBytes(rate, chip.I2CByteBits))}
}

// check returns why the bus cannot write and then read so many bytes, or nil.
func (l limits) check(write, read int) error {
	const inSoftware = "or give the bus's pins as SCL and SDA"
	switch size, driver := chip.I2CBytes(write, read), l.driver; {
	case max(write, read) > MaxTransfer:
		return safety.Errorf("an I2C transfer of %d bytes: the MCU takes at most %d each way; split it",
			max(write, read), MaxTransfer)
	case read > 0 && driver.NoRead:
		return safety.Errorf("this firmware cannot read from I2C, and would shut down: flash a recent Klipper or Kalico")
	case write+read == 0 && driver.SkipsEmpty:
		return safety.Errorf("an I2C transfer of no bytes succeeds on this MCU's own buses even if no chip is there: " +
			"read one byte, " + inSoftware)
	case read > 0 && driver.MaxBeforeRead > 0 && write > driver.MaxBeforeRead:
		return safety.Errorf("an I2C transfer that writes %d bytes before a read: this MCU's own buses take at most %d; "+
			"split it, "+inSoftware, write, driver.MaxBeforeRead)
	case size > l.bytes:
		fix := "split it, or raise the Rate"
		if driver.Deadline > 0 {
			fix = "split it, " + inSoftware
		}
		return safety.Errorf("an I2C transfer of %d bytes in all: at %d Hz the MCU has time for at most %d; %s",
			write+read, l.rate, max(l.bytes-(size-write-read), 0), fix)
	}
	return nil
}
