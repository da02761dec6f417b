package sim

import (
	"encoding/binary"
	"math"
	"time"
)

// An ADXL345 is that accelerometer, on SPI. The zero value keeps perfect time and lies
// still, face up. It has the chip's rates and ranges, and a FIFO that overflows during an
// [MCU.Stall]. At full resolution a g is 265 counts on x and y and 256 on z, as at 3.3 V.
type ADXL345 struct {
	// Drift is how fast the chip's own oscillator runs, in parts per million; negative is slow.
	Drift float64
	// Acceleration returns what the chip measures at this time, in m/s². NaN stands for
	// a glitch on the bus, which firmware marks as a bad sample. Acceleration must not
	// block or call the simulator.
	Acceleration func(at time.Time) (x, y, z float64)
}

// AttachADXL345 puts the chip, just powered up, where [MCU.AttachSPI] would put a device.
func (m *MCU) AttachADXL345(pin string, chip ADXL345) error {
	if err := checkDrift(chip.Drift); err != nil {
		return err
	}
	a := &adxl345{ADXL345: chip, sampler: sampler{m: m}}
	a.registers[adxlID], a.registers[adxlRate] = 0xe5, 0x0a
	return m.attachSPI(pin, a.transfer, a)
}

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

type adxl345 struct {
	ADXL345
	sampler
	registers [adxlRegisters]byte
}

func (a *adxl345) transfer(buf []byte) {
	if len(buf) == 0 {
		return
	}
	a.m.enter()
	defer a.m.leave()
	head, register := buf[0], buf[0]%adxlRegisters
	a.registers[adxlFIFOStatus] = byte(a.waiting())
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

func (a *adxl345) write(register, value byte) {
	if register == adxlID || register >= adxlData && register != adxlFIFO || value == a.registers[register] {
		return
	}
	if register == adxlFIFO && (value&adxlFIFOMode == 0 || !a.hasFIFO()) {
		a.sampler.waiting()
		a.times.clear()
	}
	a.registers[register] = value
	if register == adxlRate || register == adxlPower {
		var rate float64
		if a.registers[adxlPower]&adxlMeasure != 0 {
			rate = math.Ldexp(3200, int(a.registers[adxlRate]&0x0f)-0x0f) * (1 + a.Drift/1e6)
		}
		a.setRate(rate)
	}
}

func (a *adxl345) hasFIFO() bool { return a.registers[adxlFIFO]&adxlFIFOMode != 0 }

func (a *adxl345) waiting() int {
	if !a.hasFIFO() {
		return 0
	}
	return a.sampler.waiting()
}

// latch moves the next sample into the data registers, which keep the last one if
// there is none. It returns false for a glitch.
func (a *adxl345) latch() bool {
	if a.sampler.waiting() == 0 {
		return true
	}
	at := a.take()
	for !a.hasFIFO() && a.times.len > 0 {
		at = a.take()
	}
	x, y, z := 0.0, 0.0, gravity
	if a.Acceleration != nil {
		x, y, z = a.Acceleration(at)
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

func (*adxl345) sampleSize() int { return 5 }

func (a *adxl345) started(scheduled bool) {
	if scheduled {
		a.write(adxlPower, adxlMeasure)
	}
}

func (a *adxl345) stopped(scheduled bool) {
	if scheduled {
		a.write(adxlPower, 0)
	}
}

// appendSample appends three values of 13 bits, as firmware packs them: their low
// bytes, and then the high five bits of x and of y, with those of z shared out above them.
func (a *adxl345) appendSample(dst []byte) []byte {
	if !a.latch() || a.registers[adxlFIFO] != adxlStreaming {
		return append(dst, 0xff, 0xff, 0xff, 0xff, 0xff)
	}
	r := a.registers[adxlData:]
	xHigh, yHigh, zHigh := r[1]&0x1f, r[3]&0x1f, r[5]&0x1f
	return append(dst, r[0], r[2], r[4], xHigh|zHigh&0x07<<5, yHigh|zHigh>>3<<5)
}
