package wire_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/kgen-project/kgen/runtime/wire"
)

func TestTheFormsForAChipAgreeWithThoseForAHost(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range int32(200_000) {
		v := uint32(i - 20_000) // all that are short, and then some of each length
		if i > 40_000 {
			v = uint32(int32(rng.Uint32()) >> rng.IntN(32))
		}
		want := wire.AppendInt(nil, v)
		var block [wire.MaxBlock]byte
		at := uint8(rng.IntN(wire.MaxContent))
		put := block[at : at+wire.IntLen(v)]
		if wire.PutInt(put, v); !bytes.Equal(put, want) {
			t.Fatalf("%d is put as %x, want %x", v, put, want)
		}
		if got, end := wire.ReadInt(&block, at); got != v || int(end-at) != len(want) {
			t.Fatalf("%x is read as %d in %d bytes", want, got, end-at)
		}
		got, n := wire.ShortInt(block[at], block[at+1])
		if isShort := v < 12288; isShort && (uint32(got) != v || int(n) != len(want)) || !isShort && n != 0 {
			t.Fatalf("%x is short: %d in %d bytes", want, got, n)
		}
	}
}
