package chips

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

const gravity = 9.80665 // m/s²

var adxlPerG = [...]float64{265, 265, 256}

// The chip's registers, and their bits.
const (
	adxlID         = 0x00
	adxlRate       = 0x2c
	adxlPower      = 0x2d
	adxlFormat     = 0x31
	adxlData       = 0x32 // six bytes
	adxlFIFO       = 0x38
	adxlFIFOStatus = 0x39
	adxlRegisters  = 0x40

	adxlRead, adxlBurst = 0x80, 0x40 // with the register
	adxlMeasure         = 0x08       // of adxlPower
	adxlFullResolution  = 0x08       // of adxlFormat
	adxlFIFOMode        = 0xc0       // of adxlFIFO; zero is no FIFO
	adxlStreaming       = 0x90       // what firmware expects adxlFIFO to be
)

// An ADXL345 is that accelerometer, on SPI. It is a [Source].
type ADXL345 struct {
	drift        float64
	acceleration func(at time.Time) (x, y, z float64)
	registers    [adxlRegisters]byte
	sampler
}

// NewADXL345 returns a chip that has just powered up, whose oscillator runs fast by drift parts
// per million. It measures acceleration, in m/s², or with none lies still.
func NewADXL345(c *clock.Clock, drift float64, acceleration func(at time.Time) (x, y, z float64)) *ADXL345 {
	a := &ADXL345{drift: drift, acceleration: acceleration, sampler: sampler{clock: c}}
	a.registers[adxlID], a.registers[adxlRate] = 0xe5, 0x0a
	return a
}

// Transfer overwrites the bytes that the chip is sent with its answer.
func (a *ADXL345) Transfer(buf []byte) {
	if len(buf) == 0 {
		return
	}
	head, register := buf[0], buf[0]%adxlRegisters
	a.registers[adxlFIFOStatus] = byte(a.Waiting())
	if head&adxlRead != 0 && register >= adxlData && register < adxlFIFO {
		a.latch()
	}
	buf[0] = 0
	for i := 1; i < len(buf); i++ {
		if head&adxlRead != 0 {
			buf[i] = a.registers[register]
		} else {
			a.write(register, buf[i])
			buf[i] = 0
		}
		if head&adxlBurst != 0 {
			register = (register + 1) % adxlRegisters
		}
	}
}

func (a *ADXL345) write(register, value byte) {
	if register == adxlID || register >= adxlData && register != adxlFIFO || value == a.registers[register] {
		return
	}
	if register == adxlFIFO && (value&adxlFIFOMode == 0 || !a.hasFIFO()) {
		a.sampler.Waiting()
		a.times.Clear()
	}
	a.registers[register] = value
	if register == adxlRate || register == adxlPower {
		var rate float64
		if a.registers[adxlPower]&adxlMeasure != 0 {
			rate = math.Ldexp(3200, int(a.registers[adxlRate]&0x0f)-0x0f) * (1 + a.drift/1e6)
		}
		a.setRate(rate)
	}
}

func (a *ADXL345) hasFIFO() bool { return a.registers[adxlFIFO]&adxlFIFOMode != 0 }

// Waiting returns how many samples are in the FIFO.
func (a *ADXL345) Waiting() int {
	if !a.hasFIFO() {
		return 0
	}
	return a.sampler.Waiting()
}

// latch moves the next sample into the data registers, which keep the last one if
// there is none. It returns false for a glitch.
func (a *ADXL345) latch() bool {
	if a.sampler.Waiting() == 0 {
		return true
	}
	at := a.take()
	for !a.hasFIFO() && a.times.Len() > 0 {
		at = a.take()
	}
	x, y, z := 0.0, 0.0, gravity
	if a.acceleration != nil {
		x, y, z = a.acceleration(at)
	}
	if math.IsNaN(x) || math.IsNaN(y) || math.IsNaN(z) {
		return false
	}
	// The range is ±2 g, doubled up to three times. That adds bits, or else coarsens them.
	doublings := int(a.registers[adxlFormat] & 0x03)
	scale, limit := math.Ldexp(1, -doublings), 512.0
	if a.registers[adxlFormat]&adxlFullResolution != 0 {
		scale, limit = 1, math.Ldexp(512, doublings)
	}
	for i, v := range [...]float64{x, y, z} {
		counts := min(max(math.Round(v/gravity*adxlPerG[i]*scale), -limit), limit-1)
		binary.LittleEndian.PutUint16(a.registers[adxlData+2*i:], uint16(int16(counts)))
	}
	return true
}

// SampleSize returns the bytes into which firmware packs a sample.
func (*ADXL345) SampleSize() int { return 5 }

// Started wakes the chip, if the firmware does that.
func (a *ADXL345) Started(scheduled bool) {
	if scheduled {
		a.write(adxlPower, adxlMeasure)
	}
}

// Stopped puts the chip to sleep, if the firmware does that.
func (a *ADXL345) Stopped(scheduled bool) {
	if scheduled {
		a.write(adxlPower, 0)
	}
}

// AppendSample appends three values of 13 bits, as firmware packs them: their low
// bytes, and then the high five bits of x and of y, with those of z shared out above them.
func (a *ADXL345) AppendSample(dst []byte) []byte {
	if !a.latch() || a.registers[adxlFIFO] != adxlStreaming {
		return append(dst, 0xff, 0xff, 0xff, 0xff, 0xff)
	}
	r := a.registers[adxlData:]
	xHigh, yHigh, zHigh := r[1]&0x1f, r[3]&0x1f, r[5]&0x1f
	return append(dst, r[0], r[2], r[4], xHigh|zHigh&0x07<<5, yHigh|zHigh>>3<<5)
}
