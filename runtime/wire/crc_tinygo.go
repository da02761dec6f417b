//go:build tinygo

package wire

// CRC returns the checksum that blocks carry, CRC-16/MCRF4XX. A chip has no room for tables.
func CRC(p []byte) uint16 {
	crc := uint16(crcInitial)
	for i := range uintptr(len(p)) { // an int may be wider than an address
		crc = crcAfter(crc, p[i])
	}
	return crc
}
