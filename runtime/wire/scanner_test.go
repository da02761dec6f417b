package wire_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/kgen-project/kgen/runtime/wire"
)

// scan describes the frames of a stream that arrives in pieces of this size.
func scan(stream []byte, piece int) []string {
	var s wire.Scanner
	var frames []wire.Frame
	drain := func() {
		for f := s.Next(); f != nil; f = s.Next() {
			if f.More {
				frames[len(frames)-1].Len += f.Len
				continue
			}
			f.Content = slices.Clone(f.Content)
			frames = append(frames, *f)
		}
	}
	for p := range slices.Chunk(stream, piece) {
		s.Feed(p)
		drain()
	}
	s.End()
	drain()
	var described []string
	for _, f := range frames {
		if f.Err != nil {
			described = append(described, fmt.Sprintf("%d+%d %v", f.Offset, f.Len, f.Err))
		} else {
			described = append(described, fmt.Sprintf("%d+%d #%d %x", f.Offset, f.Len, f.Seq, f.Content))
		}
	}
	return described
}

func TestScannerResynchronises(t *testing.T) {
	const ack, ping = "05118f087e", "0a100a037e7e7ed1e37e"
	for name, tc := range map[string]struct {
		stream string
		want   []string
	}{
		"sync bytes between and inside": {"7e7e" + ping + "7e" + ack, []string{"2+10 #0 0a037e7e7e", "13+5 #1 "}},
		"bad CRC":                       {"05118f097e" + ack, []string{"0+5 " + wire.ErrCRC.Error(), "5+5 #1 "}},
		"noise eats a block":            {"68690d0a" + ack + ack, []string{"0+9 " + wire.ErrLength.Error(), "9+5 #1 "}},
		"bad sequence byte":             {"05218f087e" + ack, []string{"0+5 " + wire.ErrHeader.Error(), "5+5 #1 "}},
		"blocks inside a false one":     {"0c107e" + ack + ack, []string{"0+3 " + wire.ErrNoSync.Error(), "3+5 #1 ", "8+5 #1 "}},
		"blocks behind a cut-off one":   {"40107e" + ack, []string{"0+3 " + wire.ErrCutShort.Error(), "3+5 #1 "}},
		"cut off":                       {ack + "0a100a", []string{"0+5 #1 ", "5+3 " + wire.ErrCutShort.Error()}},
	} {
		for piece := 1; piece <= len(tc.stream); piece++ {
			if got := scan(unhex(t, tc.stream), piece); !slices.Equal(got, tc.want) {
				t.Errorf("%s, in pieces of %d: got %q, want %q", name, piece, got, tc.want)
			}
		}
	}
}

func TestScannerAllocatesNothing(t *testing.T) {
	stream := append(wire.AppendBlock([]byte("noise~"), 3, make([]byte, 59)), wire.Sync)
	var s wire.Scanner
	blocks := 0
	allocs := testing.AllocsPerRun(100, func() {
		for _, p := range [][]byte{stream[:20], stream[20:]} {
			s.Feed(p)
			for f := s.Next(); f != nil; f = s.Next() {
				blocks += len(f.Content) / 59
			}
		}
	})
	if allocs != 0 || blocks != 101 || s.Buffered() != 0 {
		t.Errorf("%v allocations for %d blocks, with %d bytes left", allocs, blocks, s.Buffered())
	}
}

// FuzzScanner checks that how a stream is cut changes nothing, and that enough
// sync bytes get any scanner back in step.
func FuzzScanner(f *testing.F) {
	f.Add(unhex(f, "0c107e05118f087e05118f087e"), uint8(3))
	f.Add(bytes.Repeat([]byte{0x40, 0x10, 0x7e}, 100), uint8(50))
	f.Fuzz(func(t *testing.T, noise []byte, piece uint8) {
		stream := wire.AppendBlock(slices.Concat(noise, bytes.Repeat([]byte{wire.Sync}, wire.MaxBlock)), 9, []byte{0xab})
		whole, cut := scan(stream, len(stream)), scan(stream, int(piece)+1)
		if !slices.Equal(whole, cut) {
			t.Fatalf("whole: %q\nin pieces: %q", whole, cut)
		}
		if want := fmt.Sprintf("%d+6 #9 ab", len(stream)-6); whole[len(whole)-1] != want {
			t.Fatalf("the last frame is %q, want %q", whole[len(whole)-1], want)
		}
	})
}
