package timeline

import (
	"slices"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline/identify"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A Link is the traffic with one MCU. A reader gives it either bytes or decoded blocks.
type Link struct {
	timeline *Timeline
	name     string
	now      Stamp // of the latest input
	logged   bool

	source   dictionarySource
	binding  *codec.Binding
	finder   *identify.Finder // while the dictionary is awaited
	download identify.Download
	message  codec.Untyped

	streams  [FromMCU + 1]stream
	window   window
	clock    clock
	schedule schedule
	tally    tally
}

func newLink(t *Timeline, name string) *Link {
	l := &Link{timeline: t, name: name, schedule: schedule{purposes: &t.purposes}}
	for dir := range l.streams {
		l.streams[dir].direction = Direction(dir)
	}
	l.chooseDictionary()
	return l
}

// Name returns the name of the MCU, which is arbitrary text. It is empty in a raw capture.
func (l *Link) Name() string { return l.name }

// Rename gives the MCU another name.
func (l *Link) Rename(name string) {
	l.name = name
	l.chooseDictionary()
}

// Raw reports whether the link is a raw capture, which has no times or directions.
func (l *Link) Raw() bool { return l.streams[Unknown].size > 0 }

// Logged reports whether the link's blocks came decoded from a log, which has no acks or retransmits.
func (l *Link) Logged() bool { return l.logged }

// chosen reports whether the options ask for this link.
func (l *Link) chosen() bool {
	mcus := l.timeline.opts.MCUs
	return len(mcus) == 0 || slices.Contains(mcus, l.name)
}

// TimeOf returns the time at which the MCU's clock has this reading, nearest to the link's
// latest event, and whether that is known.
func (l *Link) TimeOf(reading uint32) (time.Duration, bool) {
	if !l.now.Timed || !l.clock.known() {
		return 0, false
	}
	return l.clock.timeOf(reading, l.now.Time), true
}

// ReadsClock reports whether parameter i of a message is a reading of the MCU's clock.
func (l *Link) ReadsClock(m *parse.Message, i int) bool { return l.schedule.purposes.of(m).readings[i] }

// Feed takes the next bytes of one direction, in a piece of any size. It does not keep p.
func (l *Link) Feed(at Stamp, dir Direction, p []byte) {
	if l.source == notSought || l.timeline.backlog.waiting > 0 {
		l.hold(at, dir, p)
	} else {
		l.feed(at, dir, p)
	}
}

// Connect says that a new host has connected.
func (l *Link) Connect(at Stamp) { l.Break(at, "a host connected") }

// Break says that the host or the MCU came or went, as text tells. The dictionary stays.
func (l *Link) Break(at Stamp, text string) {
	l.timeline.inTurn(len(text), func() {
		l.endStreams()
		l.streams[FromMCU].torn = true // an MCU does not wait for a listener
		l.forget()
		l.download = identify.Download{}
		l.note(at, text)
	})
}

// Skip says that n bytes of a direction were not seen.
func (l *Link) Skip(at Stamp, dir Direction, n int64) {
	l.timeline.inTurn(0, func() {
		l.now = at
		s := &l.streams[dir]
		l.endStream(s)
		l.timeline.emit(Event{Kind: Skipped, Stamp: at, Link: l, Direction: dir, Offset: s.size, Length: n})
		s.size += n
		s.restart(s.size)
		s.torn = true
		l.window = window{}
		if dir == ToMCU {
			l.schedule.forgetSteppers()
		}
	})
}

// Forget drops what is known of the MCU's state, as after a restart. Time may then jump back.
func (l *Link) Forget() { l.timeline.inTurn(0, l.forget) }

func (l *Link) forget() {
	l.window = window{}
	l.clock.forget()
	if l.logged { // each dump brings its own rate
		l.clock = clock{}
	}
	l.schedule.forget()
}

// Note shows something that is no message and no finding.
func (l *Link) Note(at Stamp, text string) {
	l.timeline.inTurn(len(text), func() { l.note(at, text) })
}

func (l *Link) note(at Stamp, text string) {
	l.timeline.emit(Event{Kind: Note, Stamp: at, Link: l, Text: printable.String(text)})
}

// Count gives the value of one of the host's own counters.
func (l *Link) Count(at Stamp, name string, value int64) {
	l.timeline.inTurn(len(name), func() {
		l.timeline.emit(Event{Kind: Counter, Stamp: at, Link: l, Text: printable.String(name), Length: value})
	})
}

// Shutdown tells of a shutdown, unless a message has.
func (l *Link) Shutdown(at Stamp, reason string) {
	l.timeline.inTurn(len(reason), func() { l.shutdown(at, reason) })
}

// ReadClock gives the rate of the MCU's clock, for a link with no dictionary, and a reading that was made between two times.
func (l *Link) ReadClock(hertz float64, reading uint32, from, to time.Duration) {
	l.clock.setNominal(hertz)
	l.clock.sample(reading, from, to)
}

// SetClock gives the host's own estimate of the clock. It outranks the traffic until [Link.Forget].
func (l *Link) SetClock(hertz float64, when time.Duration, reading uint64) {
	l.clock.fix(hertz, when, uint32(reading))
}

// SetStepClock gives the clock that a stepper's next queue_step counts from.
func (l *Link) SetStepClock(oid, reading uint32) { l.schedule.setStepper(oid, reading) }
