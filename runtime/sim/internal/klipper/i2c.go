package klipper

import (
	"errors"
	"math"

	"github.com/kgen-project/kgen/internal/chip"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// The reasons of particular chips' drivers.
const (
	i2cLongRegister firmware.Reason = "Addresses larger than 3 bytes are not supported"
	i2cNoRead       firmware.Reason = "i2c_read not supported on stm32"
	i2cTimeout      firmware.Reason = "I2C Timeout"
	invalidI2CRate  firmware.Reason = "Invalid i2c_setup parameters!"
)

var i2cDevices = peripheral{
	configs: []behaviour{{"config_i2c oid", func(m *Model, c command) error {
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
	m      *Model
	at     world.I2CAddress
	driver chip.I2C
	rate   int   // that a hardware bus was asked for
	period int64 // of a software bus's clock, in ticks
	read   [256]byte
}

func (d *i2cDevice) setBus(c command) error {
	switch {
	case !c.exists("i2c_bus"):
		return invalidI2CBus
	case !c.exists("scl_pin") || !c.exists("sda_pin"):
		return firmware.ErrNotOutput
	}
	d.at = world.I2CAddress{HasBus: c.has("i2c_bus") || c.has("bus"), Bus: c.int("i2c_bus"), Address: c.byte("address")}
	if c.has("addr") { // the oldest names
		d.at.Bus, d.at.Address = c.int("bus"), c.byte("addr")
	}
	d.at.Address &= world.MaxI2CAddress
	d.driver, d.period = chip.I2C{}, 2*int64(c.int("pulse_ticks"))
	if !d.at.HasBus {
		return nil
	}
	d.driver, d.rate = chip.I2COf(d.m.dict), int(min(c.int("rate"), math.MaxInt32))
	if d.driver.MaxRate > 0 && d.rate > d.driver.MaxRate {
		return invalidI2CRate
	}
	return d.m.checkSercom(d.at.Bus, "tx", "clk")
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
	device := d.m.World.I2C[d.at]
	if device == nil {
		device = d.m.World.I2C[world.I2CAddress{Address: d.at.Address}]
	}
	if device == nil {
		return i2cStartNack
	}
	if goesOn := d.m.outside(func() { err = device(write, read) }); !goesOn || err != nil {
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

// invent fills in the bytes that a driver reads when no chip drives the line.
func invent(read []byte) {
	for i := range read {
		read[i] = 0xff
	}
}

func (d *i2cDevice) transfer(c command) error {
	m, before, status := d.m, d.m.board.Interruptions(), "SUCCESS"
	read, err := d.exchange(c.bytes("write"), c.byte("read_len"))
	switch {
	case m.board.Interruptions() != before:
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
	if statuses := m.dict.Enumeration("i2c_bus_status"); statuses != nil {
		if v, ok := statuses.Value(status); ok {
			code.int = v
		}
	}
	m.respond("i2c_response", num("oid", uint32(c.oid())), code, data("response", read))
	return nil
}

func (*i2cDevice) halt() {}
