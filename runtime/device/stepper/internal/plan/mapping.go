package plan

import (
	"math"
	"time"
)

// steepest is by how much a mapping may run faster or slower than the MCU's clock, to make up
// for an error. It is too little to jolt a motor, and enough to follow an RC oscillator.
const steepest = 0.02

// A Mapping turns the host's time into ticks of an MCU's clock. It is a chain of straight pieces
// that only grows at its end, so a time gives the same tick whenever it is asked for, though the
// host's estimate of the clock changes all the while. Beyond its ends it goes straight on.
type Mapping struct{ pieces ring[Piece] }

// A Piece is a straight part of a [Mapping].
type Piece struct {
	start, end time.Duration
	tick       int64   // at start
	rate       float64 // ticks a second
}

// Tick returns the tick for a time.
func (p Piece) Tick(t time.Duration) int64 {
	return p.tick + int64(math.Round((t-p.start).Seconds()*p.rate))
}

// Time returns the time for a tick.
func (p Piece) Time(tick int64) time.Duration {
	return p.start + duration(float64(tick-p.tick)/p.rate)
}

// Begin replaces the mapping with one on which the clock reads tick at a time.
func (m *Mapping) Begin(at time.Duration, tick int64, frequency float64) {
	m.pieces.first = m.pieces.end
	m.pieces.push(Piece{start: at, end: at, tick: tick, rate: frequency})
}

// End returns the time up to which the mapping is fixed.
func (m *Mapping) End() time.Duration { return m.pieces.last().end }

// Extend fixes the mapping up to a later time, and steers it towards the tick that the
// clock is now expected to read then.
func (m *Mapping) Extend(to time.Duration, tick int64, frequency float64) {
	from := m.End()
	fromTick := m.pieces.last().Tick(from)
	rate := float64(tick-fromTick) / (to - from).Seconds()
	rate = min(max(rate, frequency*(1-steepest)), frequency*(1+steepest))
	m.pieces.push(Piece{start: from, end: to, tick: fromTick, rate: rate})
}

// Forget drops the pieces that end before a time.
func (m *Mapping) Forget(before time.Duration) {
	for m.pieces.len() > 1 && m.pieces.at(m.pieces.first).end < before {
		m.pieces.first++
	}
}

// Piece returns the piece that has a time, or else the nearest.
func (m *Mapping) Piece(t time.Duration) Piece {
	number := m.pieces.end - 1
	for number > m.pieces.first && t < m.pieces.at(number).start {
		number--
	}
	return *m.pieces.at(number)
}

// Tick returns the tick for a time.
func (m *Mapping) Tick(t time.Duration) int64 { return m.Piece(t).Tick(t) }

// Time returns the time for a tick.
func (m *Mapping) Time(tick int64) time.Duration {
	number := m.pieces.end - 1
	for number > m.pieces.first && tick < m.pieces.at(number).tick {
		number--
	}
	return m.pieces.at(number).Time(tick)
}

func duration(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds * float64(time.Second)))
}
