package firmware

import "github.com/kgen-project/kgen/runtime/wire"

// link is the firmware's end of the wire. It receives each block into the place where its
// commands are read, so it needs neither the buffers nor the offsets of a [wire.Scanner].
type link struct {
	seq        uint8 // of the block that is expected next
	held       uint8 // how many bytes have been received
	taken      uint8 // how many of those are a good block that has been dealt with, or is running
	running    bool
	discarding bool // after damage, through the next sync byte
	nakked     bool // the current run of damage has had its nak
}

// congestion is what the link knows of a port that is short of room.
type congestion struct {
	waiting  bool  // the latest step found the port congested
	crowding uint8 // how many messages in a row timers have sent into it
}

// abandon gives up the rest of the block. It sends no ack, since the shutdown message carries the new sequence
// number.
func (m *MCU) abandon() { m.link.running, m.disturbed = false, true }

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
	Skipped                  // it passed over a sync byte, or damage that has had its nak
)

// Step does one small piece of the link's work, so that timers can run in between.
// It is for a loop other than [MCU.Run].
func (m *MCU) Step() Outcome {
	l := &m.link
	switch m.congestion.waiting = m.board.Congested(); {
	case m.congestion.waiting:
		return Congested
	case !l.running:
		return m.takeFrame()
	case m.args.done():
		l.running = false
		m.ack()
		return Acked
	}
	m.finish(m.dispatcher.Dispatch(m, m.args.begin(), &m.args))
	if !l.running {
		return Abandoned
	}
	return Ran
}

// hurry runs one command after another, until a timer or the link needs the loop. A flood
// spends its time here, so it is compiled for each dispatcher and is not inlined, which lets it
// keep its values in registers.
//
//go:noinline
func hurry[D Dispatcher](m *MCU, board AlarmBoard, d D) {
	until := m.clock.wakeAt(board.Now())
	board.SetAlarm(until)
	m.disturbed = board.Congested() || !board.Now().Before(until)
	for !m.disturbed && !m.args.done() && !board.Rung() {
		m.finish(d.Dispatch(m, m.args.begin(), &m.args))
		board.FeedWatchdog()
	}
}

// A hurrier is a dispatcher that has its own [hurry].
type hurrier interface{ hurry(*MCU, AlarmBoard) }

// takeFrame receives only as many bytes as it needs to accept or refuse the next block.
func (m *MCU) takeFrame() Outcome {
	l, block := &m.link, &m.args.block
	m.drop(l.taken)
	for {
		if l.held > 0 && (l.discarding || block[0] == wire.Sync) {
			m.dropThroughSync()
			return Skipped
		}
		size, damaged := wire.CheckBlock(block[:l.held])
		switch need := uint8(size); {
		case damaged && l.nakked:
			l.discarding = true
		case damaged:
			l.discarding, l.nakked = true, true
			m.ack()
			return Nakked
		case need <= l.held:
			return m.takeBlock(need)
		default:
			n := uint8(m.board.Receive(block[l.held:need]))
			if n == 0 {
				return Idle
			}
			l.held += n
		}
	}
}

func (m *MCU) takeBlock(size uint8) Outcome {
	l := &m.link
	l.taken, l.nakked = size, false
	if m.args.block[1]&wire.SeqMask != l.seq {
		m.ack()
		return Nakked
	}
	l.seq, l.running = (l.seq+1)&wire.SeqMask, true
	m.args.at, m.args.end = wire.HeaderLen, size-wire.TrailerLen
	return Began
}

func (m *MCU) dropThroughSync() {
	l := &m.link
	var n uint8
	for l.discarding = true; l.discarding && n < l.held; n++ {
		l.discarding = m.args.block[n] != wire.Sync
	}
	m.drop(n)
}

// drop forgets the first n bytes that were received.
func (m *MCU) drop(n uint8) {
	l, block := &m.link, &m.args.block
	if l.held, l.taken = l.held-n, 0; n > 0 && l.held > 0 {
		copy(block[:l.held], block[n:])
	}
}

// Buffered returns how many of the bytes that the port has handed over are yet to be
// acknowledged or discarded. They count towards RECEIVE_WINDOW.
func (m *MCU) Buffered() int {
	if m.link.running {
		return int(m.link.held)
	}
	return int(m.link.held - m.link.taken)
}

// Transmit sends a block of encoded messages, at most [wire.MaxContent] bytes. With
// none it is an ack.
func (m *MCU) Transmit(content []byte) {
	copy(m.reply.buf[wire.HeaderLen:], content)
	m.seal(m.reply.buf[:wire.MinBlock+len(content)])
}

// ack sends an empty block, which is a nak if it acknowledges nothing new.
func (m *MCU) ack() { m.seal(m.reply.buf[:wire.MinBlock]) }

// maxCrowding is how many messages in a row timers may send to a congested port. It is more than the port has room
// for, so that a few reports which come together are not taken for a flood.
const maxCrowding = 32

// crowdsOutCommands reports whether a message must be dropped, because timers keep the port
// congested. No command runs meanwhile, so not even an emergency stop would get through.
func (m *MCU) crowdsOutCommands() bool {
	switch c := &m.congestion; {
	case !m.clock.firing:
	case !c.waiting && !m.board.Congested(): // a step that waits has the first claim to new room
		c.crowding = 0
	case c.crowding < maxCrowding:
		c.crowding++
	default:
		return true
	}
	return false
}

// seal sends a block whose content is in place.
func (m *MCU) seal(block []byte) {
	if m.crowdsOutCommands() {
		return
	}
	wire.SealBlock(block, m.link.seq)
	m.disturbed = true
	m.board.Transmit(block)
}
