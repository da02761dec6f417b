package chips

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A TMC is a TMC2209 stepper driver on a UART. It checks each datagram's CRC, and
// counts the writes that it accepts in its register IFCNT. Its registers drive nothing.
type TMC struct {
	// Tamper, if set, sees each datagram that reaches or leaves the chip, and may damage it.
	Tamper func(datagram []byte)

	address   uint8
	registers [tmcRegisters]uint32
	buf       [tmcLong]byte
}

// TMCAddresses is how many drivers can share one wire.
const TMCAddresses = 4

const (
	tmcRegisters = 0x80

	// A datagram is tmcSync, an address, a register, maybe its value, and a CRC.
	tmcShort, tmcLong = 4, 8
	tmcSync           = 0x05 // the high four bits are not checked
	tmcHost           = 0xff // the address of a reply
	tmcWrite          = 0x80 // with the register

	tmcGCONF, tmcGSTAT, tmcIFCNT, tmcIOIN = 0x00, 0x01, 0x02, 0x06
	tmcCHOPCONF, tmcDRVSTATUS, tmcPWMCONF = 0x6c, 0x6f, 0x70
)

var (
	tmcWriteOnly = []uint8{0x03, 0x04, 0x10, 0x11, 0x13, 0x14, 0x22, 0x40, 0x42}
	tmcReadOnly  = []uint8{tmcIFCNT, 0x05, tmcIOIN, 0x12, 0x41, 0x6a, 0x6b, tmcDRVSTATUS, 0x71, 0x72}
)

// NewTMC returns a driver that has just powered up.
func NewTMC(address uint8) *TMC {
	return &TMC{address: address, registers: [tmcRegisters]uint32{
		tmcGCONF:     0x101,
		tmcGSTAT:     1,          // it has been reset
		tmcIOIN:      0x21 << 24, // its version
		tmcCHOPCONF:  0x10000053,
		tmcDRVSTATUS: 1 << 31, // standing still
		tmcPWMCONF:   0xc10d0024,
	}}
}

// Register returns a register, also one that a host can only write.
func (t *TMC) Register(register uint8) uint32 { return t.registers[register&^tmcWrite] }

// SetRegister sets a register as the chip itself would.
func (t *TMC) SetRegister(register uint8, value uint32) { t.registers[register&^tmcWrite] = value }

// Receive returns the reply to a datagram, if it has one.
func (t *TMC) Receive(datagram []byte) []byte {
	if len(datagram) != tmcShort && len(datagram) != tmcLong {
		return nil
	}
	d := t.buf[:copy(t.buf[:], datagram)]
	if t.Tamper != nil {
		t.Tamper(d)
	}
	register, isWrite, last := d[2]&^tmcWrite, d[2]&tmcWrite != 0, len(d)-1
	if d[0]&0x0f != tmcSync || d[1] != t.address || d[last] != tmcCRC(d[:last]) || isWrite != (len(d) == tmcLong) {
		return nil
	}
	if isWrite {
		t.write(register, binary.BigEndian.Uint32(d[3:]))
		return nil
	}
	value := t.registers[register]
	if slices.Contains(tmcWriteOnly, register) {
		value = 0
	}
	d = binary.BigEndian.AppendUint32(append(d[:0], tmcSync, tmcHost, register), value)
	d = append(d, tmcCRC(d))
	if t.Tamper != nil {
		t.Tamper(d)
	}
	return d
}

func (t *TMC) write(register uint8, value uint32) {
	t.registers[tmcIFCNT] = uint32(uint8(t.registers[tmcIFCNT] + 1))
	switch {
	case register == tmcGSTAT: // a one clears a flag
		t.registers[register] &^= value
	case !slices.Contains(tmcReadOnly, register):
		t.registers[register] = value
	}
}

// tmcCRC is the CRC-8 with the polynomial 0x07, over the bits in their order on the wire.
func tmcCRC(data []byte) (crc byte) {
	for _, b := range data {
		crc ^= bits.Reverse8(b)
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}
