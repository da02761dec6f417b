//go:build tinygo

package wire

// CRC returns the checksum that blocks carry, CRC-16/MCRF4XX. A chip has no quick way with 64 bits.
func CRC(p []byte) uint16 { return crcByBytes(p) }
