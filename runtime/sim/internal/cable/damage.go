package cable

import (
	"math/rand/v2"
	"slices"

	"github.com/kgen-project/kgen/runtime/wire"
)

// A damager corrupts a stream, and sees to it that no damage forges a block: bytes
// with a good CRC that were not sent that way. A forgery can end in a later packet
// than the damage that began it, so the last bytes are remembered.
type damager struct {
	noise *rand.Rand

	recent  []byte // the end of what was delivered, in buf
	suspect int    // a block that starts in recent[:suspect] spans damage
	buf     [2*wire.MaxBlock + 1]byte
}

// redraws is how often damage is drawn again before the packet is lost instead.
const redraws = 16

// markGap notes that the next byte does not follow the last one as it was sent.
func (d *damager) markGap() { d.suspect = len(d.recent) }

// pass appends up to room bytes of a packet to dst, and returns how many did not fit.
func (d *damager) pass(dst, packet []byte, corrupt bool, room int) (_ []byte, excess int) {
	start := len(d.recent)
	for range redraws {
		stream := append(d.buf[:start], packet...)
		suspect := d.suspect
		if corrupt {
			stream = d.corrupt(stream, start)
			suspect = len(stream)
		}
		if excess = max(len(stream)-start-room, 0); excess > 0 {
			stream = stream[:len(stream)-excess]
		}
		if endsBlock(stream, start, suspect) {
			corrupt = true
			continue
		}
		dst = append(dst, stream[start:]...)
		old := max(len(stream)-wire.MaxBlock, 0)
		d.recent, d.suspect = d.buf[:copy(d.buf[:], stream[old:])], max(suspect-old, 0)
		if excess > 0 {
			d.markGap()
		}
		return dst, excess
	}
	d.markGap()
	return dst, 0
}

// corrupt damages stream[start:] in one of the ways that a serial line does.
func (d *damager) corrupt(stream []byte, start int) []byte {
	at := start + d.noise.IntN(len(stream)-start)
	switch d.noise.IntN(5) {
	case 0: // a burst of noise
		for i := range stream[at:min(at+2+d.noise.IntN(7), len(stream))] {
			stream[at+i] ^= byte(1 + d.noise.IntN(255))
		}
	case 1:
		stream = slices.Delete(stream, at, at+1)
	case 2:
		stream = slices.Insert(stream, at, byte(d.noise.Uint32()))
	default:
		stream[at] ^= 1 << d.noise.IntN(8)
	}
	return stream
}

// endsBlock reports whether a good block starts in stream[:suspect] and ends in stream[from:].
func endsBlock(stream []byte, from, suspect int) bool {
	for start := range min(suspect, len(stream)) {
		end := start + int(stream[start])
		if end <= from || end > len(stream) || end-start < wire.MinBlock || stream[end-1] != wire.Sync {
			continue
		}
		var scanner wire.Scanner
		scanner.Feed(stream[start:end])
		if f := scanner.Next(); f != nil && f.Err == nil && f.Offset == 0 {
			return true
		}
	}
	return false
}
