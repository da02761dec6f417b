package klippylog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
)

// maxRemarks is how many different causes of a start are kept, and how many signs.
// The first causes matter most, and the last signs.
const maxRemarks = 16

const (
	// someMCUShutDown is how a host since 2024 words its transition. The dumps say which MCU, and why.
	someMCUShutDown = "MCU shutdown"
	// toldToStop is the reason of each MCU that the host stopped for another cause.
	toldToStop = "Command request"
)

func shutdownOf(mcu, reason string) string { return "MCU '" + mcu + "' shutdown: " + reason }

func isShutdown(cause timeline.Remark) bool { return strings.HasPrefix(cause.Text, "MCU '") }

// addCause records a cause and returns its index, or -1 if there is no room. The host logs each cause several
// times, in more or fewer words. The longest text is kept, with the line of the first.
func (r *reader) addCause(line int64, text string) int {
	r.touch()
	s, text := &r.start, excerpt(text)
	if text == "" {
		return -1
	}
	for i, known := range s.Causes {
		if strings.Contains(text, known.Text) {
			s.Causes[i].Text = text
		}
		if strings.Contains(s.Causes[i].Text, text) {
			return i
		}
	}
	if len(s.Causes) == maxRemarks {
		return -1
	}
	s.Causes = append(s.Causes, timeline.Remark{Stamp: timeline.Stamp{Line: line}, Text: text, Count: 1})
	return len(s.Causes) - 1
}

// tellHeading records the latest "MCU ... shutdown" line as a cause. It is called only at the next line that
// matters, because that line shows whether the shutdown belongs to this start or the next.
func (r *reader) tellHeading() {
	if h := &r.heading; h.reason != "" && !h.told {
		h.told = true
		r.addCause(h.line, shutdownOf(h.mcu, h.reason))
	}
}

func (r *reader) cause(match []string) error {
	r.tellHeading()
	r.addCause(r.line, match[0])
	return nil
}

// transition takes the cause, which the host logs once in a run: before the dumps, or after the first.
func (r *reader) transition(match []string) error {
	if r.start.transitioned && r.queue.next >= r.queue.size {
		r.endStart(timeline.CutOff)
	}
	r.start.transitioned = true
	return r.cause(match[1:])
}

func (r *reader) timeout(match []string) error {
	if len(r.start.Causes) == 0 {
		r.start.lost.Time, r.start.lost.Timed = seconds(match[2])
	}
	return r.cause([]string{"Lost communication with MCU '" + match[1] + "'"})
}

// epilogue takes the advice that the host logs after every stop. If no cause is known yet, it takes the
// line before the advice for the cause.
func (r *reader) epilogue([]string) error {
	r.tellHeading()
	for i, line := range r.previous {
		if len(r.start.Causes) == 0 {
			r.addCause(r.line-1-int64(i), line[min(r.column, len(line)):])
		}
	}
	return nil
}

// A trace follows Python's tracebacks, to add the exception to the failure that they stand under.
type trace struct {
	title     string // the failure, or "" if it is none that stops the host
	announced int64  // the line of the title, or of the words that chain another traceback to it
	cause     int    // its index
	open      bool   // the exception is still to come
	column    int    // at which the lines start, if each has a prefix
}

func (r *reader) failure(match []string) error {
	r.tellHeading()
	r.trace = trace{}
	// The host repeats these words later, with no traceback or with that of another command.
	if i := r.addCause(r.line, match[0]); i >= 0 && r.start.Causes[i].Line == r.line {
		r.trace = trace{title: r.start.Causes[i].Text, announced: r.line, cause: i}
	}
	return nil
}

// chained takes the words between two tracebacks. The last exception has the words that are meant for the user.
func (r *reader) chained([]string) error {
	r.trace.announced = r.line
	return nil
}

func (r *reader) traceback([]string) error {
	const nearby = 4 // lines, as when a paste has doubled their ends
	if r.trace.title != "" && r.line-r.trace.announced <= nearby {
		r.trace.open, r.trace.column = true, r.column
	} else {
		r.trace = trace{}
	}
	return nil
}

