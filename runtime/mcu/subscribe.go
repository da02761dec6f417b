package mcu

import (
	"errors"
	"fmt"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/fanout"
	"github.com/kgen-project/kgen/runtime/wire"
)

// handlerBacklog is how many responses may wait for one handler.
const handlerBacklog = 4096

var errNilHandler = errors.New("the handler is nil")

// Meta is what is known about a response, beyond its content.
type Meta struct {
	// Received is when the response was read from the stream.
	Received time.Time
	// Sent is when the command left, in the Meta of a query; otherwise it is zero.
	Sent time.Time
	// Dropped is how many responses a handler has missed just before this one,
	// because it fell 4,096 behind or because a value did not fit its field.
	Dropped uint64
}

// subscribers are a connection's handlers.
type subscribers struct {
	responses fanout.Hub[delivery]
	shutdowns fanout.Hub[ShutdownError]
}

// A delivery is one encoded response, and when it was read.
type delivery struct {
	data [wire.MaxContent]byte
	size uint8
	at   time.Duration
}

func newSubscribers() subscribers {
	return subscribers{fanout.Hub[delivery]{Backlog: handlerBacklog}, fanout.Hub[ShutdownError]{Backlog: 64}}
}

// close lets handlers finish what has arrived.
func (s *subscribers) close() {
	s.responses.Close()
	s.shutdowns.Close()
}

// stop drops even that, and frees their memory.
func (s *subscribers) stop() {
	s.responses.Stop()
	s.shutdowns.Stop()
}

// On calls handler with every response of type T, in order, on a goroutine of its
// own. Buffers are valid during the call. A handler may send, query and call stop.
// After stop returns no new call starts, though one may still be running.
//
// A panic in a handler is not recovered: as on any goroutine, it ends the program, and
// the MCU goes on with what it was sent. Give outputs a max_duration.
//
// Generated code calls On; programs call the generated method.
func On[T codec.Message, P codec.Decoder[T]](c Client, handler func(T, Meta)) (stop func(), err error) {
	response := new(T)
	return c.on(P(response), deliverer(handler, response), nil)
}

// OnOID is [On] for the responses that have one of these oids; with none given, for all.
func OnOID[T codec.Message, P codec.Decoder[T], O ~uint8 | ~uint16 | ~int16 | ~uint32 | ~int32](
	c Client, handler func(T, Meta), oids []O,
) (stop func(), err error) {
	response := new(T)
	numbers := make([]uint32, len(oids))
	for i, oid := range oids {
		numbers[i] = uint32(oid)
	}
	return c.on(P(response), deliverer(handler, response), numbers)
}

// A decoder is a pointer to a message.
type decoder interface {
	Decode(src []byte, b *codec.Binding) (int, error)
}

// deliverer returns a function that gives handler a copy of *response, or nil if handler is nil.
// Generic code is compiled again for each response of an SDK, so it does no more than this.
func deliverer[T any](handler func(T, Meta), response *T) func(Meta) {
	if handler == nil {
		return nil
	}
	return func(meta Meta) { handler(*response, meta) }
}

// on subscribes to the message that response points to.
func (c Client) on(response decoder, deliver func(Meta), oids []uint32) (stop func(), err error) {
	firmware, err := c.Binding().Resolve(response.(codec.Message).Declaration())
	if err != nil {
		return nil, err
	}
	m := c.conn.messages.byID[firmware.ID]
	switch {
	case m.Kind == parse.Command:
		return nil, fmt.Errorf("%s is a command: the MCU never sends it", m.Name)
	case len(oids) > 0 && m.oid < 0:
		return nil, fmt.Errorf("%q has no oid to select by", m.Name)
	}
	return c.conn.subscribe(fanout.Filter{Topic: m.ID, OIDs: oids}, response, deliver)
}

// OnAny is [On] for every response and output line, with no generated types. The
// message is valid during the call: keep a Clone.
func (c *Conn) OnAny(handler func(codec.Untyped, Meta)) (stop func(), err error) {
	response := new(codec.Untyped)
	return c.subscribe(fanout.Filter{AnyTopic: true}, response, deliverer(handler, response))
}

// subscribe decodes each response that passes the filter into response, and then calls deliver.
func (c *Conn) subscribe(filter fanout.Filter, response decoder, deliver func(Meta)) (stop func(), err error) {
	if deliver == nil {
		return nil, errNilHandler
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, c.err
	}
	var missed uint64
	var s *fanout.Subscriber[delivery]
	s = c.subscribers.responses.Subscribe(filter, func(d *delivery, dropped uint64) {
		missed += dropped
		if _, err := response.Decode(d.data[:d.size], c.Binding()); err != nil {
			missed++
			c.mu.Lock()
			defer c.mu.Unlock()
			c.invalidResponseLocked(d.data[:d.size], err)
			return
		}
		meta := Meta{Received: c.epoch.Add(d.at), Dropped: missed}
		missed = 0
		if !s.Stopped() {
			deliver(meta)
		}
	})
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.subscribers.responses.Unsubscribe(s)
	}, nil
}
