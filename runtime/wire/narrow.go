package wire

// ConsumeUint8 is [ConsumeInt] for a value that a uint8 must hold.
func ConsumeUint8(src []byte, at int) (v uint8, end int) { return smallOr(anyUint8, src, at) }

// ConsumeUint16 is [ConsumeInt] for a value that a uint16 must hold.
func ConsumeUint16(src []byte, at int) (v uint16, end int) { return smallOr(anyUint16, src, at) }

// ConsumeInt16 is [ConsumeInt] for a value that an int16 must hold.
func ConsumeInt16(src []byte, at int) (v int16, end int) {
	// The add of one step says nothing of how long the next one's is, and a branch that
	// the processor guesses wrong costs more than this: read three bytes, as many as an
	// int16 takes, and shift out those that belong to what follows.
	if at >= 0 && at < len(src)-2 {
		a, b, c := int32(src[at]), int32(src[at+1]), int32(src[at+2])
		more := a>>7 + (a&b)>>7
		all := ((a+0x20)&0x7f-0x20)<<14 | (b&0x7f)<<7 | c&0x7f
		if v := all >> (uint(14-7*more) % 32); a&b&c < 0x80 && v == int32(int16(v)) {
			return int16(v), at + 1 + int(more)
		}
	}
	return narrow[int16](consumeInLoop, src, at)
}

// ConsumeInt32 is [ConsumeInt] for a signed value.
func ConsumeInt32(src []byte, at int) (v int32, end int) { return narrow[int32](ConsumeInt, src, at) }

// smallOr reads a value from 0 to 95, which needs no check of its range.
func smallOr[T uint8 | uint16](other func([]byte, int) (T, int), src []byte, at int) (v T, end int) {
	if uint(at) < uint(len(src)) && src[at] < 0x60 {
		return T(src[at]), at + 1
	}
	v, end = other(src, at)
	return
}

// anyUint8 is seldom needed, as most such values are oids and flags.
//
//go:noinline
func anyUint8(src []byte, at int) (uint8, int) { return narrow[uint8](ConsumeInt, src, at) }

func anyUint16(src []byte, at int) (uint16, int) { return narrow[uint16](ConsumeInt, src, at) }

// narrow is given ConsumeInt as a parameter so that both are inlined.
func narrow[T uint8 | uint16 | int16 | int32](read func([]byte, int) (uint32, int), src []byte, at int) (T, int) {
	v, end := read(src, at)
	if uint32(T(v)) != v {
		return 0, lenRange
	}
	return T(v), end
}

// AppendInt16 is [AppendInt] for an int16, without a branch on its length: see [ConsumeInt16].
func AppendInt16(dst []byte, v int16) []byte {
	if cap(dst)-len(dst) < 3 {
		return AppendInt(dst, uint32(v))
	}
	u, room := uint32(v), (*[3]byte)(dst[len(dst):cap(dst)])
	two, three := bit(u+1<<5 >= 1<<7), bit(u+1<<12 >= 1<<14)
	// A byte that the value does not need is overwritten by the next.
	room[0] = byte(u>>14) | 0x80
	room[three] = byte(u>>7) | 0x80
	room[two+three] = byte(u) & 0x7f
	return dst[:len(dst)+1+two+three]
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
