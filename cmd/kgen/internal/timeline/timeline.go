// Package timeline is the one model of what passed between a host and its MCUs. A reader
// gives it bytes, or blocks that are decoded already. It works out the messages, retransmits,
// round trips, clocks and leads, and tells its sinks of each [Event], in constant memory.
//
//	t := timeline.New(timeline.Options{}, listing.New(os.Stdout, listing.Options{}))
//	t.Link("mcu").Feed(timeline.At(elapsed), timeline.ToMCU, bytes)
//	err := t.Close()
//
// A link is the traffic with one MCU. A command's lead is the time from when it was sent to
// when it is to act; one whose lead is negative is late. For a queue_step, that is its first step.
// A retransmit has a lead of its own, since the first copy may have been lost. A command that the
// MCU ignores, as in a shutdown, is never late.
//
// Each MCU's dictionary comes from its answers to identify, whenever the traffic has them, and until
// then from the options. Up to [identify.MaxHeld] bytes wait for one, so that what came before is decoded too.
package timeline

import (
	"cmp"
	"fmt"
	"io"

	"github.com/kgen-project/kgen/cmd/kgen/internal/meanings"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
)

// Options say how to decode.
type Options struct {
	// Dictionary is for each link that is not in Dictionaries. With neither, a link
	// needs the MCU's answers to identify.
	Dictionary   *parse.Dictionary
	Dictionaries map[string]*parse.Dictionary // by the name of the MCU
	// Meanings says which of a vendor's commands are scheduled, and which are queries.
	Meanings meanings.File
	// MCUs, if there are any, name the only links that have events and findings.
	MCUs []string
	// Start, unless it is 0, is the number of the only start of a log's host that has events.
	Start int
	// Live makes no input wait for a dictionary that may come later.
	Live bool
	// Identified, if set, is told of each dictionary that a link takes from its traffic.
	Identified func(*parse.Dictionary)
	// Report is told what is wrong with the input, once all that comes before it has
	// been flushed. The text is printable, and starts with the line or offset, if any.
	Report func(problem string)
}

// A Sink takes the events of a timeline.
type Sink interface {
	// Event must not keep e, or anything in it but the Link.
	Event(e *Event)
	// Flush writes what is buffered, and returns the first error of any write.
	Flush() error
}

// A Format is a kind of file that holds a timeline.
type Format struct {
	Name string
	// Claims reports whether a file that starts with these bytes is of this format.
	Claims func(head []byte) bool
	Read   func(r io.Reader, t *Timeline) error
}

// A Timeline holds the links of one input. It is not safe for concurrent use.
type Timeline struct {
	opts     Options
	purposes purposes
	sinks    []Sink
	links    []*Link
	backlog  backlog
	event    Event
	problems int64
	starts   int // of a log's host, that have ended
	err      error
}

// New returns an empty timeline.
func New(opts Options, sinks ...Sink) *Timeline {
	return &Timeline{opts: opts, sinks: sinks, purposes: newPurposes(opts.Meanings)}
}

// Read gives r to a format's reader. The sinks are flushed before each read of r, so a live
// stream is shown as it arrives, and a failed write ends it.
func (t *Timeline) Read(format Format, r io.Reader) error {
	err := format.Read(flushingReader{t, r}, t)
	if t.err != nil {
		return t.err
	}
	return err
}

type flushingReader struct {
	t *Timeline
	r io.Reader
}

func (f flushingReader) Read(p []byte) (int, error) {
	if err := f.t.Flush(); err != nil {
		return 0, err
	}
	return f.r.Read(p)
}

// Link returns the link to the MCU with this name, which it makes if need be.
func (t *Timeline) Link(name string) *Link {
	for _, l := range t.links {
		if l.name == name {
			return l
		}
	}
	l := newLink(t, name)
	t.links = append(t.links, l)
	return l
}

// Note shows something that belongs to no link, and is no finding.
func (t *Timeline) Note(at Stamp, text string) {
	t.inTurn(len(text), func() { t.emit(Event{Kind: Note, Stamp: at, Text: printable.String(text)}) })
}

// Problem reports a part of the input that cannot be read. It is a finding.
func (t *Timeline) Problem(at Stamp, text string) {
	t.inTurn(len(text), func() {
		t.problems++
		if at.Line > 0 {
			text = fmt.Sprintf("line %d: %s", at.Line, text)
		}
		if t.problems <= maxReports {
			t.report(printable.String(text))
		} else if t.problems == maxReports+1 {
			t.report("more cannot be read; from here on, it is only counted")
		}
	})
}

// Err returns the error of the write that failed, if one has.
func (t *Timeline) Err() error { return t.err }

// Flush makes the sinks write what they have.
func (t *Timeline) Flush() error {
	for _, sink := range t.sinks {
		if t.err == nil {
			t.err = sink.Flush()
		}
	}
	return t.err
}

// Close says that the input has ended. It fails if a write did. Unless the input is live, it also
// fails if the options name an MCU that is not there, or if nothing could be decoded for want of a dictionary.
func (t *Timeline) Close() error {
	t.stopWaiting()
	for _, l := range t.links {
		l.endStreams()
	}
	if err := t.Flush(); err != nil || t.opts.Live {
		return err
	}
	return cmp.Or(t.unknownStart(), t.unknownMCU(), t.nothingDecoded())
}

func (t *Timeline) emit(e Event) {
	if t.StartChosen() && (e.Link == nil || e.Link.chosen()) {
		t.event = e
		t.send()
	}
}

// send gives t.event to the sinks. The messages of a block share most of it.
func (t *Timeline) send() {
	for _, sink := range t.sinks {
		sink.Event(&t.event)
	}
}

func (t *Timeline) report(problem string) {
	if t.Flush() == nil && t.opts.Report != nil {
		t.opts.Report(problem)
	}
}
