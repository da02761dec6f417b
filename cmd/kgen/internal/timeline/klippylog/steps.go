package klippylog

import (
	"slices"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/steprun"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A queue_step has no clock: it starts where the stepper's last one ended, and a dump
// seldom reaches back to the reset_step_clock. But the host also logs the moves near a
// shutdown with their clocks, by the stepper's name. Finding those among an oid's
// commands gives the clocks of all the others. A print makes the same move again and again,
// so one match proves nothing: the two lists must agree wherever they overlap.

const (
	// leastOverlap is how many moves must agree, unless one of the lists has fewer.
	leastOverlap = 3
	// maxLoggedMoves is how many moves of an MCU's steppers are compared. A host logs a few hundred.
	maxLoggedMoves = 4096
)

// A move is the parameters of a queue_step.
type move struct{ interval, count, add uint32 }

// A placedMove is a move with the clock that it counts from.
type placedMove struct {
	move
	from uint32
}

// loggedMoves has the moves that the host logged of each stepper of an MCU.
type loggedMoves struct {
	steppers [][]placedMove
	size     int
	fresh    bool // the next move is another stepper's
}

func (l *loggedMoves) add(m move, firstStep uint32) {
	if m.count == 0 || l.size == maxLoggedMoves { // an entry with no steps marks where a position was set
		return
	}
	if l.fresh {
		l.steppers, l.fresh = append(l.steppers, nil), false
	}
	last := &l.steppers[len(l.steppers)-1]
	*last = append(*last, placedMove{m, firstStep - m.interval})
	l.size++
}

// A chain is the moves that were sent to one oid before a command set its clock. Their clocks count from 0.
type chain struct {
	moves []placedMove
	end   uint32
	over  bool
}

func chainsOf(blocks []block) map[uint32]*chain {
	chains := map[uint32]*chain{}
	for i := range blocks {
		if blocks[i].Direction != timeline.ToMCU || blocks[i].AfterGap {
			break
		}
		for _, command := range blocks[i].Messages {
			name := command.Message.Name
			if name != "queue_step" && name != catalog.ResetStepClock && name != "config_stepper" {
				continue
			}
			oid, _ := command.Arg("oid")
			c := chains[oid.Int]
			if c == nil {
				c = &chain{}
				chains[oid.Int] = c
			}
			if c.over = c.over || name != "queue_step"; !c.over {
				m := moveOf(command)
				c.moves = append(c.moves, placedMove{m, c.end})
				c.end += uint32(steprun.Span(int64(m.interval), int64(m.count), int64(m.add)))
			}
		}
	}
	return chains
}

func moveOf(queueStep codec.Untyped) move {
	interval, _ := queueStep.Arg("interval")
	count, _ := queueStep.Arg("count")
	add, _ := queueStep.Arg("add")
	return move{interval.Int, count.Int, add.Int}
}

// stepClocks returns, by oid, the clock from which the first of its moves among the blocks counts.
// It also returns the oids whose moves have no such clock. l may be nil.
func (l *loggedMoves) stepClocks(blocks []block) (clocks map[uint32]uint32, unknown []uint32) {
	clocks = map[uint32]uint32{}
	for oid, c := range chainsOf(blocks) {
		if clock, ok := l.place(c.moves); ok {
			clocks[oid] = clock
		} else if len(c.moves) > 0 {
			unknown = append(unknown, oid)
		}
	}
	slices.Sort(unknown)
	return clocks, unknown
}

// place slides the moves that were sent along those of each stepper. The longest overlap
// in which all agree gives the clock, unless another as long gives a different one.
func (l *loggedMoves) place(sent []placedMove) (clock uint32, ok bool) {
	if l == nil || len(sent) == 0 {
		return 0, false
	}
	longest := 0
	for _, logged := range l.steppers {
		least := min(leastOverlap, len(sent), len(logged))
		for shift := least - len(logged); shift <= len(sent)-least; shift++ {
			a, b := sent[max(shift, 0):], logged[max(-shift, 0):]
			n, candidate := min(len(a), len(b)), b[0].from-a[0].from
			if n < longest || !agree(a[:n], b[:n], candidate) {
				continue
			}
			ok = n > longest || ok && candidate == clock
			clock, longest = candidate, n
		}
	}
	return clock, ok
}

func agree(sent, logged []placedMove, clock uint32) bool {
	return slices.EqualFunc(sent, logged, func(a, b placedMove) bool { return a.move == b.move && a.from+clock == b.from })
}
