package mcu

import (
	"errors"
	"io"
	"time"

	"github.com/kgen-project/kgen/runtime/internal/timer"
)

// A writeState says who has the port's output buffer.
type writeState uint8

const (
	notWriting    writeState = iota
	writing                  // someone is writing it, without the lock
	writingBehind            // and more may have become ready meanwhile
)

// A port is the byte stream to the MCU.
//
// Whoever gives the link something to send also writes it, where the stream can be
// written without blocking: a sender its lone command, the reader the blocks for
// which acks made room. Only what might block goes to the writer goroutine.
type port struct {
	stream   io.ReadWriteCloser
	direct   *descriptor // nil if every write may block
	capture  *capture
	recorder recorder
	backlog  chan []byte // to the writer goroutine
	released chan error  // what closing the stream returned

	// The writer goroutine writes lastWord when the connection has ended, and then closes finished.
	lastWord []byte
	finished chan struct{}

	// Under the connection's lock:
	state writeState
	out   []byte
}

func newPort(stream io.ReadWriteCloser, trustRaw bool, s settings) *port {
	return &port{
		stream:   stream,
		direct:   newDescriptor(stream, trustRaw),
		capture:  newCapture(s.sent, s.received),
		recorder: s.recorder,
		backlog:  make(chan []byte, 1),
		released: make(chan error, 1),
		finished: make(chan struct{}),
		out:      make([]byte, 0, 2048),
	}
}

// newTimer returns the kernel's timer if the port is the kernel's, and otherwise Go's, since the
// stream may be a simulator in virtual time.
func (p *port) newTimer() timer.Timer {
	if p.direct != nil {
		return timer.OfKernel()
	}
	return timer.OfGo()
}

// lastWordPatience is how long a stream gets to take the last word.
const lastWordPatience = 100 * time.Millisecond

// release closes the stream, on another goroutine, since that can take a while.
func (p *port) release() {
	go func() {
		if p.lastWord != nil {
			select {
			case <-p.finished:
			case <-time.After(lastWordPatience):
			}
		}
		p.released <- p.stream.Close()
	}()
}

func (p *port) writeLastWord() {
	_ = p.writeAll(p.lastWord) // the connection has ended, and has said why
	close(p.finished)
}

// neverBlocks reports whether any goroutine may write with p.direct. A capture is the
// program's own writer, for which no sender should have to wait.
func (p *port) neverBlocks() bool { return p.direct != nil && p.capture.sent == nil }

// writeAll writes out, however long that takes.
func (p *port) writeAll(out []byte) error {
	p.capture.record(p.capture.sent, out)
	for len(out) > 0 {
		n, err := p.stream.Write(out)
		if err != nil {
			return err
		}
		if n == 0 {
			return errors.New("the stream takes no bytes")
		}
		out = out[n:]
	}
	return nil
}

// emptyReads in quick succession mean a broken stream, which would otherwise spin
// the reader. A port with a read timeout returns nothing too, but takes its time.
const emptyReads = 100

// readAll passes all input to take, until that wants no more or the stream fails.
func (p *port) readAll(take func([]byte) (more bool), done <-chan struct{}) error {
	buf := make([]byte, 4096)
	for {
		if p.direct != nil && !p.direct.readAll(buf, take) {
			return nil
		}
		n, err := p.read(buf, done)
		if !take(buf[:n]) || err != nil {
			return err
		}
	}
}

// read waits for input, or for done to be closed.
func (p *port) read(buf []byte, done <-chan struct{}) (int, error) {
	for {
		start := time.Now()
		for range emptyReads {
			if n, err := p.stream.Read(buf); n > 0 || err != nil {
				return n, err
			}
			select {
			case <-done:
				return 0, ErrClosed
			default:
			}
		}
		if time.Since(start) < emptyReads*time.Millisecond/2 {
			return 0, io.ErrNoProgress
		}
	}
}
