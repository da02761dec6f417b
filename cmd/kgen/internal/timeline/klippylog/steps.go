package klippylog

import (
	"slices"

	"github.com/kgen-project/kgen/internal/steprun"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A queue_step has no clock: it starts where the stepper's last one ended, and a dump
// seldom reaches back to the reset_step_clock. But the host also logs the moves near a
// shutdown with their clocks, by the stepper's name. Finding one of those among an oid's
// commands gives the clocks of all the others.

// A move is the parameters of a queue_step.
type move struct{ interval, count, add uint32 }

// ticks returns the time from the step before the move to its last one, modulo 2^32.
func (m move) ticks() uint32 {
	return uint32(steprun.Span(int64(m.interval), int64(m.count), int64(m.add)))
}

// knownMoves holds the clock from which each logged move counts.
type knownMoves map[move]start

type start struct {
	clock     uint32
	ambiguous bool // the same move was also made at another clock
}

func (k knownMoves) add(m move, firstStep uint32) {
	s := start{clock: firstStep - m.interval}
	if earlier, ok := k[m]; ok {
		s.ambiguous = earlier != s
	}
	k[m] = s
}

// stepClocks returns, by oid, the clock from which the first of its moves among the commands counts.
// It also returns the oids whose moves have no such clock.
// Another stepper may have made the same move, so each match is a vote, and a tie gives no answer.
func (k knownMoves) stepClocks(commands []codec.Untyped) (clocks map[uint32]uint32, unknown []uint32) {
	type stepper struct {
		elapsed uint32
		votes   map[uint32]int
		moved   bool
		reset   bool // from here on, the commands themselves give the clock
	}
	steppers := map[uint32]*stepper{}
	for _, command := range commands {
		oid, _ := command.Arg("oid")
		s := steppers[oid.Int]
		if s == nil {
			s = &stepper{votes: map[uint32]int{}}
			steppers[oid.Int] = s
		}
		switch name := command.Message.Name; {
		case name == "reset_step_clock" || name == "config_stepper":
			s.reset = true
		case name == "queue_step" && !s.reset:
			m := moveOf(command)
			if from, ok := k[m]; ok && !from.ambiguous {
				s.votes[from.clock-s.elapsed]++
			}
			s.elapsed += m.ticks()
			s.moved = true
		}
	}
	clocks = map[uint32]uint32{}
	for oid, s := range steppers {
		if clock, ok := winner(s.votes); ok {
			clocks[oid] = clock
		} else if s.moved {
			unknown = append(unknown, oid)
		}
	}
	slices.Sort(unknown)
	return clocks, unknown
}

func moveOf(queueStep codec.Untyped) move {
	interval, _ := queueStep.Arg("interval")
	count, _ := queueStep.Arg("count")
	add, _ := queueStep.Arg("add")
	return move{interval.Int, count.Int, add.Int}
}

func winner(votes map[uint32]int) (clock uint32, ok bool) {
	most := 0
	for candidate, n := range votes {
		if n >= most {
			clock, ok, most = candidate, n > most, n
		}
	}
	return clock, ok
}
