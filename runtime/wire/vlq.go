package wire

import "errors"

// MaxIntLen is the length of the longest integer, in bytes.
const MaxIntLen = 5

// Errors that [ConsumeError] returns.
var (
	ErrTruncated = errors.New("value is cut off by the end of its block")
	ErrOverlong  = errors.New("integer is longer than 5 bytes")
)

const (
	lenTruncated = -1
	lenOverlong  = -2
)

// ConsumeError converts the position from [ConsumeInt] or [ConsumeBytes] to an
// error. It is nil unless that is negative.
func ConsumeError(end int) error {
	switch {
	case end >= 0:
		return nil
	case end == lenOverlong:
		return ErrOverlong
	default:
		return ErrTruncated
	}
}

// AppendInt appends the shortest form of v, read as an int32 as firmware does.
// Convert a signed value with uint32(v), which extends its sign.
func AppendInt(dst []byte, v uint32) []byte { return AppendInts(dst, v) }

// AppendInts appends each of the values as [AppendInt] does.
func AppendInts(dst []byte, values ...uint32) []byte {
	for _, v := range values {
		// A form of n bytes holds -2^(7n-2) up to 3*2^(7n-2). Adding the lower
		// bound turns each range check into one unsigned comparison.
		switch last := byte(v) & 0x7f; {
		case v+1<<5 < 1<<7:
			dst = append(dst, last)
		case v+1<<12 < 1<<14:
			dst = append(dst, byte(v>>7)|0x80, last)
		case v+1<<19 < 1<<21:
			dst = append(dst, byte(v>>14)|0x80, byte(v>>7)|0x80, last)
		case v+1<<26 < 1<<28:
			dst = append(dst, byte(v>>21)|0x80, byte(v>>14)|0x80, byte(v>>7)|0x80, last)
		default:
			dst = append(dst, byte(v>>28)|0x80, byte(v>>21)|0x80, byte(v>>14)|0x80, byte(v>>7)|0x80, last)
		}
	}
	return dst
}

// ConsumeInt reads the integer at src[at:], modulo 2^32, and returns it with the
// position after it. That is negative on error, also if at is: so several calls
// need one check. See [ConsumeError].
func ConsumeInt(src []byte, at int) (v uint32, end int) {
	if uint(at) >= uint(len(src)) {
		return 0, lenTruncated
	}
	c := uint32(src[at])
	v = (c+0x20)&0x7f - 0x20 // 0x60 to 0x7f start a negative value
	for end = at + 1; c >= 0x80; end++ {
		if end-at == MaxIntLen {
			return 0, lenOverlong
		}
		if uint(end) >= uint(len(src)) {
			return 0, lenTruncated
		}
		c = uint32(src[end])
		v = v<<7 | c&0x7f
	}
	return v, end
}

// AppendBytes appends a buffer: its length, then its bytes. The caller checks
// that the message still fits [MaxContent].
func AppendBytes(dst, v []byte) []byte {
	return append(append(dst, byte(len(v))), v...)
}

// ConsumeBytes is [ConsumeInt] for a buffer, which it returns as a slice of src.
func ConsumeBytes(src []byte, at int) (v []byte, end int) {
	if uint(at) >= uint(len(src)) || int(src[at]) >= len(src)-at {
		return nil, lenTruncated
	}
	end = at + 1 + int(src[at])
	return src[at+1 : end : end], end
}
