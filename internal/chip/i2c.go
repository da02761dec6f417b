package chip

import (
	"math"
	"time"
)

// The usual rates of I2C, in Hz.
const (
	StandardI2C = 100_000
	fastI2C     = 400_000
	fastPlusI2C = 1_000_000
)

// I2CByteBits is how many periods of the clock a byte takes, with its acknowledgement.
const I2CByteBits = 9

// A Silence is what an I2C driver does when no chip answers.
type Silence uint8

// The kinds of [Silence].
const (
	// Reports gives a status, or a shutdown in firmware that has none.
	Reports Silence = iota
	// ShutsDown shuts the MCU down.
	ShutsDown
	// Invents reports success, with made-up bytes.
	Invents
	// Hangs lets a write succeed. A read waits until the driver's deadline or the MCU's watchdog.
	Hangs
)

// An I2C is a driver of I2C in hardware. The zero value has no limits, as is right for one in software.
type I2C struct {
	// Silence is what it does when no chip answers.
	Silence Silence
	// Rates are those that it has, lowest first. It takes the highest that is not above the one
	// asked for, or else the lowest. With none, it takes any.
	Rates []int
	// MaxRate, unless 0, is the rate above which it shuts the MCU down.
	MaxRate int
	// Deadline, unless 0, is how long the bytes of a transfer may take.
	Deadline time.Duration
	// InventsLate means that a read which passes the deadline succeeds, with made-up bytes from there on.
	InventsLate bool
	// MaxBeforeRead, unless 0, is the most bytes that it writes before a read. More are a shutdown.
	MaxBeforeRead int
	// SkipsEmpty means that a transfer of no bytes succeeds whether or not a chip answers.
	SkipsEmpty bool
	// NoRead means that any read is a shutdown.
	NoRead bool
	// SDAFirst means that the constant with a bus's pins lists SDA and then SCL, and not the reverse.
	SDAFirst bool
}

// Drivers give a transfer 5 ms, of which its start, its stop and the gaps between bytes take some.
const deadline, avrDeadline = 4900 * time.Microsecond, 4500 * time.Microsecond

var (
	avrI2C   = I2C{Silence: Invents, Rates: []int{StandardI2C, fastI2C}, Deadline: avrDeadline}
	lpcI2C   = I2C{Silence: Invents, Rates: []int{StandardI2C}, Deadline: deadline}
	samdI2C  = I2C{Silence: Hangs, Rates: []int{StandardI2C, fastI2C}}
	atsamI2C = I2C{Silence: ShutsDown, MaxRate: fastI2C, Deadline: deadline, MaxBeforeRead: 3, SkipsEmpty: true}

	olderSTM32I2C = I2C{Rates: []int{StandardI2C}, Deadline: deadline, InventsLate: true}
	newerSTM32I2C = I2C{Rates: []int{StandardI2C, fastI2C}, Deadline: deadline, SkipsEmpty: true}
	rp2040I2C     = I2C{
		Rates: []int{StandardI2C, fastI2C, fastPlusI2C}, Deadline: deadline, SkipsEmpty: true, SDAFirst: true,
	}
)

// An Enumeration is a pointer to the names that a firmware has for some values.
type Enumeration interface {
	comparable
	Value(name string) (uint32, bool)
}

// A Dictionary finds a firmware's constants and enumerations, as *parse.Dictionary does.
type Dictionary[E Enumeration] interface {
	Constants
	Enumeration(name string) E
}

// I2COf returns the driver of a firmware's hardware I2C. Its reasons for a shutdown tell its age.
func I2COf[E Enumeration](dict Dictionary[E]) I2C {
	says := func(reason string) (found bool) {
		var none E
		if reasons := dict.Enumeration("static_string_id"); reasons != none {
			_, found = reasons.Value(reason)
		}
		return found
	}
	family := Of(dict)
	driver := family.i2c
	if family.oldI2C != nil && !says("I2C START NACK") {
		family.oldI2C(&driver)
	}
	driver.NoRead = says("i2c_read not supported on stm32") || says("i2c_read not supported on avr")
	return driver
}

func ignoredNACKs(d *I2C)    { d.Silence = Hangs }
func hadOnlyStandard(d *I2C) { d.Rates = []int{StandardI2C} }

// Tells reports whether the host learns that no chip has answered.
func (d I2C) Tells() bool { return d.Silence == Reports || d.Silence == ShutsDown }

// Rate returns the rate at which the bus runs when it is asked for one.
func (d I2C) Rate(asked int) int {
	rate := asked
	for i, has := range d.Rates {
		if i == 0 || has <= asked {
			rate = has
		}
	}
	return rate
}

// MaxBytes returns the most that [I2CBytes] may be within the deadline, when the bus is asked for a rate.
func (d I2C) MaxBytes(asked int) int {
	if d.Deadline == 0 {
		return math.MaxInt
	}
	return int(int64(d.Deadline) * int64(d.Rate(asked)) / int64(time.Second) / I2CByteBits)
}

// I2CBytes returns how many bytes a transfer puts on the bus, with the chip's address before each part.
func I2CBytes(write, read int) int {
	if write > 0 && read > 0 {
		return write + read + 2
	}
	return write + read + 1
}
