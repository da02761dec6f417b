package cable

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/kgen-project/kgen/runtime/wire"
)

func goodBlocks(stream []byte) (n int) {
	var scanner wire.Scanner
	scanner.Feed(stream)
	scanner.End()
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		if f.Err == nil {
			n++
		}
	}
	return n
}

func TestCorruptionNeverLeavesAGoodBlock(t *testing.T) {
	d := damager{noise: rand.New(rand.NewPCG(1, 2))}
	var stream []byte
	for i := range 300000 {
		stream, _ = d.pass(stream, wire.AppendBlock(nil, uint8(i), wire.AppendInt(nil, uint32(i))), true, math.MaxInt)
	}
	if n := goodBlocks(stream); n != 0 || len(stream) < 300000*7 {
		t.Errorf("%d good blocks in %d bytes, want none in all that was sent", n, len(stream))
	}
}

func TestNeighbouringBytesNeverForgeABlock(t *testing.T) {
	block := wire.AppendBlock(nil, 0, []byte("forged"))
	head, tail := block[:4], block[4:]
	for name, c := range map[string]struct {
		sendHead func(*damager) []byte
		want     int
	}{
		"sent in two pieces": {func(d *damager) []byte {
			stream, _ := d.pass(nil, head, false, math.MaxInt)
			return stream
		}, 1},
		"a loss between": {func(d *damager) []byte {
			stream, _ := d.pass(nil, head, false, math.MaxInt)
			d.markGap()
			return stream
		}, 0},
		"an overrun between": {func(d *damager) []byte {
			stream, _ := d.pass(nil, append(bytes.Clone(head), "cut off"...), false, len(head))
			return stream
		}, 0},
	} {
		d := damager{noise: rand.New(rand.NewPCG(1, 2))}
		if stream, _ := d.pass(c.sendHead(&d), tail, false, math.MaxInt); goodBlocks(stream) != c.want {
			t.Errorf("%s: %d good blocks in %x, want %d", name, goodBlocks(stream), stream, c.want)
		}
	}
}
