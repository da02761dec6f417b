package wire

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
	t := &crcTables
	crc := uint16(0xffff)
	// Eight bytes a step: only two of the lookups wait for the previous step.
	for ; len(p) >= 8; p = p[8:] {
		crc = t[5][p[2]] ^ t[4][p[3]] ^ t[3][p[4]] ^ t[2][p[5]] ^ t[1][p[6]] ^ t[0][p[7]] ^
			t[7][p[0]^byte(crc)] ^ t[6][p[1]^byte(crc>>8)]
	}
	for ; len(p) >= 2; p = p[2:] {
		crc = t[1][p[0]^byte(crc)] ^ t[0][p[1]^byte(crc>>8)]
	}
	if len(p) == 1 {
		crc = crc>>8 ^ t[0][p[0]^byte(crc)]
	}
	return crc
}
