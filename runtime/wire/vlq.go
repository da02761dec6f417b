package wire

import "errors"

// MaxInt is the length of the longest integer, in bytes.
const MaxInt = 5

// Errors that [ConsumeError] returns.
var (
	ErrTruncated = errors.New("value is cut off by the end of its block")
	ErrOverlong  = errors.New("integer is longer than 5 bytes")
)

const (
	lenTruncated = -1
	lenOverlong  = -2
)

// ConsumeError converts the length from [ConsumeInt] or [ConsumeBytes] to an
// error. It is nil unless n is negative.
func ConsumeError(n int) error {
	switch {
	case n >= 0:
		return nil
	case n == lenOverlong:
		return ErrOverlong
	default:
		return ErrTruncated
	}
}

// AppendInt appends the shortest form of v, read as an int32 as firmware does.
// Convert a signed value with uint32(v), which extends its sign.
func AppendInt(dst []byte, v uint32) []byte {
	// A form of n bytes holds -2^(7n-2) up to 3*2^(7n-2). Adding the lower
	// bound turns each range check into one unsigned comparison.
	switch {
	case v+1<<5 < 1<<7:
		return append(dst, byte(v)&0x7f)
	case v+1<<12 < 1<<14:
		return append(dst, byte(v>>7)|0x80, byte(v)&0x7f)
	case v+1<<19 < 1<<21:
		return append(dst, byte(v>>14)|0x80, byte(v>>7)|0x80, byte(v)&0x7f)
	case v+1<<26 < 1<<28:
		return append(dst, byte(v>>21)|0x80, byte(v>>14)|0x80, byte(v>>7)|0x80, byte(v)&0x7f)
	default:
		return append(dst, byte(v>>28)|0x80, byte(v>>21)|0x80, byte(v>>14)|0x80, byte(v>>7)|0x80, byte(v)&0x7f)
	}
}

// ConsumeInt reads one integer, modulo 2^32, and returns it with its length.
// The length is negative on error: see [ConsumeError].
func ConsumeInt(src []byte) (v uint32, n int) {
	if len(src) == 0 {
		return 0, lenTruncated
	}
	v = uint32(src[0]&0x7f+0x20)&0x7f - 0x20 // 0x60 to 0x7f start a negative value
	for n = 1; src[n-1] >= 0x80; n++ {
		if n == MaxInt {
			return 0, lenOverlong
		}
		if n == len(src) {
			return 0, lenTruncated
		}
		v = v<<7 | uint32(src[n]&0x7f)
	}
	return v, n
}

// AppendBytes appends a buffer: its length, then its bytes. The caller checks
// that the message still fits [MaxContent].
func AppendBytes(dst, v []byte) []byte {
	return append(append(dst, byte(len(v))), v...)
}

// ConsumeBytes reads one buffer, as a slice of src, and returns it with its
// encoded length. The length is negative on error: see [ConsumeError].
func ConsumeBytes(src []byte) (v []byte, n int) {
	if len(src) == 0 || int(src[0]) >= len(src) {
		return nil, lenTruncated
	}
	n = 1 + int(src[0])
	return src[1:n:n], n
}