// traceLine takes a line of a traceback, and reports whether it is one.
func (r *reader) traceLine(line string) bool {
	t := &r.trace
	text := line[min(t.column, len(line)):]
	switch {
	case strings.TrimSpace(text) == "", text[0] == ' ', text[0] == '\t':
		return true
	case !isException(text):
		return false // another thread wrote it, or a paste has lost its indentation
	}
	t.open = false
	if name, words, _ := strings.Cut(text, ": "); words != "" && isKlippers(name) {
		text = words
	}
	r.start.Causes[t.cause].Text = excerpt(t.title + ": " + text)
	return true
}

// isException reports whether text is as "module.Name: words", or "module.Name" alone.
func isException(text string) bool {
	name, _, _ := strings.Cut(strings.TrimSpace(text), ": ")
	return !strings.ContainsAny(name, " (=:")
}

// isKlippers reports whether an exception is one of the host's own, whose name adds nothing to its words.
func isKlippers(name string) bool {
	name = name[strings.LastIndexByte(name, '.')+1:]
	return name == "error" || name == "Error" || name == "CommandError"
}

func (r *reader) clockJump([]string) error {
	return r.sign([]string{"the host's estimate of a clock was far off (Resetting prediction variance)"})
}

func (r *reader) sign(match []string) error {
	s := &r.start
	if r.tellHeading(); len(s.Causes) > 0 || s.resetting {
		return nil
	}
	r.touch()
	text := excerpt(match[0])
	if i := slices.IndexFunc(s.Signs, func(known timeline.Remark) bool { return known.Text == text }); i >= 0 {
		s.Signs[i].Count++
		return nil
	}
	if len(s.Signs) == maxRemarks {
		s.Signs = slices.Delete(s.Signs, 0, 1)
	}
	s.Signs = append(s.Signs, timeline.Remark{Stamp: timeline.Stamp{Line: r.line}, Text: text, Count: 1})
	return nil
}

// dateShutdown gives its time to the cause that a dump tells of.
func (s *start) dateShutdown(d *dump) {
	for i := range s.Causes {
		if c := &s.Causes[i]; d.down.Timed && c.Text == shutdownOf(d.mcu, d.reason) {
			c.Time, c.Timed = d.down.Time, true
		}
	}
}

// settleCauses leaves out what only follows from other causes, and puts the first cause first.
func (s *start) settleCauses() {
	isEcho := func(c timeline.Remark) bool { return isShutdown(c) && strings.HasSuffix(c.Text, ": "+toldToStop) }
	isVague := func(c timeline.Remark) bool { return c.Text == someMCUShutDown }
	for _, needless := range []func(timeline.Remark) bool{isEcho, isVague} {
		if slices.ContainsFunc(s.Causes, func(c timeline.Remark) bool { return !needless(c) && !isVague(c) }) {
			s.Causes = slices.DeleteFunc(s.Causes, needless)
		}
	}
	if len(s.Causes) == 0 {
		return
	}
	// The dumps come in the order of the configuration, whichever MCU stopped first.
	dated := 0
	for dated < len(s.Causes) && s.Causes[dated].Timed {
		dated++
	}
	slices.SortStableFunc(s.Causes[:dated], func(a, b timeline.Remark) int { return cmp.Compare(a.Time, b.Time) })
	if first := &s.Causes[0]; !first.Timed {
		when := cmp.Or(s.dumpsEnd, s.lost)
		first.Time, first.Timed = when.Time, when.Timed
	}
	if slices.ContainsFunc(s.Causes, isMismatch) {
		s.Advice = "the host and a firmware do not fit. To see all that differs before you flash, " +
			"run: kgen check --python KLIPPER --printer printer.cfg --against FIRMWARE"
	}
}

func isMismatch(c timeline.Remark) bool {
	return strings.HasPrefix(c.Text, "Protocol error") ||
		strings.Contains(c.Text, "Command format mismatch: ") || strings.Contains(c.Text, "': Unknown command: ")
}
