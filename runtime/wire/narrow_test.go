package wire_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/kgen-project/kgen/runtime/wire"
)

func requireNarrow[T uint8 | uint16 | int16 | int32](t *testing.T, consume func([]byte, int) (T, int), lo, hi int64) {
	t.Helper()
	for want := int64(-70_000); want <= 70_000; want++ {
		encoded := wire.AppendInt([]byte{0xff}, uint32(want))
		// What follows a value, if anything does, must not leak into it.
		for _, after := range []string{"", "\x00", "\xff\xff\xff", "\x7f\x80"} {
			got, end := consume(append(encoded, after...), 1)
			if fits := lo <= want && want <= hi; fits && (int64(got) != want || end != len(encoded)) ||
				!fits && !errors.Is(wire.ConsumeError(end), wire.ErrRange) {
				t.Fatalf("%T: %d before %q is read as %d, up to %d", got, want, after, got, end)
			}
		}
		if _, end := consume(slices.Clip(encoded[:len(encoded)-1]), 1); !errors.Is(wire.ConsumeError(end), wire.ErrTruncated) {
			t.Fatalf("%d without its last byte ends at %d", want, end)
		}
	}
	if got, end := consume([]byte{0x80, 0x80, 0x80, 0x80, 5}, 0); got != 5 || end != 5 {
		t.Errorf("%T: the longest spelling of 5 is read as %d, up to %d", got, got, end)
	}
	if _, end := consume([]byte{1, 1, 1, 1}, -1); end >= 0 {
		t.Errorf("an earlier error was lost: the value ends at %d", end)
	}
}

func TestNarrowIntegersAreReadExactlyOrRefused(t *testing.T) {
	requireNarrow(t, wire.ConsumeUint8, 0, math.MaxUint8)
	requireNarrow(t, wire.ConsumeUint16, 0, math.MaxUint16)
	requireNarrow(t, wire.ConsumeInt16, math.MinInt16, math.MaxInt16)
	requireNarrow(t, wire.ConsumeInt32, math.MinInt32, math.MaxInt32)
}

func TestAnInt16IsAppendedAsAnyIntegerIsAndTouchesNothingBehindIt(t *testing.T) {
	for v := math.MinInt16; v <= math.MaxInt16; v++ {
		want := wire.AppendInt([]byte{0xaa}, uint32(v))
		for room := range 5 {
			buffer := []byte{0xaa, 0xaa, 0xaa, 0xaa, 0xaa}
			got := wire.AppendInt16(buffer[:1:1+room], int16(v))
			if !slices.Equal(got, want) || slices.ContainsFunc(buffer[len(want):], func(b byte) bool { return b != 0xaa }) {
				t.Fatalf("%d with room for %d gives %x in %x, want %x", v, room, got, buffer, want)
			}
		}
	}
}
