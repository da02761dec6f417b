package wire

import "errors"

// MaxIntLen is the length of the longest integer, in bytes.
const MaxIntLen = 5

// Errors that [ConsumeError] returns.
var (
	ErrTruncated = errors.New("value is cut off by the end of its block")
	ErrOverlong  = errors.New("integer is longer than 5 bytes")
	ErrRange     = errors.New("integer does not fit its type")
)

const (
	lenTruncated = -1
	lenOverlong  = -2
	lenRange     = -3
)

// ConsumeError converts the position from [ConsumeInt], or another such function, to
// an error. It is nil unless that is negative.
func ConsumeError(end int) error {
	switch {
	case end >= 0:
		return nil
	case end == lenOverlong:
		return ErrOverlong
	case end == lenRange:
		return ErrRange
	default:
		return ErrTruncated
	}
}

// AppendInt and ConsumeInt are cut into steps, and a function whose name ends in Or
// takes the next step as a parameter. The compiler counts a call of a parameter as
// cheap, so it inlines them all, and the common lengths take neither a call nor a loop.

// AppendInt appends the shortest form of v, read as an int32 as firmware does.
// Convert a signed value with uint32(v), which extends its sign.
func AppendInt(dst []byte, v uint32) []byte { return appendShortOr(appendFromThree, dst, v) }

// AppendInts appends each of the values as [AppendInt] does.
func AppendInts(dst []byte, values ...uint32) []byte {
	for _, v := range values {
		dst = AppendInt(dst, v)
	}
	return dst
}

// A form of n bytes holds -2^(7n-2) up to 3*2^(7n-2). Adding the lower bound turns
// each range check into one unsigned comparison.
func appendShortOr(long func([]byte, uint32) []byte, dst []byte, v uint32) []byte {
	if v+1<<5 < 1<<7 {
		return append(dst, byte(v)&0x7f)
	}
	if v+1<<12 < 1<<14 {
		return append(dst, byte(v>>7)|0x80, byte(v)&0x7f)
	}
	return long(dst, v)
}

func appendFromThree(dst []byte, v uint32) []byte { return appendThreeOr(appendLong, dst, v) }

func appendThreeOr(long func([]byte, uint32) []byte, dst []byte, v uint32) []byte {
	if v+1<<19 < 1<<21 {
		return append(dst, byte(v>>14)|0x80, byte(v>>7)|0x80, byte(v)&0x7f)
	}
	return long(dst, v)
}

// appendLong is for four bytes or five. Inlined, it would only make an SDK larger.
//
//go:noinline
func appendLong(dst []byte, v uint32) []byte {
	if v+1<<26 >= 1<<28 {
		dst = append(dst, byte(v>>28)|0x80)
	}
	return append(dst, byte(v>>21)|0x80, byte(v>>14)|0x80, byte(v>>7)|0x80, byte(v)&0x7f)
}

// ConsumeInt reads the integer at src[at:], modulo 2^32, and returns it with the
// position after it. That is negative on error, also if at is: so several calls
// need one check. See [ConsumeError].
func ConsumeInt(src []byte, at int) (v uint32, end int) { return endAtFirstOr(fromSecond, src, at) }

// A step reads the rest of an integer, whose earlier bytes have given v.
type step = func(src []byte, at int, v uint32) (uint32, int)

func fromSecond(src []byte, at int, v uint32) (uint32, int) {
	return endAtSecondOr(fromThird, src, at, v)
}

func fromThird(src []byte, at int, v uint32) (uint32, int) {
	return endAtThirdOr(consumeLong, src, at, v)
}

func endAtFirstOr(next step, src []byte, at int) (v uint32, end int) {
	if uint(at) < uint(len(src)) {
		v, end = (uint32(src[at])+0x20)&0x7f-0x20, at+1 // 0x60 to 0x7f start a negative value
		if src[at] >= 0x80 {
			v, end = next(src, end, v)
		}
		return
	}
	return 0, lenTruncated
}

func endAtSecondOr(next step, src []byte, at int, earlier uint32) (v uint32, end int) {
	if uint(at) < uint(len(src)) {
		v, end = earlier<<7+uint32(src[at]), at+1
		if src[at] >= 0x80 {
			v, end = next(src, end, v-0x80)
		}
		return
	}
	return 0, lenTruncated
}

func endAtThirdOr(longer step, src []byte, at int, earlier uint32) (v uint32, end int) {
	if uint(at) < uint(len(src)) && src[at] < 0x80 {
		return earlier<<7 + uint32(src[at]), at + 1
	}
	v, end = longer(src, at, earlier)
	return
}

// consumeLong starts again, for an integer whose third byte, at src[at], is not its
// last. Inlined, it would only take registers from the quick paths.
//
//go:noinline
func consumeLong(src []byte, at int, _ uint32) (uint32, int) { return consumeInLoop(src, at-2) }

// consumeInLoop is ConsumeInt in one piece, for what its steps leave.
func consumeInLoop(src []byte, at int) (v uint32, end int) {
	if uint(at) >= uint(len(src)) {
		return 0, lenTruncated
	}
	c := uint32(src[at])
	v = (c+0x20)&0x7f - 0x20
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
