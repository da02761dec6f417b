package link

import "github.com/kgen-project/kgen/runtime/wire"

// ackSize is what each block costs the MCU's transmit buffer, whatever it holds.
const ackSize = wire.MinBlock

// unasked is the room that is left for what nobody has asked for: a stats
// message, or the news of an emergency stop with its ack.
const unasked = 20

// A transmitBuffer follows how much the MCU may have to send at once. Firmware drops a
// response that does not fit, and since May 2026 it writes an ack past the buffer's end.
//
// An answer counts from when its command leaves until it has arrived. The line may
// have drained it much sooner, but an MCU that was busy runs all blocks in flight at once.
type transmitBuffer struct {
	size int // 0 for no limit
	owed int // answers and acks of the blocks in flight
	late int // answers to blocks that are acknowledged

	refusal uint8 // the answer to each command that is refused; 0 while none is
}

// fits reports whether a command may join a block that is owed so much already.
func (t *transmitBuffer) fits(block int, answer, needs uint8) bool {
	ahead := t.owed + block
	if answer > 0 {
		ahead += t.late
	}
	// The block's ack is sent after the answer, so it does not count against the
	// room that the answer needs.
	return t.size == 0 || ahead+int(answer)+unasked <= t.size && ahead-ackSize+int(needs) <= t.size
}
