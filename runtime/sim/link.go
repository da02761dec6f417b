package sim

import (
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/sim/internal/board"
	"github.com/kgen-project/kgen/runtime/sim/internal/cable"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

// What an operating system would buffer for a port.
const (
	writeCapacity      = 64 << 10  // a Write waits while this much has not been run
	readCapacity       = 256 << 10 // more is lost if the host does not read
	unattendedCapacity = 4 << 10   // kept for the next host
)

// A link is the two lines of the wire, between the board and the buffer of a host's port.
type link struct {
	clock *clock.Clock
	board *board.Board

	wire          Wire
	toMCU, toHost cable.Line
	restarts      *rand.Rand

	host    *port     // or nil
	unread  []byte    // has reached the host's end
	changed sync.Cond // wakes the host's Read and Write
}

func (l *link) init(c *clock.Clock, lock sync.Locker) { l.clock, l.changed.L = c, lock }

func (l *link) set(w Wire, reseed bool) {
	if reseed {
		l.toMCU.Seed(w.Seed, 0)
		l.toHost.Seed(w.Seed, 2)
		l.restarts = rand.New(rand.NewPCG(w.Seed, 4))
	}
	l.toMCU.Faults, l.toHost.Faults = w.faults(false), w.faults(true)
	l.clock.SetDrift(w.Drift)
	replan := reseed || w.Restart != l.wire.Restart
	if l.wire = w; replan {
		l.planRestart()
	}
}

func (w *Wire) faults(toHost bool) cable.Faults {
	f := cable.Faults{
		Baud: w.Baud, Latency: w.Latency, Jitter: w.Jitter, Loss: w.Loss, Corruption: w.Corruption, Duplication: w.Duplication,
	}
	if drop := w.Drop; drop != nil {
		f.Drop = func(seq uint8, content []byte) bool { return drop(Block{ToHost: toHost, Seq: seq, Content: content}) }
	}
	return f
}

func (l *link) planRestart() {
	l.board.RestartAt = clock.Never
	if mean := l.wire.Restart; mean > 0 {
		l.board.RestartAt = l.clock.Now() + mean/2 + time.Duration(l.restarts.Int64N(int64(mean)))
	}
}

func (l *link) lines(way Direction) (lines []*cable.Line) {
	if way&ToMCU != 0 {
		lines = append(lines, &l.toMCU)
	}
	if way&ToHost != 0 {
		lines = append(lines, &l.toHost)
	}
	return lines
}

func (l *link) nextArrival() time.Duration { return min(l.toMCU.NextArrival(), l.toHost.NextArrival()) }

// deliver hands over the packets that have arrived, in both directions.
func (l *link) deliver() {
	l.board.Deliver(&l.toMCU)
	capacity := readCapacity
	if l.host == nil {
		capacity = unattendedCapacity
	}
	for l.toHost.NextArrival() <= l.clock.Now() {
		room := math.MaxInt
		if len(l.unread) >= capacity {
			room = 0
		}
		l.unread, _ = l.toHost.Arrive(l.unread, room)
	}
	if p := l.host; p != nil && (p.readers > 0 && len(l.unread) > 0 || p.writers > 0 && l.hasWriteRoom()) {
		l.changed.Broadcast()
	}
}

func (l *link) hasWriteRoom() bool { return l.toMCU.InFlight()+l.board.Occupied() < writeCapacity }
