package timeline

import (
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A Block is one that a host has decoded and logged. Such a log has no acks or retransmits.
type Block struct {
	Direction Direction
	Seq       uint8
	Length    int
	Messages  []codec.Untyped
	// Asked is when the host sent the latest block that this one acknowledges, or 0. If HasAsked is false, the log
	// lacks that block, and the time is an estimate.
	Asked    time.Duration
	HasAsked bool
	// AfterGap means that the log lacks commands before these, so no stepper's clock is known.
	AfterGap bool
	// Survived means that the MCU is known to have taken the commands in time. A lead that says otherwise is withheld.
	Survived bool
}

// unknownWait is how long an answer may have taken if the log does not say, as after a retransmit.
const unknownWait = 100 * time.Millisecond

// Add takes a block that was sent or received at this time. It does not keep b.Messages.
func (l *Link) Add(at Stamp, b Block) {
	if !l.chosen() {
		return
	}
	t := l.timeline
	l.now, l.logged = at, true
	l.tally.blocks++
	l.tally.named++
	t.emit(Event{Kind: Bytes, Stamp: at, Link: l, Direction: b.Direction, Offset: -1, Length: int64(b.Length)})

	block := Event{
		Kind: Framed, Stamp: at, Link: l, Direction: b.Direction, Offset: -1, Length: int64(b.Length),
		Seq: b.Seq & wire.SeqMask, Empty: len(b.Messages) == 0,
	}
	asked := at.Time - unknownWait
	if (b.HasAsked || b.Asked > 0) && at.Timed && b.Asked <= at.Time {
		asked = b.Asked
		// What the MCU sends of its own accord also has the number of the latest block.
		if b.HasAsked && b.Direction == FromMCU && len(b.Messages) > 0 && l.schedule.answers(block.Seq, b.Messages[0].Message) {
			block.RoundTrip = Span{at.Time - asked, true}
		}
	}
	if b.Direction == ToMCU {
		l.schedule.expect(block.Seq, b.Messages)
		place := inOrder
		if b.AfterGap {
			place = afterGap
		}
		l.schedule.begin(block.Seq, place)
		l.schedule.survived = b.Survived
	}
	t.emit(block)

	block.Kind, block.Length = Decoded, int64(max(b.Length-wire.MinBlock, 0))
	for i := range b.Messages {
		t.event = block
		if len(b.Messages) > 1 {
			t.event.Length = likelyLength(&b.Messages[i])
		}
		t.event.Message = &b.Messages[i]
		l.interpret(asked)
	}
}

// likelyLength returns the length of a message whose id and named values each take one byte, as most do.
func likelyLength(m *codec.Untyped) int64 {
	length := 1
	var room [5]byte
	for i, arg := range m.Args {
		if m.Message.Params[i].Type == parse.Buffer {
			length += 1 + len(arg.Bytes)
		} else {
			length += len(wire.AppendInt(room[:0], arg.Int))
		}
	}
	return int64(length)
}
