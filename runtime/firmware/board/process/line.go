package process

import (
	"io"
	"slices"
	"sync"
)

const (
	pieceSize    = 4 << 10  // the most that the firmware is handed at once
	outboxLength = 64 << 10 // more is dropped, if the host does not read
)

// A line joins the firmware to its hosts. It outlasts both.
type line struct {
	arriving chan []byte // the firmware copies a piece, and then answers on taken
	taken    chan struct{}
	off      <-chan struct{}

	mu      sync.Mutex
	changed sync.Cond
	outbox  []byte
	host    *stream
}

func newLine(off <-chan struct{}) *line {
	l := &line{arriving: make(chan []byte), taken: make(chan struct{}), off: off, outbox: make([]byte, 0, outboxLength)}
	l.changed.L = &l.mu
	return l
}

func (l *line) send(block []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.outbox)+len(block) <= outboxLength {
		l.outbox = append(l.outbox, block...)
		l.changed.Broadcast()
	}
}

// connect returns the next host's end of the line. The one before reads no more.
func (l *line) connect() io.ReadWriteCloser {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.host = &stream{l}
	l.changed.Broadcast()
	return l.host
}

// A stream is one host's end of a line.
type stream struct{ *line }

func (s *stream) Read(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.host == s {
		if len(s.outbox) > 0 {
			n := copy(p, s.outbox)
			s.outbox = slices.Delete(s.outbox, 0, n)
			return n, nil
		}
		s.changed.Wait()
	}
	return 0, io.EOF
}

func (s *stream) Write(p []byte) (int, error) {
	for at := 0; at < len(p); at += pieceSize {
		select {
		case s.arriving <- p[at:min(at+pieceSize, len(p))]:
			<-s.taken
		case <-s.off:
			return at, io.ErrClosedPipe
		}
	}
	return len(p), nil
}

func (s *stream) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.host == s {
		s.host = nil
		s.changed.Broadcast()
	}
	return nil
}
