package recording

import (
	"errors"
	"io"
	"sync"
	"time"
)

const (
	maxMark = 1 << 10 // the words of a mark are cut to this length
	// markRoom is the part of a buffer that the link's bytes may not use, so that marks still fit. lastRoom is the
	// part that marks may not use either. It is for the count of what was skipped, and for the end.
	markRoom = 16 << 10
	lastRoom = 2*overhead + countsSize
)

// Pacing says how a Recorder trades memory and writes against completeness.
type Pacing struct {
	// Buffer is how many bytes may wait while as many are being written.
	Buffer int
	// Pause is how long a record waits for others to be written with, unless the buffer is half full.
	Pause time.Duration
}

// A flushState says what will happen to the records that wait.
type flushState uint8

const (
	idle      flushState = iota // there are none
	scheduled                   // the timer runs for the pause
	flushing                    // a goroutine is on its way or at work, and will look for more when it is done
)

// A Recorder makes a recording of a live link. Only Wait ever waits for the destination: what does not
// fit in the buffer is counted in a Skipped record. It is safe for concurrent use.
type Recorder struct {
	to      io.WriteCloser
	start   time.Time
	pacing  Pacing
	onError func(error)

	mu      sync.Mutex
	encoder encoder
	spare   []byte
	gap     Record // what is being skipped; of no kind while nothing is
	skipped Counts
	ended   bool // an end is to follow what waits
	state   flushState
	timer   *time.Timer
	err     error

	// These count the buffers that have been taken for writing, written, and finished. A buffer is
	// finished once the destination has been closed too, if it ends the recording.
	taken, written, finished uint64
	changed                  chan struct{} // closed when the last two change; nil unless somebody waits
}

// NewRecorder starts a recording whose times count from start. It closes to after each End, and writes
// to it again if more is added. After an error nothing more is written; onError is called with it, once,
// on a goroutine for which the link does not wait.
func NewRecorder(to io.WriteCloser, start time.Time, pacing Pacing, onError func(error)) *Recorder {
	r := &Recorder{to: to, start: start, pacing: pacing, onError: onError, state: flushing}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.allocateLocked()
	r.encoder.header(start)
	r.timer = time.AfterFunc(0, r.flush)
	return r
}

// Add records bytes that were Sent or Received. It does not allocate.
func (r *Recorder) Add(at time.Time, kind Kind, data []byte) {
	if len(data) == 0 {
		return
	}
	record := Record{Kind: kind, Time: at.Sub(r.start), Data: data}
	r.mu.Lock()
	defer r.mu.Unlock()
	// Once there is a gap, it lasts until there is a new buffer: many small gaps would leave no block whole.
	if r.gap.Kind != Skipped && len(r.encoder.out)+overhead+len(data) <= r.pacing.Buffer {
		r.addLocked(record)
	} else {
		r.skipLocked(record)
	}
}

// Mark records that a host or the MCU has Connected or Disconnected.
func (r *Recorder) Mark(at time.Time, kind Kind, words string) {
	record := Record{Kind: kind, Time: at.Sub(r.start), Data: []byte(words[:min(len(words), maxMark)])}
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.encoder.out)+lastRoom+overhead+len(record.Data) <= r.pacing.Buffer+markRoom {
		r.closeGapLocked()
		r.addLocked(record)
	} else {
		r.skipLocked(record)
	}
}

// End marks the recording as whole, and has it written at once.
func (r *Recorder) End() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended = true
	r.scheduleLocked()
}

// Wait waits, for patience at most, until all that was added is written, and returns the first error of
// the recording. It gives closing a quarter of that time, and a slow Close is no error: nothing is missing.
func (r *Recorder) Wait(patience time.Duration) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	goal := r.taken
	if r.waitingLocked() {
		goal++
	}
	if !r.awaitYielding(patience, func() bool { return r.written >= goal || r.err != nil }) {
		return errors.New("a write to it has not returned")
	}
	r.awaitYielding(patience/4, func() bool { return r.finished >= goal || r.state == idle })
	return r.err
}

// Skipped returns how much of the link did not fit in the buffer so far.
func (r *Recorder) Skipped() Counts {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.skipped
}

func (r *Recorder) awaitYielding(patience time.Duration, done func() bool) bool {
	for timeout := time.After(patience); !done(); {
		if r.changed == nil {
			r.changed = make(chan struct{})
		}
		changed := r.changed
		r.mu.Unlock()
		select {
		case <-changed:
			r.mu.Lock()
		case <-timeout:
			r.mu.Lock()
			return done()
		}
	}
	return true
}

func (r *Recorder) announceLocked() {
	if r.changed != nil {
		close(r.changed)
		r.changed = nil
	}
}

func (r *Recorder) allocateLocked() {
	if r.encoder.out == nil {
		size := r.pacing.Buffer + markRoom + lastRoom
		r.encoder.out, r.spare = make([]byte, 0, size), make([]byte, 0, size)
	}
}

func (r *Recorder) addLocked(record Record) {
	if r.err == nil {
		r.allocateLocked()
		r.encoder.add(record)
		r.ended = false
		r.scheduleLocked()
	}
}

func (r *Recorder) skipLocked(record Record) {
	if r.gap.Kind != Skipped {
		r.gap = Record{Kind: Skipped, Time: record.Time}
	}
	r.gap.Skipped.count(record)
	r.skipped.count(record)
	r.ended = false
	r.scheduleLocked()
}

func (c *Counts) count(record Record) {
	switch record.Kind {
	case Sent:
		c.Sent += uint64(len(record.Data))
	case Received:
		c.Received += uint64(len(record.Data))
	default:
	}
}

func (r *Recorder) closeGapLocked() {
	if r.gap.Kind == Skipped {
		r.encoder.add(r.gap)
		r.gap = Record{}
	}
}

// scheduleLocked sees to it that what has just been added will be written.
func (r *Recorder) scheduleLocked() {
	if r.err != nil {
		return
	}
	urgent := r.ended || len(r.encoder.out) > r.pacing.Buffer/2
	switch {
	case urgent && (r.state == idle || r.state == scheduled && r.timer.Stop()):
		r.state = flushing
		r.timer.Reset(0)
	case r.state == idle:
		r.state = scheduled
		r.timer.Reset(r.pacing.Pause)
	}
}

// flush writes one buffer. It runs on the timer's goroutine, and never twice at once.
func (r *Recorder) flush() {
	out, last := r.take()
	_, err := r.to.Write(out)
	r.mu.Lock()
	r.written, r.err = r.taken, err
	r.announceLocked()
	r.mu.Unlock()

	if err != nil || last {
		err = errors.Join(err, r.to.Close())
	}
	if err != nil {
		r.onError(err)
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	r.finished, r.err, r.state, r.spare = r.taken, err, idle, out[:0]
	switch {
	case err == nil && r.waitingLocked():
		r.scheduleLocked()
	case err != nil || last:
		r.encoder.out, r.spare = nil, nil // a program may keep many recordings that have ended
	}
	r.announceLocked()
}

func (r *Recorder) waitingLocked() bool {
	return len(r.encoder.out) > 0 || r.gap.Kind == Skipped || r.ended
}

// take returns what is to be written, and whether that stops with an end.
func (r *Recorder) take() (out []byte, last bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closeGapLocked()
	if r.ended {
		r.encoder.add(Record{Kind: end})
	}
	r.taken++
	out, last = r.encoder.out, r.ended
	r.encoder.out, r.ended, r.state = r.spare, false, flushing
	return out, last
}
