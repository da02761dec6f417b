package sim

import (
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// link is the firmware's end of the wire.
type link struct {
	seq          uint8 // of the block that is expected next
	nakked       bool  // the current run of damage has had its nak
	stalledUntil time.Duration

	// Bytes wait in received, and then in scanning, which the scanner reads.
	received, scanning []byte
	scanner            wire.Scanner
	scanned            bool // the scanner needs more input
	running            int  // the length of the block being run, which still takes up room

	// Scratch space.
	args     []codec.Arg
	encoded  []byte
	dropView [wire.MaxContent]byte
}

// occupied returns how much of the receive window is in use.
func (l *link) occupied() int { return len(l.received) + l.scanner.Buffered() + l.running }

func (l *link) ready(now time.Duration) bool {
	return now >= l.stalledUntil && (len(l.received) > 0 || !l.scanned)
}

func (l *link) nextFrame() *wire.Frame {
	if l.scanned {
		l.scanning, l.received = l.received, l.scanning[:0]
		l.scanner.Feed(l.scanning)
	}
	f := l.scanner.Next()
	l.scanned = f == nil
	return f
}

// Stall keeps the MCU from running commands for a time, as if it were busy. Its
// timers go on, and what arrives meanwhile fills the receive window.
func (m *MCU) Stall(d time.Duration) {
	m.enter()
	defer m.leave()
	m.link.stalledUntil = m.now + min(d, maxDelay)
}

func (m *MCU) mainLoop() {
	defer close(m.done)
	m.enter()
	defer m.leave()
	defer m.stop() // in case a handler ends the goroutine, as t.Fatal does

	var content [wire.MaxContent]byte // a restart must not take it from under a handler
	var cmd codec.Untyped
	for !m.closed {
		switch {
		case len(m.deferred) > 0:
			f := m.deferred[0]
			m.deferred = m.deferred[1:]
			m.outside(f)
		case m.link.ready(m.now):
			if f := m.link.nextFrame(); f != nil && m.accept(f) {
				m.runBlock(content[:copy(content[:], f.Content)], &cmd)
			}
		default:
			m.settle()
			if !m.link.ready(m.now) {
				m.hasWork.Wait()
			}
			m.advance()
		}
	}
}

// accept reports whether f is the block to run next, and naks it otherwise.
func (m *MCU) accept(f *wire.Frame) bool {
	l := &m.link
	damaged := f.Err != nil
	if !damaged && f.Seq == l.seq {
		l.seq, l.nakked = (l.seq+1)&wire.SeqMask, false
		return true
	}
	if !damaged || !l.nakked {
		m.counters.Naks++
		m.transmit(nil, 0)
	}
	l.nakked = damaged
	return false
}

func (m *MCU) runBlock(content []byte, cmd *codec.Untyped) {
	aborts, restarts := m.aborts, m.counters.Restarts
	m.link.running = len(content) + wire.MinBlock
	m.board.blocks++
	for len(content) > 0 && m.aborts == aborts && !m.closed {
		if msg, err := m.binding.Peek(content); err != nil || msg.Kind != codec.Command {
			m.shutDown(invalidCommand)
			break
		}
		n, err := cmd.Decode(content, m.binding)
		if err != nil {
			m.shutDown(parserError)
			break
		}
		m.dispatch(command{*cmd}, content[:n])
		content = content[n:]
	}
	m.link.running = 0
	// After a shutdown a board finds the block still in its buffer and naks it,
	// which looks like an ack. The Linux process has lost it, and says nothing.
	if m.aborts == aborts || m.counters.Restarts == restarts && !m.isLinux && !m.board.hung {
		m.transmit(nil, 0)
	}
}

// transmit sends a block, if the transmit buffer has room for it and for reserve bytes.
func (m *MCU) transmit(content []byte, reserve int) {
	var buf [wire.MaxBlock]byte
	block := wire.AppendBlock(buf[:0], m.link.seq, content)
	if size := m.cfg.TransmitBuffer; size > 0 && m.wire.Baud > 0 {
		if m.toHost.busyUntil-m.now > m.wire.duration(size-max(len(block), reserve)) {
			m.counters.Dropped++
			if len(content) == 0 && !m.cfg.OldTransmit {
				m.counters.AckOverruns++
			}
			return
		}
	}
	m.put(&m.toHost, block, &wire.Frame{Seq: m.link.seq, Content: content})
}
