package sim

import (
	"fmt"
	"time"
)

// Wire is the speed and the faults of the link, which apply to each direction on
// its own. The zero value is perfect, and takes no time.
//
// Bytes always keep their order, a duplicate directly follows its original, and
// damage never adds up to a block with a good CRC: no host could survive those.
type Wire struct {
	// Seed decides every random choice. The same traffic meets the same faults.
	Seed uint64

	Baud    int           // bits a second, ten to a byte; zero is infinitely fast
	Latency time.Duration // each way
	Jitter  time.Duration // each block is later by up to this much more

	// Loss, Corruption and Duplication are each block's chances, from 0 to 1.
	Loss, Corruption, Duplication float64

	// Drift is how fast the MCU's clock runs, in parts per million; negative is slow.
	Drift float64
	// Restart makes the MCU restart again and again, at random intervals of 0.5 to 1.5 times this duration. Zero
	// means never.
	Restart time.Duration

	// Drop, if set, sees each block that is put on the wire, and returns true to
	// lose it. It must not block, and must not call the simulator.
	Drop func(Block) bool
}

// A Block is what [Wire.Drop] decides on.
type Block struct {
	ToHost  bool
	Seq     uint8
	Content []byte // its messages, valid during the call; empty in an ack or a nak
}

// SetWire changes the wire for what is sent from now on, so that a test can connect
// first and bring faults later. The random choices start over if the seed changes.
func (m *MCU) SetWire(w Wire) error {
	if err := w.check(); err != nil {
		return err
	}
	m.enter()
	defer m.leave()
	m.link.set(w, w.Seed != m.link.wire.Seed)
	return nil
}

// A Direction is one way of the wire, or both.
type Direction uint8

// The directions.
const (
	ToMCU Direction = 1 << iota
	ToHost
	BothWays = ToMCU | ToHost
)

// Cut loses all that is sent in a direction for a time, as a loose cable does. A later
// call replaces that time, so zero mends the wire.
func (m *MCU) Cut(way Direction, d time.Duration) {
	m.enter()
	defer m.leave()
	for _, l := range m.link.lines(way) {
		l.Cut(m.clock.Now() + min(d, maxDelay))
	}
}

// Hold keeps back all that is sent in a direction for a time, and then delivers it in
// order, as a stalled network or USB hub does.
func (m *MCU) Hold(way Direction, d time.Duration) {
	m.enter()
	defer m.leave()
	for _, l := range m.link.lines(way) {
		l.Hold(m.clock.Now() + min(d, maxDelay))
	}
}

// maxDelay keeps sums of times far from overflowing.
const maxDelay = 10000 * time.Hour

func (w *Wire) check() error {
	for _, p := range []struct {
		name   string
		chance float64
	}{{"loss", w.Loss}, {"corruption", w.Corruption}, {"duplication", w.Duplication}} {
		if !(p.chance >= 0 && p.chance <= 1) {
			return fmt.Errorf("%s %v is not a chance between 0 and 1; one block in a hundred is 0.01", p.name, p.chance)
		}
	}
	for _, d := range []struct {
		name string
		time time.Duration
	}{{"latency", w.Latency}, {"jitter", w.Jitter}, {"restart", w.Restart}} {
		if d.time < 0 || d.time > maxDelay {
			return fmt.Errorf("%s %v is not between 0 and %v", d.name, d.time, maxDelay)
		}
	}
	switch {
	case w.Baud < 0:
		return fmt.Errorf("baud rate %d is negative; use 0 for no limit", w.Baud)
	case w.Restart > 0 && w.Restart < time.Millisecond:
		return fmt.Errorf("restart %v leaves no time to run; make it at least 1ms", w.Restart)
	}
	return checkDrift(w.Drift)
}

func checkDrift(ppm float64) error {
	if !(ppm >= -5e5 && ppm <= 5e5) {
		return fmt.Errorf("drift %v is not between -500000 and 500000 parts per million", ppm)
	}
	return nil
}
