//go:build !tinygo

package wire

import "encoding/binary"

// crcTables[k][b] is the CRC register after byte b and then k zero bytes. Wide
// entries behind a pointer let each lookup compile to one instruction.
var crcTables = func() *[8][256]uint32 {
	t := new([8][256]uint32)
	for b := range 256 {
		crc := uint16(b)
		for k := range t {
			crc = crcAfter(crc, 0)
			t[k][b] = uint32(crc)
		}
	}
	return t
}()

// CRC returns the checksum that blocks carry, CRC-16/MCRF4XX.
func CRC(p []byte) uint16 {
	const initial = crcInitial
	t := crcTables
	if len(p) < 8 {
		crc := uint32(initial)
		for _, b := range p {
			crc = crc>>8 ^ t[0][b^byte(crc)]
		}
		return uint16(crc)
	}
	// The odd bytes go first, behind zeros, which leave a register of zero as it is.
	// That saves a loop at the end whose length the processor could not guess.
	odd := len(p) % 8
	var first [8]byte
	binary.LittleEndian.PutUint64(first[:], (binary.LittleEndian.Uint64(p)^initial)<<(64-8*odd))
	crc := initial>>(8*odd) ^ t[6][first[1]] ^ t[5][first[2]] ^ t[4][first[3]] ^ t[3][first[4]] ^ t[2][first[5]] ^ t[1][first[6]] ^ t[0][first[7]]

	// Then eight bytes a step, of which only two wait for the step before.
	for i, last := odd, len(p)-8; i <= last; i += 8 {
		w := (*[8]byte)(p[i : i+8])
		head := crc ^ uint32(binary.LittleEndian.Uint16(w[:]))
		crc = t[5][w[2]] ^ t[4][w[3]] ^ t[3][w[4]] ^ t[2][w[5]] ^ t[1][w[6]] ^ t[0][w[7]] ^
			t[7][byte(head)] ^ t[6][byte(head>>8)]
	}
	return uint16(crc)
}
