package mcu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// Options apply to the sends and queries of a client that With returns.
type Options struct {
	// Queue is where commands wait, in order. Nil is the connection's own.
	Queue *Queue
	// Batch collects commands instead of sending them. A query ends the batch,
	// and sends all of it.
	Batch *Batch

	// MinClock holds a command, and those behind it in its queue, until the MCU's
	// clock reaches it.
	MinClock Instant
	// ReqClock is when a command must have arrived. It leaves about 100 ms before,
	// or as early as MinClock allows if that fills a block. Zero means at once, and so
	// does a clock from before the connection began. A command that cannot leave until
	// 3<<29 ticks after its ReqClock never does: see [ErrTooLate].
	ReqClock Instant
	// Eager sends a command that has a ReqClock as soon as MinClock allows, which leaves
	// more time to send it again if it is lost.
	Eager bool
	// Background sends a command that has no ReqClock only when the link is idle.
	Background bool

	// Repeat says whether a query is sent again when its response is lost.
	Repeat Repeat
	// Meta, if set, receives the times of each query that is answered.
	Meta *Meta
}

// Repeat says what a query does when its response is lost.
type Repeat uint8

// The choices for [Options.Repeat].
const (
	RepeatIfSafe Repeat = iota // repeat a command that is known to have no side effect, but never a batch
	RepeatAlways               // the caller knows that running the command, or its whole batch, again is harmless
	RepeatNever                // return ErrNoResponse
)

// A Client is a connection with options. It is a small value, and the part of a
// generated client that is not generated.
type Client struct {
	conn  *Conn
	pairs *pairings
	opts  Options
}

// Bind looks up an SDK's messages in conn's dictionary. Those that do not fit fail
// when they are used; but if any of the required ones does not, the error lists
// them all. Generated code calls Bind; programs call the SDK's.
//
// The SDK's queries hold for the client that Bind returns. The connection takes over
// only those of commands for which it has none.
func Bind(conn *Conn, sdk []*codec.Declaration, queries []*codec.Query, required ...codec.Message) (Client, error) {
	if conn == nil {
		return Client{}, errors.New("cannot bind to a nil connection")
	}
	if slices.Contains(required, nil) {
		return Client{}, fmt.Errorf("cannot require a message: %w", errNilMessage)
	}
	if err := conn.Binding().Require(required...); err != nil {
		return Client{}, err
	}
	conn.mu.Lock()
	defer conn.mu.Unlock()
	return Client{conn: conn, pairs: conn.messages.bind(sdk, queries)}, nil
}

// With returns a client that applies opts.
func (c *Conn) With(opts Options) Client { return Client{conn: c, opts: opts} }

// With returns a client that applies opts. Fields that are zero keep c's values, so
// a client with a queue can be given a clock for each command.
func (c Client) With(opts Options) Client {
	o := &c.opts
	return Client{c.conn, c.pairs, Options{
		Queue: cmp.Or(opts.Queue, o.Queue), Batch: cmp.Or(opts.Batch, o.Batch),
		MinClock: cmp.Or(opts.MinClock, o.MinClock), ReqClock: cmp.Or(opts.ReqClock, o.ReqClock),
		Eager: opts.Eager || o.Eager, Background: opts.Background || o.Background,
		Repeat: cmp.Or(opts.Repeat, o.Repeat), Meta: cmp.Or(opts.Meta, o.Meta),
	}}
}

// Conn returns the connection.
func (c Client) Conn() *Conn { return c.conn }

// Binding returns the connection's binding, or nil for the zero Client.
func (c Client) Binding() *codec.Binding {
	if c.conn == nil {
		return nil
	}
	return c.conn.Binding()
}

// Dictionary returns the connection's dictionary; an empty one for the zero Client.
func (c Client) Dictionary() *parse.Dictionary {
	if c.conn == nil {
		return &parse.Dictionary{}
	}
	return c.conn.Dictionary()
}

// Has reports whether the firmware has this message, in a format that fits.
func (c Client) Has(m codec.Message) bool {
	if m == nil {
		return false
	}
	_, err := c.Binding().Resolve(m.Declaration())
	return err == nil
}

// Send queues any command, typed or not, on the connection's own queue.
func (c *Conn) Send(ctx context.Context, m codec.Message) error {
	return c.With(Options{}).Send(ctx, m)
}

// Query sends any command whose response is known, and returns that response.
func (c *Conn) Query(ctx context.Context, m codec.Message) (codec.Untyped, error) {
	return c.With(Options{}).Query(ctx, m)
}

func encode(m codec.Message, b *codec.Binding) ([]byte, error) {
	if m == nil {
		return nil, errNilMessage
	}
	return m.Append(nil, b)
}

// Send is [Conn.Send] with options. Unlike a generated method, it allocates.
func (c Client) Send(ctx context.Context, m codec.Message) error {
	c, cmd, err := c.prepare(m)
	return c.SendEncoded(ctx, cmd, err)
}

// Query is [Conn.Query] with options. Unlike a generated method, it allocates.
func (c Client) Query(ctx context.Context, m codec.Message) (codec.Untyped, error) {
	defer c.opts.Batch.Reset()
	c, cmd, err := c.prepare(m)
	if err != nil {
		return codec.Untyped{}, err
	}
	var answer codec.Untyped
	err = c.query(ctx, nil, cmd, func(src []byte, _ time.Time) error {
		_, err := answer.Decode(src, c.conn.Binding())
		answer = answer.Clone()
		return err
	})
	return answer, err
}
