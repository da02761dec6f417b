//go:build tinygo

package serial

import (
	"runtime/volatile"

	"github.com/kgen-project/kgen/runtime/wire"
)

const outboxSize = 128

// An Outbox holds blocks for a UART, which may take them in its interrupt.
type Outbox struct {
	head, tail volatile.Register8 // they count the bytes that came and went, modulo 256
	bytes      [outboxSize]volatile.Register8
}

func (o *Outbox) room() uint8 { return outboxSize - (o.head.Get() - o.tail.Get()) }

// Congested reports whether there is no room for the longest block and an ack.
func (o *Outbox) Congested() bool { return o.room() < wire.MaxBlock+wire.MinBlock }

// Empty reports whether all has been taken.
func (o *Outbox) Empty() bool { return o.head.Get() == o.tail.Get() }

// Begin sends a sync byte. The host may hold half a block from before a reset, or the text of a panic, and would
// otherwise discard the first new block with that.
func (o *Outbox) Begin() {
	o.bytes[0].Set(wire.Sync)
	o.head.Set(1)
}

// Put adds a whole block, or drops it if there is no room.
func (o *Outbox) Put(block []byte) {
	n := uint8(len(block))
	if n > o.room() {
		return
	}
	head := o.head.Get()
	for i := range n {
		o.bytes[(head+i)%outboxSize].Set(block[i])
	}
	o.head.Set(head + n)
}

// Take removes the oldest byte of an outbox that is not empty.
func (o *Outbox) Take() byte {
	tail := o.tail.Get()
	b := o.bytes[tail%outboxSize].Get()
	o.tail.Set(tail + 1)
	return b
}
