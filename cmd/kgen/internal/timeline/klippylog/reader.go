package klippylog

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kgen-project/kgen/cmd/kgen/internal/timeline"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/wire"
)

// unnamed is the MCU of a dump whose first line is not in the log.
const unnamed = "unnamed"

// The words that start the lines of each queue.
const sentVerb, receivedVerb = "Sent", "Receive:"

// A part is one of the parts of a dump, in their order. One that comes out of turn starts the next dump.
type part uint8

const (
	clockPart part = iota + 1
	countersPart
	sendHeadingPart
	sentPart
	receiveHeadingPart
	receivedPart
)

// A reader has a method for each kind of line.
type reader struct {
	timeline *timeline.Timeline
	formats  formats
	mcus     map[string]bool // all that the log has named
	version  string          // of the host's process, which may start many times

	starts, stops, dumps int // so far

	line            int64
	column          int       // at which the text of this line starts
	previous        [2]string // the lines before, the latest first
	inConfiguration bool      // among the lines of printer.cfg that the host repeats

	start    start
	trace    trace
	shutdown shutdown
	held     int // bytes of its lines

	// heading is the latest "MCU ... shutdown" line, which may begin a dump. Most such lines only repeat an error
	// message.
	heading heading
	dump    *dump // the one being read, or nil
	part    part  // of that dump
	queue   queue // of that dump
	moves   *loggedMoves
}

func newReader(t *timeline.Timeline) *reader {
	return &reader{timeline: t, mcus: map[string]bool{}}
}

// usualQueue is how many blocks of each direction a host keeps.
const usualQueue = 100

// A queue counts the lines under a "Dumping ... queue", so that none is lost unnoticed.
type queue struct {
	line       int64 // of the heading, or 0 if there is none
	next, size int
	gap        bool // a command before the next is missing or repeated
}

func (r *reader) problem(line int64, format string, args ...any) {
	r.timeline.Problem(timeline.Stamp{Line: line}, fmt.Sprintf(format, args...))
}

// enter moves on to a part of this dump, or of the next.
func (r *reader) enter(p part) error {
	hasManyLines := p == sentPart || p == receivedPart
	if r.dump != nil && (p > r.part || p == r.part && hasManyLines) {
		if p != r.part && (p != r.part+1 || !hasManyLines) {
			r.endQueue()
		}
		r.part = p
		return nil
	}
	r.endQueue()
	return r.beginDump(p)
}

func (r *reader) beginDump(p part) error {
	head := r.heading
	r.heading = heading{}
	if head.mcu == "" {
		head.mcu, head.line = unnamed, r.line
		for n := 2; r.start.hasDumpOf(head.mcu); n++ {
			head.mcu = unnamed + strconv.Itoa(n)
		}
		if head.mcu != unnamed {
			r.problem(r.line, `another dump starts with no line such as "MCU 'mcu' shutdown:", so its MCU is called %s`, head.mcu)
		}
	}
	if r.start.hasDumpOf(head.mcu) {
		r.endStart(timeline.CutOff)
	}
	owner, err := r.mcu(head.mcu)
	if err != nil {
		return err
	}
	if head.reason != "" {
		r.addCause(head.line, shutdownOf(head.mcu, head.reason))
	}
	owner.dumped = true
	r.dumps++
	r.dump, r.part = &dump{heading: head, owner: owner, sentAt: map[time.Duration]time.Duration{}}, p
	r.shutdown.dumps = append(r.shutdown.dumps, r.dump)
	return nil
}

func (r *reader) endQueue() {
	if q := r.queue; q.next < q.size {
		r.problem(q.line, "this queue has %d blocks, and the last %d of them are not in the log", q.size, q.size-q.next)
	}
	r.queue = queue{}
}

func (r *reader) endShutdown() {
	r.endQueue()
	r.playDumps()
	r.dump = nil
}

func (r *reader) playDumps() {
	for _, d := range r.shutdown.dumps {
		if d.reason != "" { // an excerpt may have it only in the MCU's own message
			r.addCause(d.line, shutdownOf(d.mcu, d.reason))
		}
	}
	if r.timeline.StartChosen() {
		r.shutdown.play(&r.start)
	}
	r.shutdown, r.held, r.moves = shutdown{}, 0, nil
}

// hold counts a line that is kept in memory, and makes room if too many are.
func (r *reader) hold(text string) {
	if r.held += r.column + len(text); r.held <= maxHeld {
		return
	}
	r.playDumps()
	if r.dump != nil {
		r.dump.blocks = nil
		clear(r.dump.sentAt)
		r.shutdown.dumps = []*dump{r.dump}
	}
}

func (r *reader) dumpHeading(match []string) error {
	r.tellHeading()
	r.heading = heading{mcu: strings.Clone(match[1]), line: r.line}
	if match[2] != "disconnected" {
		r.heading.reason = excerpt(match[3])
	}
	return nil
}

var (
	frequencyField = regexp.MustCompile(`mcu_freq=(\d{1,10})\b`)
	estimateField  = regexp.MustCompile(`clock_est=\((\d+\.\d+) (\d{1,19}) (\d{1,10}\.\d+)\)`)
)

