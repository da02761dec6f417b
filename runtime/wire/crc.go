package wire

const crcInitial = 0xffff

// crcAfter returns the CRC register after one more byte: eight rounds of the reflected
// polynomial 0x8408 at once, in steps that suit a chip of eight bits.
func crcAfter(crc uint16, b byte) uint16 {
	x := b ^ byte(crc)
	x ^= x << 4
	return uint16(x^x>>5)<<8 | uint16(byte(crc>>8)^x>>4^x<<3)
}

func crcByBytes(p []byte) uint16 {
	crc := uint16(crcInitial)
	for i := range uintptr(len(p)) { // on a chip, an int may be wider than an address
		crc = crcAfter(crc, p[i])
	}
	return crc
}
