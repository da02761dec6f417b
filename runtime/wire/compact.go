package wire

// These are for a small chip, on which code costs flash and an int takes four registers.
// They work in place, and count in eight bits, which is enough for a block.

// MaxSmallInt is the largest integer that is sent as the one byte of its value.
const MaxSmallInt = 0x5f

// ShortInt returns the integer that begins with these bytes and its length, if it is from
// 0 to 12287, as most are. Otherwise the length is zero.
func ShortInt(first, second byte) (v uint16, n uint8) {
	if first <= MaxSmallInt {
		return uint16(first), 1
	}
	if first-0x80 <= MaxSmallInt && second < 0x80 {
		return uint16(first-0x80)<<7 | uint16(second), 2
	}
	return 0, 0
}

// ReadInt reads the integer at a place in a block, and returns it with the position after
// it. Unlike [ConsumeInt] it checks nothing: it goes round the array until a byte ends the
// integer, and the caller judges the position. So the array must hold a byte below 0x80,
// as it does with a block's length.
func ReadInt(block *[MaxBlock]byte, at uint8) (v uint32, end uint8) {
	c := block[at%MaxBlock]
	first := c & 0x7f
	if first > MaxSmallInt { // it starts a negative value
		first |= 0x80
	}
	v = uint32(int8(first))
	for end = at + 1; c >= 0x80; end++ {
		c = block[end%MaxBlock]
		v = v<<7 | uint32(c&0x7f)
	}
	return v, end
}

// IntLen returns how many bytes [AppendInt] takes for v.
func IntLen(v uint32) (n uint8) {
	n = 1
	for rest := int32(v) >> 5; rest < -1 || rest > 2; rest >>= 7 {
		n++
	}
	return n
}

// PutInt writes what [AppendInt] appends. The length of dst is [IntLen] of v.
func PutInt(dst []byte, v uint32) {
	var more byte
	for i := uint8(len(dst)); i > 0; i-- {
		dst[i-1] = byte(v)&0x7f | more
		v, more = v>>7, 0x80
	}
}

// SealBlock is [AppendBlock] for a chip, which saves the copy: it writes the header and the
// trailer of a block whose content is in place.
func SealBlock(block []byte, seq uint8) {
	end := uint8(len(block)) - TrailerLen
	block[0], block[1] = byte(len(block)), seqMarker|seq&SeqMask
	crc := CRC(block[:end])
	trailer := (*[TrailerLen]byte)(block[end:])
	trailer[0], trailer[1], trailer[2] = byte(crc>>8), byte(crc), Sync
}
