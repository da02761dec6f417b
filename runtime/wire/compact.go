package wire

// These are for a small chip, on which code costs flash and an int takes four registers.
// They work in place, and count in eight bits, which is enough for a block.

// MaxSmallInt is the largest integer that is sent as the one byte of its value.
const MaxSmallInt = 0x5f

// ReadInt is [ConsumeInt] in one small loop.
func ReadInt[Position int | int8](src []byte, at Position) (v uint32, end Position) {
	size := Position(len(src))
	if at < 0 || at >= size {
		return 0, lenTruncated
	}
	c := src[at]
	v = uint32(int8((c+0x20)&0x7f) - 0x20) // 0x60 to 0x7f start a negative value
	for end = at + 1; c >= 0x80; end++ {
		if end-at == MaxIntLen {
			return 0, lenOverlong
		}
		if end >= size {
			return 0, lenTruncated
		}
		c = src[end]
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
