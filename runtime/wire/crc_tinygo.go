//go:build tinygo

package wire

// CRC returns the checksum that blocks carry, CRC-16/MCRF4XX. A chip has no room for tables.
func CRC(p []byte) uint16 {
	crc := uint16(crcInitial)
	for _, b := range p {
		crc = crcAfter(crc, b)
	}
	return crc
}
