package timeline

import (
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/internal/steprun"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// suspicion is a period before a shutdown. Every command within it is considered as the cause, and older ones may
// be.
const suspicion = time.Second

// A schedule works out the clock at which each command acts.
type schedule struct {
	purposes *purposes
	steppers [256]step // the last step of each, by oid
	down     bool      // the MCU is shut down

	// firstSteps has the first step of each move of a block, by the block's sequence number. A retransmit of the
	// block reuses them.
	firstSteps [wire.SeqMask + 1][]step
	seq        uint8 // of the block whose messages are being taken
	order      order
	moves      int  // that it has had so far
	survived   bool // the MCU is known to have taken it in time

	expected [wire.SeqMask + 1][]string // in a log: the responses that would answer a block, by their number

	// suspects are the commands with the least lead in the period from since, and in the one before.
	suspects [2]suspect
	since    time.Duration
}

type step struct {
	clock uint32
	known bool
}

type suspect struct {
	Scheduled
	known bool
}

func (s *schedule) forget() { *s = schedule{purposes: s.purposes} }

func (s *schedule) forgetSteppers() { clear(s.steppers[:]) }

func (s *schedule) setStepper(oid, clock uint32) { s.steppers[uint8(oid)] = step{clock, true} }

// begin says that the messages of a host's block follow.
func (s *schedule) begin(seq uint8, place order) {
	if place == afterGap {
		s.forgetSteppers()
		place = inOrder
	}
	if place == inOrder {
		s.firstSteps[seq] = s.firstSteps[seq][:0]
	}
	s.seq, s.order, s.moves = seq, place, 0
}

// move returns the first step of a queue_step.
func (s *schedule) move(p *purpose, args []codec.Arg) step {
	if s.order != inOrder {
		s.moves++
		if taken := s.firstSteps[s.seq]; s.order != ahead && s.moves <= len(taken) {
			return taken[s.moves-1]
		}
		return step{}
	}
	// The arithmetic wraps, as the firmware's does.
	last := &s.steppers[uint8(args[p.oid].Int)]
	interval, count, add := args[p.interval].Int, args[p.count].Int, args[p.add].Int
	first := step{last.clock + interval, last.known}
	last.clock += uint32(steprun.Span(int64(interval), int64(count), int64(add)))
	s.firstSteps[s.seq] = append(s.firstSteps[s.seq], first)
	return first
}

// expect notes which responses would answer a logged block.
func (s *schedule) expect(seq uint8, commands []codec.Untyped) {
	names := &s.expected[(seq+1)&wire.SeqMask]
	*names = (*names)[:0]
	for _, command := range commands {
		*names = append(*names, s.purposes.of(command.Message).answer)
	}
}

// answers reports whether a logged response is the first answer to the block that it acknowledges.
func (s *schedule) answers(seq uint8, response *parse.Message) bool {
	if s.purposes.of(response).effect != readsClock && !slices.Contains(s.expected[seq], response.Name) {
		return false
	}
	s.expected[seq] = s.expected[seq][:0]
	return true
}

// consider takes a command that has a lead.
func (s *schedule) consider(e *Event) {
	if (e.Time - s.since).Abs() >= suspicion {
		s.suspects[0], s.suspects[1] = s.suspects[1], s.suspects[0]
		s.suspects[0].known, s.since = false, e.Time
	}
	if least := &s.suspects[0]; !least.known || e.Lead.Duration < least.Lead {
		least.known = true
		least.Keep(e)
	}
}

// blame returns the command that best explains a shutdown, or nil if lateness does not.
func (s *schedule) blame(at Stamp, reason string) *Scheduled {
	var least *Scheduled
	for i := range s.suspects {
		c := &s.suspects[i]
		if c.known && at.Time-c.Time <= 2*suspicion && (least == nil || c.Lead < least.Lead) {
			least = &c.Scheduled
		}
	}
	if least != nil && least.Lead >= 0 && !catalog.IsLateCommand(reason) {
		return nil
	}
	return least
}

// interpret completes the timeline's current event, which is a message, and sends it. If the
// message answers a command, that was sent no earlier than asked.
func (l *Link) interpret(asked time.Duration) {
	t, s := l.timeline, &l.schedule
	e, m := &t.event, t.event.Message
	e.Lead, e.LeadMissing = Span{}, false
	// Only with the wrong dictionary does an MCU seem to send a command.
	if m.Message.Kind == parse.Command && e.Direction != ToMCU {
		t.send()
		return
	}

	p := s.purposes.of(m.Message)
	var acts step
	switch p.effect {
	case actsAtClock:
		// A clock of 0 is how hosts turn a query or a homing off.
		acts = step{m.Args[p.clock].Int, m.Args[p.clock].Int != 0}
	case makesStepper:
		if s.order == inOrder {
			s.setStepper(m.Args[p.oid].Int, 0)
		}
	case setsStepper:
		if s.order == inOrder {
			s.setStepper(m.Args[p.oid].Int, m.Args[p.clock].Int)
		}
	case movesSteps:
		acts = s.move(p, m.Args)
	case readsClock:
		if e.Timed {
			l.clock.sample(m.Args[p.clock].Int, asked, e.Time)
		}
	case resumes:
		s.down = false
	case restarts:
		l.clock.forget()
		s.forget()
	case noEffect, shutsDown:
	}
	l.giveLead(e, acts, p.effect == movesSteps)
	t.send()

	if p.effect == shutsDown {
		block := *e
		reason, _ := m.Arg(parse.StaticStrings)
		l.shutdown(e.Stamp, reason.Name)
		*e = block
	}
}

// giveLead gives a command the lead to the clock at which it acts, if that is known.
func (l *Link) giveLead(e *Event, acts step, isMove bool) {
	s := &l.schedule
	futile := s.down || s.order == needless || s.order == ahead
	if acts.known && e.Timed && l.clock.known() {
		if lead := l.clock.timeOf(acts.clock, e.Time) - e.Time; lead >= 0 || futile || !s.survived {
			e.Lead, e.Futile = Span{lead, true}, futile
			if !futile {
				s.consider(e)
			}
			return
		}
	}
	e.LeadMissing = (acts.known || isMove) && e.Timed && !futile
}

func (l *Link) shutdown(at Stamp, reason string) {
	if l.schedule.down {
		return
	}
	l.schedule.down = true
	l.timeline.emit(Event{Kind: Shutdown, Stamp: at, Link: l, Text: printable.String(reason), Suspect: l.schedule.blame(at, reason)})
	l.schedule.suspects = [2]suspect{}
}
