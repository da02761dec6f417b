package board

import (
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim/internal/cable"
	"github.com/kgen-project/kgen/runtime/wire"
)

// port is the board's end of the wire, with its two buffers.
type port struct {
	Counts Counts

	cfg *Config
	// Bytes that have arrived wait in received. They move to lent when the firmware starts on them, and
	// unread is the part of lent that it has yet to read.
	received, lent, unread []byte
}

func (p *port) arrive(fromHost *cable.Line, room int) {
	var excess int
	p.received, excess = fromHost.Arrive(p.received, room)
	p.Counts.Overrun += uint64(excess)
}

// hasInput reports whether bytes wait, or the firmware has yet to come to the end of those it has.
func (p *port) hasInput() bool { return len(p.received) > 0 || len(p.lent) > 0 }

// Receive hands the firmware bytes that wait.
func (p *port) Receive(into []byte) int {
	if len(p.unread) == 0 {
		p.lent, p.received = p.received, p.lent[:0]
		p.unread = p.lent
	}
	n := copy(into, p.unread)
	p.unread = p.unread[n:]
	return n
}

// Transmit sends a block, if the transmit buffer has room for it.
func (p *port) Transmit(block []byte) {
	now, content, needs := p.cfg.Clock.Now(), cable.Content(block), len(block)
	if p.cfg.OldTransmit {
		if msg, err := p.cfg.Binding.Peek(content); err == nil {
			needs = max(needs, longestBlock(msg))
		}
	}
	if p.fitsAt(needs) <= now {
		p.cfg.ToHost.SendBlock(now, block)
		return
	}
	p.Counts.Dropped++
	if len(content) == 0 && !p.cfg.OldTransmit {
		p.Counts.AckOverruns++
	}
}

// fitsAt returns from when the transmit buffer has room for n bytes, or is empty.
func (p *port) fitsAt(n int) time.Duration {
	if p.cfg.TransmitBuffer <= 0 {
		return 0
	}
	return p.cfg.ToHost.DrainedTo(max(p.cfg.TransmitBuffer-n, 0))
}

// roomAt returns until when the firmware waits for room in the transmit buffer.
func (p *port) roomAt() time.Duration {
	if !p.cfg.WaitsForRoom {
		return 0
	}
	return p.fitsAt(wire.MaxBlock + wire.MinBlock)
}

// longestBlock returns the length of a block with the longest form of msg.
func longestBlock(msg *parse.Message) int {
	var buf [wire.MaxBlock]byte
	size := wire.MinBlock + len(wire.AppendInt(buf[:0], uint32(msg.ID)))
	for _, p := range msg.Params {
		switch p.Type {
		case parse.Buffer:
			return wire.MaxBlock
		case parse.Uint8:
			size += 2
		case parse.Uint16, parse.Int16:
			size += 3
		default:
			size += 5
		}
	}
	return min(size, wire.MaxBlock)
}
