package mcu

import (
	"errors"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A Conn is a connection to one MCU. It is safe for concurrent use, and any number
// of SDKs may share it.
type Conn struct {
	stream   io.ReadWriteCloser
	direct   *descriptor // nil if every write may block
	capture  capture
	epoch    time.Time
	done     chan struct{}
	released chan error // what closing the stream returned

	// Set once, before Open returns.
	binding  *codec.Binding
	messages map[int32]*message

	config Config

	general *Queue // for commands that name no queue
	control *Queue // emergency stops
	own     *Queue // the connection's own queries
	repeats *Queue // queries whose response was lost

	mu         sync.Mutex
	link       *link.Link[tag]
	err        error // why the connection ended
	acksFirst  bool  // firmware up to v0.6 acknowledges a block before it runs it
	closed     bool
	identified bool // binding and messages are the MCU's own
	stats      Stats

	output
	queries
	flushes
	safety
	subscriptions
	clock clockState

	log           *inbox[slog.Record]
	damage        []byte // the end of the latest damaged input
	startingBlock []byte // how a restarted MCU announces itself
	scanner       wire.Scanner
	scratch       codec.Untyped
	idleWaiters   []*waiter
	unacked       int // counted when the connection ends
}

func newConn(stream io.ReadWriteCloser, trustRaw bool, s settings) *Conn {
	c := &Conn{
		stream:   stream,
		released: make(chan error, 1),
		direct:   newDescriptor(stream, trustRaw),
		capture:  capture{sent: s.sent, received: s.received},
		epoch:    time.Now(),
		done:     make(chan struct{}),
	}
	c.link = link.New[tag](linkOwner{c}, uint8(c.epoch.UnixMicro()))
	c.binding, c.config.conn = bootstrapBinding(), c
	c.messages = indexMessages(c.binding.Dictionary())
	c.general = c.NewQueue(0)
	c.control, c.own, c.repeats = c.newQueue(16, true), c.newQueue(16, true), c.newQueue(16, false)
	c.startLog(s.logger)

	c.mu.Lock()
	defer c.mu.Unlock()
	c.startOutput()
	go c.readLoop()
	return c
}

// now is the time as the link and the clock estimate count it.
func (c *Conn) now() time.Duration { return time.Since(c.epoch) }

// Dictionary returns the dictionary that the MCU gave.
func (c *Conn) Dictionary() *parse.Dictionary { return c.binding.Dictionary() }

// Binding returns the binding to that dictionary.
func (c *Conn) Binding() *codec.Binding { return c.binding }

// Done is closed when the connection has ended. A shutdown does not end it.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns why the connection ended, or nil while it has not.
func (c *Conn) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Close ends the connection at once; call [Conn.Flush] first to wait for queued
// commands. If any were not acknowledged, the error is an [*UnacknowledgedError]
// that counts them. Later calls return nil.
func (c *Conn) Close() error {
	c.mu.Lock()
	if c.closed {
		c.mu.Unlock()
		return nil
	}
	c.closed = true
	c.end(ErrClosed)
	c.silenceHandlers()
	var errs []error
	if c.unacked > 0 {
		errs = append(errs, &UnacknowledgedError{Commands: c.unacked, Cause: c.err})
	}
	c.mu.Unlock()

	if err := <-c.released; errors.Is(c.Err(), ErrClosed) { // after a fault, it says nothing new
		errs = append(errs, err)
	}
	return errors.Join(append(errs, c.capture.close())...)
}

// fail ends the connection because of a fault.
func (c *Conn) fail(err error) {
	if c.err != nil {
		return
	}
	c.logAt(slog.LevelError, "connection lost", slog.String("error", err.Error()))
	c.end(err)
}

// end stops everything.
func (c *Conn) end(err error) {
	if c.err != nil {
		return
	}
	c.err = err
	c.unacked = c.loss.discarded
	c.link.Unacknowledged(func(t tag) {
		if t.ticket != 0 {
			c.unacked++
		}
	})
	c.timer.Stop()
	close(c.done) // which is what every waiting call watches
	c.closeInboxes()
	go func() { c.released <- c.stream.Close() }() // not under the lock
}
