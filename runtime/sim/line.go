package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/wire"
)

// A line is one direction of the wire.
type line struct {
	fate                *rand.Rand // decides what happens to a packet
	inFlight            fifo[packet]
	bytes               int           // in flight
	busyUntil           time.Duration // when the last byte has left the sender
	lastArrival         time.Duration
	cutUntil, heldUntil time.Duration
	damager
}

// A packet is a block, or up to a block's length of other bytes.
type packet struct {
	arrival                  time.Duration
	lost, corrupt, duplicate bool
	len                      uint8
	data                     [wire.MaxBlock]byte
}

func (l *line) nextArrival() time.Duration {
	if l.inFlight.len == 0 {
		return math.MaxInt64
	}
	return l.inFlight.at(0).arrival
}

// arrive removes the next packet, and appends what is left of it to dst, up to room
// bytes. It also returns how many did not fit.
func (l *line) arrive(dst []byte, room int) (_ []byte, excess int) {
	p := l.inFlight.pop()
	l.bytes -= int(p.len)
	if p.lost || p.duplicate {
		l.markGap()
	}
	if p.lost {
		return dst, 0
	}
	return l.pass(dst, p.data[:p.len], p.corrupt, room)
}

// put sends one packet. If it is a block, frame describes it.
func (m *MCU) put(l *line, data []byte, frame *wire.Frame) {
	w := &m.wire
	l.busyUntil = max(l.busyUntil, m.now) + w.duration(len(data))
	arrival := l.busyUntil + w.Latency
	if frame != nil && w.Jitter > 0 { // or the sync bytes before a block would give it a second draw
		arrival += time.Duration(l.fate.Int64N(int64(w.Jitter) + 1))
	}
	if l.heldUntil > arrival { // what was held comes out at the speed of the wire
		l.heldUntil += w.duration(len(data))
		arrival = l.heldUntil
	}
	l.lastArrival = max(l.lastArrival, arrival)

	happens := func(chance float64) bool { return chance > 0 && l.fate.Float64() < chance }
	p := packet{arrival: l.lastArrival, len: uint8(len(data)), lost: happens(w.Loss) || m.now < l.cutUntil}
	copy(p.data[:], data)
	if frame != nil && w.Drop != nil {
		content := m.link.dropView[:copy(m.link.dropView[:], frame.Content)]
		p.lost = w.Drop(Block{ToHost: l == &m.toHost, Seq: frame.Seq, Content: content}) || p.lost
	}
	if p.lost {
		m.counters.Lost++
	} else if p.corrupt = happens(w.Corruption); p.corrupt {
		m.counters.Corrupted++
	}
	l.inFlight.push(p)
	l.bytes += len(data)
	if frame != nil && !p.lost && happens(w.Duplication) {
		m.counters.Duplicated++
		p.corrupt, p.duplicate = false, true
		l.inFlight.push(p)
		l.bytes += len(data)
	}
}

// putStream sends what the host wrote, cut at its blocks so that faults hit them one by one.
func (m *MCU) putStream(p []byte) {
	scanner := &m.cutter
	*scanner = wire.Scanner{}
	scanner.Feed(p)
	scanner.End()
	sent := 0
	putOther := func(end int) {
		for piece := range slices.Chunk(p[sent:end], wire.MaxBlock) {
			m.put(&m.toMCU, piece, nil)
		}
	}
	for f := scanner.Next(); f != nil; f = scanner.Next() {
		if f.Err == nil {
			start := int(f.Offset)
			putOther(start)
			sent = start + f.Len
			m.put(&m.toMCU, p[start:sent], f)
		}
	}
	putOther(len(p))
}

// deliver hands over the packets that have arrived, in both directions.
func (m *MCU) deliver() {
	for m.toMCU.nextArrival() <= m.now {
		room := math.MaxInt
		if m.cfg.ReceiveWindow > 0 {
			room = m.cfg.ReceiveWindow - m.link.occupied()
		}
		var excess int
		m.link.received, excess = m.toMCU.arrive(m.link.received, room)
		m.counters.Overrun += uint64(excess)
	}
	for m.toHost.nextArrival() <= m.now {
		room := math.MaxInt
		if len(m.unread) >= m.portCapacity() {
			room = 0
		}
		m.unread, _ = m.toHost.arrive(m.unread, room)
	}
	m.wakeHost()
}
