package sim

import (
	"fmt"

	"github.com/kgen-project/kgen/runtime/sim/internal/chips"
	"github.com/kgen-project/kgen/runtime/sim/internal/world"
)

// AttachSPI puts a device behind a chip-select pin, or with "" on a bus that has
// none. For each transfer, device gets the bytes sent and overwrites them with its
// answer. It runs as a handler does. Where there is no device, the host reads zeros.
func (m *MCU) AttachSPI(pin string, device func(data []byte)) error {
	return m.attachSPI(pin, device, nil)
}

// attachSPI also takes the accelerometer that the device is, or nil.
func (m *MCU) attachSPI(pin string, device func(data []byte), accelerometer *chips.ADXL345) error {
	var cs *world.Pin
	if pin != "" {
		named, err := m.Pin(pin)
		if err != nil {
			return err
		}
		cs = named.pin
	}
	m.enter()
	defer m.leave()
	m.world.SPI[cs], m.world.Accelerometers[cs] = device, accelerometer
	return nil
}

// AttachI2C puts a device at a 7-bit address on the bus with this name, or with ""
// on every bus, software ones too. For each transfer, device gets the bytes written
// and fills read; an error is a NACK. It runs as a handler does. An address with no
// device is not acknowledged, and the board makes of that what its chip's driver does:
// the hardware bus of an AVR, for one, reports success.
func (m *MCU) AttachI2C(bus string, address uint8, device func(write, read []byte) error) error {
	if address > world.MaxI2CAddress {
		return fmt.Errorf("I2C address %#x has more than 7 bits; leave out the read/write bit", address)
	}
	at := world.I2CAddress{Address: address}
	if bus != "" {
		enumeration := "i2c_bus"
		if dict := m.cfg.Dictionary; dict.Enumeration(enumeration) == nil && dict.Enumeration("bus") != nil {
			enumeration = "bus"
		}
		var err error
		if at.Bus, err = valueOf(m.cfg.Dictionary, enumeration, bus); err != nil {
			return err
		}
		at.HasBus = true
	}
	m.enter()
	defer m.leave()
	m.world.I2C[at] = device
	return nil
}
