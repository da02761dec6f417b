// Package cable is the wire between a host and the simulator: how long bytes take, and which of
// them are lost, damaged or doubled. It has no clock and no lock. Its caller gives it the time.
package cable

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
	"github.com/kgen-project/kgen/runtime/sim/internal/fifo"
	"github.com/kgen-project/kgen/runtime/wire"
)

// Faults are the speed and the faults of a [Line]. Package sim's Wire explains each.
type Faults struct {
	Baud                          int
	Latency, Jitter               time.Duration
	Loss, Corruption, Duplication float64
	Drop                          func(seq uint8, content []byte) bool
}

// Counts say how many packets have met each fault.
type Counts struct{ Lost, Corrupted, Duplicated uint64 }

// A Line is one direction of the wire. The zero value is perfect, and needs [Line.Seed] before
// it is given random faults.
type Line struct {
	Faults Faults
	Counts Counts

	fate     *rand.Rand // decides what happens to a packet
	inFlight fifo.Queue[packet]
	bytes    int // in flight
	damager

	busyUntil           time.Duration // when the last byte has left the sender
	lastArrival         time.Duration
	cutUntil, heldUntil time.Duration

	// Scratch space, which would otherwise be allocated.
	cutter   wire.Scanner
	dropView [wire.MaxContent]byte
}

// A packet is a block, or up to a block's length of other bytes.
type packet struct {
	arrival                  time.Duration
	lost, corrupt, duplicate bool
	len                      uint8
	data                     [wire.MaxBlock]byte
}

// Seed starts the random choices over. It takes the generator's streams first and first+1: one
// for each use, so that the timing of one cannot disturb another.
func (l *Line) Seed(seed, first uint64) {
	l.fate, l.noise = rand.New(rand.NewPCG(seed, first)), rand.New(rand.NewPCG(seed, first+1))
}

// Cut loses all that is sent before a time.
func (l *Line) Cut(until time.Duration) { l.cutUntil = until }

// Hold keeps what is sent from arriving before a time.
func (l *Line) Hold(until time.Duration) { l.heldUntil = max(l.heldUntil, until) }

// InFlight returns how many bytes have been sent and have yet to arrive.
func (l *Line) InFlight() int { return l.bytes }

// DrainedTo returns the time from which at most n bytes wait to leave the sender.
func (l *Line) DrainedTo(n int) time.Duration {
	if l.Faults.Baud == 0 {
		return 0
	}
	return l.busyUntil - l.duration(n)
}

// duration returns how long n bytes occupy the line.
func (l *Line) duration(n int) time.Duration {
	if l.Faults.Baud == 0 {
		return 0
	}
	return time.Duration(n) * 10 * time.Second / time.Duration(l.Faults.Baud)
}

// NextArrival returns when the next packet arrives, which may be [clock.Never].
func (l *Line) NextArrival() time.Duration {
	if l.inFlight.Len() == 0 {
		return clock.Never
	}
	return l.inFlight.At(0).arrival
}

// Arrive removes the next packet, and appends what is left of it to dst, up to room
// bytes. It also returns how many did not fit.
func (l *Line) Arrive(dst []byte, room int) (_ []byte, excess int) {
	p := l.inFlight.Pop()
	l.bytes -= int(p.len)
	if p.lost || p.duplicate {
		l.markGap()
	}
	if p.lost {
		return dst, 0
	}
	return l.pass(dst, p.data[:p.len], p.corrupt, room)
}

// SendStream sends any bytes, cut at their blocks so that faults hit those one by one.
func (l *Line) SendStream(now time.Duration, p []byte) {
	l.cutter = wire.Scanner{}
	l.cutter.Feed(p)
	l.cutter.End()
	sent := 0
	sendOther := func(end int) {
		for piece := range slices.Chunk(p[sent:end], wire.MaxBlock) {
			l.push(l.newPacket(now, piece, 0))
		}
	}
	for f := l.cutter.Next(); f != nil; f = l.cutter.Next() {
		if f.Err == nil {
			start := int(f.Offset)
			sendOther(start)
			sent = start + f.Len
			l.SendBlock(now, p[start:sent])
		}
	}
	sendOther(len(p))
}

// SendBlock sends one good block. Only blocks have jitter, since the sync bytes before one
// would otherwise give it a second draw.
func (l *Line) SendBlock(now time.Duration, block []byte) {
	var jitter time.Duration
	if l.Faults.Jitter > 0 {
		jitter = time.Duration(l.fate.Int64N(int64(l.Faults.Jitter) + 1))
	}
	p := l.newPacket(now, block, jitter)
	if drop := l.Faults.Drop; drop != nil {
		p.lost = drop(block[1]&wire.SeqMask, l.dropView[:copy(l.dropView[:], Content(block))]) || p.lost
	}
	l.push(p)
	if !p.lost && l.happens(l.Faults.Duplication) {
		l.Counts.Duplicated++
		p.duplicate = true
		l.inFlight.Push(p)
		l.bytes += len(block)
	}
}

// Content returns the messages of a good block.
func Content(block []byte) []byte {
	const header = 2
	return block[header:][:len(block)-wire.MinBlock]
}

// newPacket decides when some bytes arrive, and whether they are lost.
func (l *Line) newPacket(now time.Duration, data []byte, jitter time.Duration) packet {
	l.busyUntil = max(l.busyUntil, now) + l.duration(len(data))
	arrival := l.busyUntil + l.Faults.Latency + jitter
	if l.heldUntil > arrival { // what was held comes out at the speed of the line
		l.heldUntil += l.duration(len(data))
		arrival = l.heldUntil
	}
	l.lastArrival = max(l.lastArrival, arrival)
	p := packet{arrival: l.lastArrival, len: uint8(len(data)), lost: l.happens(l.Faults.Loss) || now < l.cutUntil}
	copy(p.data[:], data)
	return p
}

// push decides whether a packet is damaged, and puts it in flight.
func (l *Line) push(p packet) {
	if p.lost {
		l.Counts.Lost++
	} else if p.corrupt = l.happens(l.Faults.Corruption); p.corrupt {
		l.Counts.Corrupted++
	}
	l.inFlight.Push(p)
	l.bytes += int(p.len)
}

func (l *Line) happens(chance float64) bool { return chance > 0 && l.fate.Float64() < chance }
