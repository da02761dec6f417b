package sim

import (
	"errors"
	"fmt"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim/internal/chips"
)

// A TMC is a TMC2209 stepper driver on a UART. It checks each datagram's CRC, and
// counts the writes that it accepts in its register IFCNT. Its registers drive nothing.
type TMC struct {
	m      *MCU
	driver *chips.TMC
}

// AttachTMC puts a driver, just powered up, at an address from 0 to 3 on the UART that
// receives on the pin with this name. Where there is none, a host reads no bytes.
func (m *MCU) AttachTMC(rxPin string, address uint8) (*TMC, error) {
	if m.cfg.Dictionary.Lookup(parse.Command, "config_tmcuart") == nil {
		return nil, errors.New("the dictionary has no TMC UART; serve one with config_tmcuart, such as the built-in one")
	}
	if address >= chips.TMCAddresses {
		return nil, fmt.Errorf("TMC address %d is not between 0 and %d", address, chips.TMCAddresses-1)
	}
	pin, err := m.Pin(rxPin)
	if err != nil {
		return nil, err
	}
	m.enter()
	defer m.leave()
	onWire := m.world.TMCs[pin.pin]
	onWire[address] = chips.NewTMC(address)
	m.world.TMCs[pin.pin] = onWire
	return &TMC{m, onWire[address]}, nil
}

// Register returns a register, also one that a host can only write. As on the wire,
// the high bit of its number is no part of it.
func (t *TMC) Register(register uint8) uint32 {
	t.m.enter()
	defer t.m.leave()
	return t.driver.Register(register)
}

// SetRegister sets a register as the chip itself would, such as DRV_STATUS when it overheats.
func (t *TMC) SetRegister(register uint8, value uint32) {
	t.m.enter()
	defer t.m.leave()
	t.driver.SetRegister(register, value)
}

// Tamper shows f each datagram that reaches or leaves the chip, and f may damage it as
// noise would. A reply's second byte is 0xff. f must not block or call the simulator.
// Nil makes the wire clean again.
func (t *TMC) Tamper(f func(datagram []byte)) {
	t.m.enter()
	defer t.m.leave()
	t.driver.Tamper = f
}