func (r *reader) clock(match []string) error {
	if err := r.enter(clockPart); err != nil {
		return err
	}
	c := &r.dump.clock
	if field := frequencyField.FindStringSubmatch(match[1]); field != nil {
		c.nominal, _ = strconv.ParseFloat(field[1], 64) // the patterns have checked the numbers
	}
	field := estimateField.FindStringSubmatch(match[1])
	if field != nil {
		var ok bool
		if c.when, ok = seconds(field[1]); ok {
			c.ticks, _ = strconv.ParseUint(field[2], 10, 64)
			c.frequency, _ = strconv.ParseFloat(field[3], 64)
			return nil
		}
	}
	r.problem(r.line, "the estimate of the clock cannot be read; want clock_est=(TIME CLOCK FREQUENCY)")
	return nil
}

func (r *reader) counters(match []string) error {
	if err := r.enter(countersPart); err != nil {
		return err
	}
	for field := range strings.FieldsSeq(match[1]) {
		name, value, _ := strings.Cut(field, "=")
		r.dump.counters.set(name, value)
	}
	r.dump.owner.count(&r.dump.counters)
	return nil
}

func (r *reader) queueHeading(match []string) error {
	p := sendHeadingPart
	if match[1] == "receive" {
		p = receiveHeadingPart
	}
	if err := r.enter(p); err != nil {
		return err
	}
	size, _ := strconv.Atoi(match[2])
	r.queue = queue{line: r.line, size: size}
	r.dump.blocks = slices.Grow(r.dump.blocks, min(size, usualQueue))
	return nil
}

// count notes the number that a line has in its queue.
func (r *reader) count(verb, number string) error {
	p := sentPart
	if verb == receivedVerb {
		p = receivedPart
	}
	if err := r.enter(p); err != nil {
		return err
	}
	index, _ := strconv.Atoi(number)
	switch q := r.queue; {
	case q.line == 0 && q.next == 0: // the log starts in the middle of the queue
	case index > q.next:
		r.queue.gap = true
		r.problem(r.line, "%d of the queue's blocks are missing before this line, from \"%s %d\" on", index-q.next, verb, q.next)
	case index < q.next:
		r.queue.gap = true
		r.problem(r.line, "\"%s %d\" is repeated or out of order; want number %d", verb, index, q.next)
	}
	r.queue.next = index + 1
	return nil
}

var (
	errExtract     = errors.New("this is what logextract.py makes of a log, in which the MCUs are mixed; give the klippy.log that it was made from")
	annotatedClock = regexp.MustCompile(`^[^'"#]*clock=\d+\(`)
)

func (r *reader) block(match []string) error {
	verb, number, first, second, length, seq, annotation, text := match[1], match[2], match[3], match[4], match[5], match[6], match[7], match[8]
	if annotation != "" || strings.IndexByte(text, '(') >= 0 && annotatedClock.MatchString(text) {
		return errExtract
	}
	if err := r.count(verb, number); err != nil {
		return err
	}
	firstTime, firstOK := seconds(first)
	secondTime, secondOK := seconds(second)
	size, _ := strconv.Atoi(length)
	sequence, _ := strconv.ParseUint(seq, 16, 8)
	if !firstOK || !secondOK || size < wire.MinBlock || size > wire.MaxBlock {
		r.queue.gap = true
		r.problem(r.line, "a line of a queue dump cannot be read: a time or the length is out of range")
		return nil
	}
	kind := parse.Command
	if r.part == receivedPart {
		kind = parse.Response
	}
	messages, err := r.formats.messages(kind, text)
	if err != nil {
		r.problem(r.line, "message %d of a line of a queue dump cannot be read: %v", len(messages)+1, err)
	}
	b := block{timeline.Block{Seq: uint8(sequence), Length: size, Messages: messages, AfterGap: r.queue.gap}, timeline.Stamp{Timed: true, Line: r.line}}
	r.queue.gap = err != nil
	switch {
	case len(messages) == 0:
	case kind == parse.Command: // its line has the time at which it should have arrived, and then that at which it left
		b.at.Time = secondTime
		r.dump.addSent(b, firstTime)
	default:
		b.at.Time = firstTime
		r.dump.addReceived(b, secondTime)
	}
	r.hold(match[0])
	return nil
}

func (r *reader) brokenBlock(match []string) error {
	if len(match) == 1 { // it has lost its number
		r.queue.next++
	} else if err := r.count(match[1], match[2]); err != nil {
		return err
	}
	r.queue.gap = true
	r.problem(r.line, `a line of a queue dump cannot be read; want the form "Sent 0 21.5 21.4 6: seq: 13, get_clock"`)
	return nil
}

func (r *reader) stepperHeading(match []string) error {
	r.moves = r.shutdown.movesOf(match[1])
	r.moves.fresh = true
	r.hold(match[0])
	return nil
}

func (r *reader) stepperMove(match []string) error {
	var values [4]uint32
	for i := range values {
		n, err := strconv.ParseInt(match[i+1], 10, 64)
		if err != nil {
			r.problem(r.line, "a stepper's move cannot be read: %.40s is out of range", match[i+1])
			return nil
		}
		values[i] = uint32(n)
	}
	if r.moves != nil {
		r.moves.add(move{interval: values[1], count: values[2], add: values[3]}, values[0])
	}
	return nil
}
