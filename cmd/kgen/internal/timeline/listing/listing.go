// Package listing prints a timeline's events, one on each line, as text or as JSON.
//
//	t := timeline.New(opts, listing.New(os.Stdout, listing.Options{JSON: true}))
package listing

import (
	"io"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/parse"
)

const bufferSize = 64 << 10

// Options say what to print.
type Options struct {
	JSON   bool // a JSON object for each line, in place of the text form
	Blocks bool // also a line for each block
	Times  bool // also the time that each clock stands for
	Filter Filter
}

// A Listing is a [timeline.Sink] that prints.
type Listing struct {
	opts   Options
	format format
	shown  map[*parse.Message]bool // the filter's verdicts, if there is one

	w   io.Writer
	out []byte
	err error
}

// A format appends the line of an event.
type format interface {
	// beginBlock comes before the messages of a block that is not in a raw capture.
	beginBlock(e *timeline.Event)
	appendMessage(dst []byte, e *timeline.Event) []byte
	// appendMark is for any event that is not a message.
	appendMark(dst []byte, e *timeline.Event) []byte
}

// New returns a listing that writes to w.
func New(w io.Writer, opts Options) *Listing {
	l := &Listing{opts: opts, w: w, out: make([]byte, 0, 2*bufferSize)}
	if len(opts.Filter.Only)+len(opts.Filter.Hide) > 0 {
		l.shown = map[*parse.Message]bool{}
	}
	l.format = &textFormat{times: opts.Times}
	if opts.JSON {
		l.format = &jsonFormat{times: opts.Times}
	}
	return l
}

// Event implements [timeline.Sink].
func (l *Listing) Event(e *timeline.Event) {
	if e.Kind != timeline.Decoded {
		l.mark(e)
	} else if l.shown == nil || l.showsMessage(e.Message.Message) {
		l.out = l.format.appendMessage(l.out, e)
	}
	if len(l.out) >= bufferSize {
		_ = l.Flush() // the next Flush returns the error too
	}
}

func (l *Listing) mark(e *timeline.Event) {
	if e.Kind == timeline.Framed && !isRaw(e) {
		l.format.beginBlock(e)
	}
	if l.showsMark(e) {
		l.out = l.format.appendMark(l.out, e)
	}
}

func (l *Listing) showsMark(e *timeline.Event) bool {
	switch e.Kind {
	case timeline.Framed:
		return l.opts.Blocks || e.Nak
	case timeline.Bytes, timeline.Counter, timeline.Measured, timeline.StartEnded:
		return false
	case timeline.Damage:
		return l.opts.Blocks || !isRaw(e)
	default:
		return !isRaw(e)
	}
}

func (l *Listing) showsMessage(m *parse.Message) bool {
	shown, ok := l.shown[m]
	if !ok {
		if len(l.shown) >= parse.MaxMessages {
			clear(l.shown)
		}
		shown = l.opts.Filter.Shows(m.Name)
		l.shown[m] = shown
	}
	return shown
}

// Flush implements [timeline.Sink].
func (l *Listing) Flush() error {
	if len(l.out) > 0 && l.err == nil {
		_, l.err = l.w.Write(l.out)
	}
	l.out = l.out[:0]
	return l.err
}

// isRaw reports whether e is of a raw capture. Its listing is bare, and is input for kgen encode.
func isRaw(e *timeline.Event) bool { return e.Link != nil && e.Link.Raw() }

// timeOf returns the time that parameter i of a message stands for, if it is a reading of the clock.
func timeOf(e *timeline.Event, i int) (time.Duration, bool) {
	reading := e.Message.Args[i].Int
	if !e.Link.ReadsClock(e.Message.Message, i) || reading == 0 {
		return 0, false
	}
	return e.Link.TimeOf(reading)
}
