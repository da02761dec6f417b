package klippylog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
)

// A shutdown is the dumps that the host logged when it stopped: at most one of each MCU.
type shutdown struct {
	dumps []*dump
	moves map[string]*loggedMoves // by MCU
}

// A dump is the last traffic of one MCU.
type dump struct {
	heading
	owner    *mcu
	clock    estimate
	counters section
	blocks   []block                         // those sent, and then those received
	sentAt   map[time.Duration]time.Duration // the time at which each sent block left, by the time of its arrival
	down     timeline.Stamp                  // of the MCU's own news of its shutdown
	untimed  []uint32                        // the steppers whose moves cannot be given a lead
}

type heading struct {
	mcu    string
	reason string // empty if the MCU has not shut down
	line   int64
	told   bool // the reason is among the start's causes
}

type block struct {
	timeline.Block
	at timeline.Stamp
}

// addSent takes the next block of the send queue, with the time at which the host reckons that it arrived.
func (d *dump) addSent(b block, arrival time.Duration) {
	b.Direction = timeline.ToMCU
	d.add(b)
	d.sentAt[arrival] = d.blocks[len(d.blocks)-1].at.Time
}

// addReceived takes the next block of the receive queue, with the arrival of the latest block
// that it acknowledges. That is 0 after a retransmit.
func (d *dump) addReceived(b block, acknowledges time.Duration) {
	b.Direction = timeline.FromMCU
	if b.Asked, b.HasAsked = d.sentAt[acknowledges]; !b.HasAsked && acknowledges > 0 {
		b.Asked = acknowledges // the send queue does not reach back so far
	}
	d.add(b)
	if reason, ok := b.Messages[0].Arg(parse.StaticStrings); ok && !d.down.Timed {
		d.down, d.reason = b.at, cmp.Or(d.reason, reason.Name)
	}
}

// add appends a block. The host dates what it receives back by the time that it took on the
// wire, so a long block can seem to precede the short one before it. The queue has the true order.
func (d *dump) add(b block) {
	if n := len(d.blocks); n > 0 && d.blocks[n-1].Direction == b.Direction {
		b.at.Time = max(b.at.Time, d.blocks[n-1].at.Time)
	}
	d.blocks = append(d.blocks, b)
}

func (s *shutdown) movesOf(mcu string) *loggedMoves {
	if s.moves == nil {
		s.moves = map[string]*loggedMoves{}
	}
	if s.moves[mcu] == nil {
		s.moves[mcu] = &loggedMoves{}
	}
	return s.moves[mcu]
}

// A step stands for one block of a dump. The index after the last block stands for the end of the dump.
type step struct {
	time        time.Duration
	dump, index int
}

// play puts the dumps on the timeline, merged in the order of time, and tells the start what they show.
func (s *shutdown) play(into *start) {
	var steps []step
	for n, d := range s.dumps {
		d.prepare(s.moves[d.mcu])
		into.dateShutdown(d)
		if len(d.blocks) == 0 {
			d.owner.link.Note(timeline.Stamp{Line: d.line}, "the dump holds no blocks")
			d.end(timeline.Stamp{Line: d.line})
			continue
		}
		last := d.blocks[0].at.Time
		for i := range d.blocks {
			steps = append(steps, step{d.blocks[i].at.Time, n, i})
			last = max(last, d.blocks[i].at.Time)
		}
		steps = append(steps, step{last, n, len(d.blocks)})
	}
	slices.SortFunc(steps, func(a, b step) int {
		if a.time != b.time {
			return cmp.Compare(a.time, b.time)
		}
		return cmp.Or(a.dump-b.dump, a.index-b.index)
	})
	for _, step := range steps {
		s.dumps[step.dump].play(step)
		into.dumpsEnd = timeline.At(step.time)
	}
	for _, d := range s.dumps {
		// An MCU that was lost gives no reason of its own, and all the others say only "Command request".
		name := "MCU '" + d.mcu + "'"
		if i := slices.IndexFunc(into.Causes, func(c timeline.Remark) bool { return strings.Contains(c.Text, name) }); i >= 0 && len(steps) > 0 {
			d.owner.link.Shutdown(timeline.Stamp{Time: into.dumpsEnd.Time, Timed: true, Line: into.Causes[i].Line}, into.Causes[i].Text)
		}
	}
}

// prepare gives the link the clocks that the dump supports.
func (d *dump) prepare(moves *loggedMoves) {
	link := d.owner.link
	link.Forget()
	d.owner.Clock = d.setClock(link)
	var clocks map[uint32]uint32
	clocks, d.untimed = moves.stepClocks(d.blocks)
	for oid, clock := range clocks {
		link.SetStepClock(oid, clock)
	}
}

// queueStart has the notes that mark where each queue begins, so that a reader does not take the time before that
// for silence.
var queueStart = map[timeline.Direction]string{
	timeline.ToMCU:   "the dump of sent blocks starts here",
	timeline.FromMCU: "the dump of received blocks starts here",
}

func (d *dump) play(s step) {
	if s.index == len(d.blocks) {
		d.end(timeline.Stamp{Time: s.time, Timed: true, Line: d.line})
		return
	}
	b := &d.blocks[s.index]
	if s.index == 0 || b.Direction != d.blocks[s.index-1].Direction {
		d.owner.link.Note(b.at, queueStart[b.Direction])
	}
	b.Survived = d.survived(b.at.Time)
	d.owner.link.Add(b.at, b.Block)
}

// longestDeath is the longest time from the sending of a late command until the host hears of the shutdown.
const longestDeath = 2 * time.Second

// survived reports whether the MCU cannot have shut down for a late command that was sent at this time.
func (d *dump) survived(sent time.Duration) bool {
	if d.down.Timed && d.down.Time-sent > longestDeath {
		return true
	}
	return d.reason != "" && !catalog.IsLateCommand(d.reason) && !strings.HasPrefix(d.reason, "Missed scheduling")
}

// end gives what the dump says of the link as a whole.
func (d *dump) end(at timeline.Stamp) {
	link := d.owner.link
	// These are all that a log has of retransmits and damage, since a dump holds neither.
	for _, which := range []measure{retransmitted, invalid} {
		if d.counters.has[which] {
			link.Count(at, measureNames[which], int64(d.counters.values[which]))
		}
	}
	d.counters = section{}
	if d.reason != "" {
		link.Shutdown(at, d.reason)
	}
	if d.owner.Clock != "" {
		link.Note(at, d.owner.Clock)
	}
	if len(d.untimed) > 0 {
		oids := strings.ReplaceAll(strings.Trim(fmt.Sprint(d.untimed), "[]"), " ", ", ")
		link.Note(at, "the log lacks the clocks of the moves of oid "+oids+", so a late one cannot be told")
	}
}
