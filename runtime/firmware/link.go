package firmware

import "github.com/kgen-project/kgen/runtime/wire"

// link is the firmware's end of the wire.
type link struct {
	seq     uint8 // of the block that is expected next
	nakked  bool  // the current run of damage has had its nak
	running uint8 // the length of the block that is being run, or zero
	scanner wire.Scanner
}

// abandon gives up the rest of the block, which gets no ack: the news of the shutdown
// carries its number.
func (l *link) abandon() { l.running = 0 }

// An Outcome is what one [MCU.Step] did.
type Outcome uint8

// The outcomes of a step.
const (
	Idle      Outcome = iota // nothing, until more bytes arrive
	Congested                // nothing, until the port has room
	Began                    // it took the next block
	Ran                      // it ran a command, or refused it in a shutdown
	Abandoned                // it ran a command that ended the block with a shutdown or a reset
	Acked                    // it came to the end of the block
	Nakked                   // it refused damage, or a block that is out of order
	Skipped                  // it passed over more of the damage that has had its nak
)

// Step does one small piece of the link's work, so that timers can run in between.
// It is for a loop other than [MCU.Run].
func (m *MCU) Step() Outcome {
	l := &m.link
	switch {
	case m.board.Congested():
		return Congested
	case l.running == 0:
		return m.takeFrame()
	case m.args.done():
		l.running = 0
		m.Transmit(nil)
		return Acked
	}
	m.finish(m.dispatcher.Dispatch(m, m.args.begin(), &m.args))
	if l.running == 0 {
		return Abandoned
	}
	return Ran
}

func (m *MCU) takeFrame() Outcome {
	l := &m.link
	f := l.scanner.Next()
	for f == nil {
		received := m.board.Receive()
		if len(received) == 0 {
			return Idle
		}
		l.scanner.Feed(received)
		f = l.scanner.Next()
	}
	damaged, nakked := f.Err != nil, l.nakked
	l.nakked = damaged
	switch {
	case damaged && nakked:
		return Skipped
	case damaged || f.Seq != l.seq:
		m.Transmit(nil)
		return Nakked
	}
	l.seq, l.running = (l.seq+1)&wire.SeqMask, uint8(f.Len)
	m.args.load(f.Content)
	return Began
}

// Buffered returns how many of the bytes that the port has handed over are yet to be
// acknowledged or discarded. They count towards RECEIVE_WINDOW.
func (m *MCU) Buffered() int { return m.link.scanner.Buffered() + int(m.link.running) }

// Transmit sends a block of encoded messages, at most [wire.MaxContent] bytes. With
// none it is an ack.
func (m *MCU) Transmit(content []byte) {
	m.board.Transmit(wire.AppendBlock(m.reply.buf[:0], m.link.seq, content))
}
