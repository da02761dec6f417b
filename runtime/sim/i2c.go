package sim

import (
	"errors"
	"fmt"
	"math"

	"github.com/kgen-project/kgen/internal/chip"
)

// The reasons of particular chips' drivers.
const (
	i2cLongRegister reason = "Addresses larger than 3 bytes are not supported"
	i2cNoRead       reason = "i2c_read not supported on stm32"
	i2cTimeout      reason = "I2C Timeout"
	invalidI2CRate  reason = "Invalid i2c_setup parameters!"
)

// AttachI2C puts a device at a 7-bit address on the bus with this name, or with ""
// on every bus, software ones too. For each transfer, device gets the bytes written
// and fills read; an error is a NACK. It runs as a handler does. An address with no
// device is not acknowledged, and the board makes of that what its chip's driver does:
// the hardware bus of an AVR, for one, reports success.
func (m *MCU) AttachI2C(bus string, address uint8, device func(write, read []byte) error) error {
	if address > maxI2CAddress {
		return fmt.Errorf("I2C address %#x has more than 7 bits; leave out the read/write bit", address)
	}
	at := i2cAddress{address: address}
	if bus != "" {
		enumeration := "i2c_bus"
		if dict := m.cfg.Dictionary; dict.Enumeration(enumeration) == nil && dict.Enumeration("bus") != nil {
			enumeration = "bus"
		}
		var err error
		if at.bus, err = m.valueOf(enumeration, bus); err != nil {
			return err
		}
		at.hasBus = true
	}
	m.enter()
	defer m.leave()
	m.i2c[at] = device
	return nil
}

const maxI2CAddress = 0x7f

type i2cAddress struct {
	hasBus  bool
	bus     uint32
	address uint8
}

var i2cDevices = peripheral{
	configs: []behaviour{{"config_i2c oid", func(m *MCU, c command) error {
		d := &i2cDevice{m: m}
		if err := m.assign(c, d); err != nil {
			return err
		}
		return d.setBus(c) // older firmware has the bus here
	}}},
	commands: []behaviour{
		{"i2c_set_bus oid i2c_bus address", on((*i2cDevice).setBus)},
		{"i2c_set_sw_bus oid address", on((*i2cDevice).setBus)},
		{"i2c_set_software_bus oid address", on((*i2cDevice).setBus)},
		{"i2c_transfer oid write* read_len", on((*i2cDevice).transfer)},

		// Older firmware shuts down where newer reports a status.
		{"i2c_write oid data*", on(func(d *i2cDevice, c command) error {
			_, err := d.exchange(c.bytes("data"), 0)
			return err
		})},
		{"i2c_read oid reg* read_len", on(func(d *i2cDevice, c command) error {
			read, err := d.exchange(c.bytes("reg"), c.byte("read_len"))
			if err == nil {
				d.m.respond("i2c_read_response", num("oid", uint32(c.oid())), data("response", read))
			}
			return err
		})},
	},
}

type i2cDevice struct {
	m      *MCU
	at     i2cAddress
	driver chip.I2C
	rate   int   // that a hardware bus was asked for
	period int64 // of a software bus's clock, in ticks
	read   [256]byte
}

func (d *i2cDevice) setBus(c command) error {
	switch {
	case !exists(c, "i2c_bus"):
		return invalidI2CBus
	case !exists(c, "scl_pin") || !exists(c, "sda_pin"):
		return invalidOutputPin
	}
	d.at = i2cAddress{hasBus: c.has("i2c_bus") || c.has("bus"), bus: c.int("i2c_bus"), address: c.byte("address")}
	if c.has("addr") { // the oldest names
		d.at.bus, d.at.address = c.int("bus"), c.byte("addr")
	}
	d.at.address &= maxI2CAddress
	d.driver, d.period = chip.I2C{}, 2*int64(c.int("pulse_ticks"))
	if !d.at.hasBus {
		return nil
	}
	d.driver, d.rate = chip.I2COf(d.m.cfg.Dictionary), int(min(c.int("rate"), math.MaxInt32))
	if d.driver.MaxRate > 0 && d.rate > d.driver.MaxRate {
		return invalidI2CRate
	}
	return d.m.checkSercom(d.at.bus, "tx", "clk")
}

// exchange runs a transfer as the chip's driver does. It returns n bytes even if it fails.
func (d *i2cDevice) exchange(write []byte, n uint8) (read []byte, err error) {
	read = d.read[:n]
	clear(read)
	driver, size := d.driver, chip.I2CBytes(len(write), len(read))
	switch {
	case n > 0 && driver.NoRead:
		return read, i2cNoRead
	case n > 0 && driver.MaxBeforeRead > 0 && len(write) > driver.MaxBeforeRead:
		return read, i2cLongRegister
	case n == 0 && len(write) == 0 && driver.SkipsEmpty:
		return read, nil
	case !d.m.hold(int64(size) * chip.I2CByteBits * d.period):
		return read, i2cTimeout
	}
	if err := d.ask(write, read); err != nil {
		return read, d.unanswered(read, err)
	}
	late := size - driver.MaxBytes(d.rate)
	switch {
	case late <= 0:
		return read, nil
	case late <= len(read) && driver.InventsLate:
		invent(read[len(read)-late:])
		return read, nil
	}
	return read, i2cTimeout
}

// ask runs what the test has attached.
func (d *i2cDevice) ask(write, read []byte) (err error) {
	device := d.m.i2c[d.at]
	if device == nil {
		device = d.m.i2c[i2cAddress{address: d.at.address}]
	}
	if device == nil {
		return i2cStartNack
	}
	aborts := d.m.aborts
	d.m.outside(func() { err = device(write, read) })
	if err != nil || d.m.aborts != aborts {
		return i2cNack
	}
	return nil
}

// unanswered returns what the driver makes of a NACK.
func (d *i2cDevice) unanswered(read []byte, nack error) error {
	switch {
	case d.driver.Tells():
		return nack
	case d.driver.Silence == chip.Invents || len(read) == 0:
		invent(read)
		return nil
	case d.driver.Deadline == 0:
		d.m.hold(math.MaxInt64)
	}
	return i2cTimeout
}

// invent fills in what a line gives that nothing drives.
func invent(read []byte) {
	for i := range read {
		read[i] = 0xff
	}
}

func (d *i2cDevice) transfer(c command) error {
	m, aborts, status := d.m, d.m.aborts, "SUCCESS"
	read, err := d.exchange(c.bytes("write"), c.byte("read_len"))
	switch {
	case m.aborts != aborts:
		return nil
	case err != nil && d.driver.Silence != chip.Reports: // such a driver has no status but success
		return err
	case errors.Is(err, i2cTimeout):
		status = "BUS_TIMEOUT"
	case errors.Is(err, i2cStartNack):
		status = "START_NACK"
	case err != nil:
		status = "NACK"
	}
	code := flag("i2c_bus_status", err != nil)
	if statuses := m.cfg.Dictionary.Enumeration("i2c_bus_status"); statuses != nil {
		if v, ok := statuses.Value(status); ok {
			code.int = v
		}
	}
	m.respond("i2c_response", num("oid", uint32(c.oid())), code, data("response", read))
	return nil
}

func (*i2cDevice) halt() {}
