//go:build !tinygo

package wire

import "encoding/binary"

// CRC returns the checksum that blocks carry, CRC-16/MCRF4XX.
//
// That is the remainder of a long division by P = x¹⁶+x¹²+x⁵+1, with the lowest bit first. To divide by
// a power of P beforehand does not change it, and squaring only doubles the exponents. So P⁸ takes off a
// word at a time with a few shifts, P⁴ the last but one, and P the last. No table is needed.
func CRC(p []byte) uint16 {
	if len(p) < 8 {
		return crcByBytes(p)
	}
	// The odd bytes go first, behind zeros, which do not change a remainder.
	odd := uint(len(p)) % 8
	word := (binary.LittleEndian.Uint64(p) ^ crcInitial) << (64 - 8*odd)
	next := binary.LittleEndian.Uint64(p[odd:]) ^ crcInitial>>(8*odd)

	// Each step turns a word into its quotient, and subtracts the rest of the product from what follows.
	for i, last := int(odd)+8, len(p)-8; i <= last; i += 8 {
		word ^= word << 32
		word, next = next^word>>32^word<<24, binary.LittleEndian.Uint64(p[i:i+8])^word>>40^word
	}
	word = quotientByP4(word)
	word = next ^ word ^ word>>20 ^ word>>48

	word ^= word<<4 ^ word<<11 ^ word<<16 // times P,
	word ^= word<<8 ^ word<<22 ^ word<<32 // and P²
	word = quotientByP4(word)
	return uint16(word>>48 ^ word>>53 ^ word>>60)
}

// quotientByP4 multiplies by P⁴ and P⁸. That divides by P⁴, since P¹⁶ leaves a word as it is.
func quotientByP4(word uint64) uint64 {
	word ^= word<<16 ^ word<<44
	return word ^ word<<32
}
