// Package serial has the buffers between a firmware and its chip's UART.
package serial

import "github.com/kgen-project/kgen/runtime/wire"

// Baud is the speed of every board's UART, and what hosts assume.
const Baud = 250000

// An Inbox gathers received bytes until they may hold a block. Handing them over one
// by one would cost the firmware more than the bytes themselves.
type Inbox struct {
	len   uint8
	ready bool
	bytes [wire.MaxBlock]byte
}

// Ready reports whether the bytes end in a sync byte, or fill the inbox.
func (in *Inbox) Ready() bool { return in.ready }

// Put adds a byte to an inbox that is not ready.
func (in *Inbox) Put(b byte) {
	in.bytes[in.len%wire.MaxBlock] = b
	in.len++
	in.ready = b == wire.Sync || in.len == wire.MaxBlock
}

// Take empties an inbox that is ready, and returns its bytes. They stay until the next Put.
func (in *Inbox) Take() []byte {
	if !in.ready {
		return nil
	}
	n := in.len
	in.len, in.ready = 0, false
	return in.bytes[:n]
}
