package timeline

import (
	"fmt"
	"time"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// block takes a good block at an offset of its stream.
func (l *Link) block(s *stream, offset int64, f *wire.Frame) {
	l.tally.blocks++
	if s.direction == ToMCU && len(f.Content) > 0 && f.Content[0] != catalog.IdentifyID {
		l.identified(s, offset, l.download.Finish())
	}
	e := &l.timeline.event
	*e = Event{
		Kind: Framed, Stamp: l.now, Link: l, Direction: s.direction, Offset: offset, Length: int64(f.Len),
		Seq: f.Seq, Empty: len(f.Content) == 0,
	}
	asked := l.now.Time
	switch s.direction {
	case Unknown:
		first, err := l.binding.Peek(f.Content)
		e.Retransmit = err == nil && first.Kind == parse.Command && l.window.captured(f.Seq, f.Content)
	case ToMCU:
		var place order
		place, e.Retransmit = l.window.sent(l.now, f.Seq, f.Content)
		l.schedule.begin(f.Seq, place)
	case FromMCU:
		answer := l.window.received(l.now, f.Seq, e.Empty)
		e.Nak, e.RoundTrip, asked = answer.nak, answer.roundTrip, answer.asked
		if answer.unseen {
			l.schedule.forgetSteppers()
		}
	}
	if l.chosen() {
		l.timeline.send()
		l.messages(f.Content, asked)
	}
	if s.direction != ToMCU {
		l.identified(s, offset, l.download.Add(f.Content))
	}
}

// messages decodes the content of the block that is the timeline's current event.
func (l *Link) messages(content []byte, asked time.Duration) {
	e := &l.timeline.event
	e.Kind, e.Message = Decoded, &l.message
	for len(content) > 0 {
		n, err := l.message.Decode(content, l.binding)
		if err != nil {
			l.undecoded(content, err)
			return
		}
		if l.source != missing {
			l.tally.named++
		}
		e.Length = int64(n)
		if e.Direction == Unknown && l.message.Message.Kind == parse.Command {
			l.timeline.send() // with no times, there is nothing to work out
		} else {
			l.interpret(asked)
		}
		content = content[n:]
	}
}

func (l *Link) undecoded(rest []byte, err error) {
	e := &l.timeline.event
	e.Kind, e.Length, e.Data = Undecoded, int64(len(rest)), rest
	if l.source == missing {
		l.tally.unnamed++
		e.Text = "no dictionary"
	} else {
		l.tally.mismatched++
		e.Text = printable.String(err.Error())
	}
	l.timeline.send()

	switch {
	case e.Direction == ToMCU:
		l.schedule.forgetSteppers()
	case e.Direction == FromMCU:
	case l.tally.mismatched <= maxReports:
		l.reportAt(e.Offset, fmt.Sprintf("a block does not match the dictionary: %v; skipped %x", err, rest))
	case l.tally.mismatched == maxReports+1:
		l.reportAt(e.Offset, "another block does not match the dictionary; from here on, they are only counted")
	}
}
