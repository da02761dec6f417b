package mcu

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

// capturePatience is how long Close waits for a write to a capture that has begun.
const capturePatience = 250 * time.Millisecond

// A recorder is told of one connection's traffic, in order, with the connection's lock held. It is an
// interface so that only a program that calls [WithRecording] links the code behind it.
type recorder interface {
	sent(at time.Time, data []byte)
	received(at time.Time, data []byte)
	// identified is called once the dictionary has been downloaded.
	identified()
	end(cause error)
	// wait is called after end, without the lock, and returns why the recording is incomplete.
	wait() error
}

type noRecorder struct{}

func (noRecorder) sent(time.Time, []byte)     {}
func (noRecorder) received(time.Time, []byte) {}
func (noRecorder) identified()                {}
func (noRecorder) end(error)                  {}
func (noRecorder) wait() error                { return nil }

// A capture records the bytes of both directions.
type capture struct {
	sent, received io.Writer

	closed atomic.Bool
	turn   chan struct{} // a lock that close can give up on; it guards err and the writers
	err    error
}

func newCapture(sent, received io.Writer) *capture {
	return &capture{sent: sent, received: received, turn: make(chan struct{}, 1)}
}

func (c *capture) record(w io.Writer, data []byte) {
	if w == nil || len(data) == 0 {
		return
	}
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	if c.closed.Load() || c.err != nil {
		return
	}
	if _, err := w.Write(data); err != nil {
		c.err = fmt.Errorf("the capture is incomplete: %w", err)
	}
}

func (c *capture) close() error {
	c.closed.Store(true)
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
		return c.err
	case <-time.After(capturePatience):
		return errors.New("the capture is incomplete: a write to it has not returned")
	}
}
