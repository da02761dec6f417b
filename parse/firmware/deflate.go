package firmware

import "encoding/binary"

// mayBeZlibText reports whether p starts as a zlib stream of some text can (RFC 1950
// and 1951). Starting a decompressor takes a thousand times as long, and an image
// can have a header at every other byte.
func mayBeZlibText(p []byte) bool {
	const (
		shortest      = 12 // less than any dictionary, and all that is read here
		presetHistory = 0x20
	)
	if len(p) < shortest || p[0]&0x8f != 0x08 || p[1]&presetHistory != 0 || binary.BigEndian.Uint16(p)%31 != 0 {
		return false
	}
	block := p[2:]
	bits := binary.LittleEndian.Uint64(block)
	final := bits&1 != 0
	switch bits >> 1 & 3 {
	case 0: // stored: a length and its complement
		length := uint16(bits >> 8)
		return length == ^uint16(bits>>24) && (length > 0 || !final)
	case 1: // fixed codes: a literal comes first, or a block that is not the last ends
		const endOfBlock = 0
		if bits>>3&0x7f == endOfBlock {
			return !final
		}
		return bits>>3&0xf != 0 // other codes that start with 0000 copy from what came before
	case 2: // dynamic codes
		return bits>>3&0x1f <= 29 && bits>>8&0x1f <= 29 &&
			isCompleteCode(binary.LittleEndian.Uint64(block[2:])>>1, int(bits>>13&0xf)+4)
	default:
		return false
	}
}

// isCompleteCode reports whether n lengths of three bits each make a Huffman code
// with no code word to spare.
func isCompleteCode(lengths uint64, n int) bool {
	const whole = 1 << 7
	sum := 0
	for range n {
		if length := lengths & 7; length != 0 {
			sum += whole >> length
		}
		lengths >>= 3
	}
	return sum == whole
}
