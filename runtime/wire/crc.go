package wire

import "encoding/binary"

// crcTables[k][b] is the CRC register after byte b and then k zero bytes.
var crcTables = func() (t [8][256]uint16) {
	for b := range 256 {
		crc := uint16(b)
		for k := range t {
			for range 8 {
				crc = crc>>1 ^ 0x8408*(crc&1)
			}
			t[k][b] = crc
		}
	}
	return t
}()

// CRC returns the checksum that blocks carry, CRC-16/MCRF4XX.
func CRC(p []byte) uint16 {
	const initial = 0xffff
	t := &crcTables
	if len(p) < 8 {
		crc := uint16(initial)
		for _, b := range p {
			crc = crc>>8 ^ t[0][b^byte(crc)]
		}
		return crc
	}
	// Eight bytes a step, of which only two wait for the step before. The odd bytes
	// go first, behind zeros, which leave a register of zero as it is: that saves a
	// loop at the end whose length the processor could not guess.
	odd := uint(len(p)-1)%8 + 1
	word := (binary.LittleEndian.Uint64(p) ^ initial) << ((64 - 8*odd) % 64)
	crc, carry := uint16(0), uint16(uint32(initial)>>(8*min(odd, 2)))
	for p = p[odd:]; ; p = p[8:] {
		lo, hi := uint32(word), uint32(word>>32)
		crc = carry ^ t[0][hi>>24] ^ t[1][byte(hi>>16)] ^ t[2][byte(hi>>8)] ^ t[3][byte(hi)] ^ t[4][lo>>24] ^ t[5][byte(lo>>16)] ^
			(t[6][byte(lo>>8)^byte(crc>>8)] ^ t[7][byte(lo)^byte(crc)])
		if len(p) < 8 {
			return crc
		}
		word, carry = binary.LittleEndian.Uint64(p), 0
	}
}
