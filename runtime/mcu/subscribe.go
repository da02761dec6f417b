package mcu

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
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

type subscriptions struct {
	subscribers []*subscriber // all of them
	toAny       []*subscriber
	toShutdown  []*inbox[ShutdownError]
	crowded     bool // some handler's queue is over half full
}

type subscriber struct {
	inbox   *inbox[delivery]
	oids    []uint32 // empty for all
	dropped uint64   // since the last delivery
}

type delivery struct {
	data    [wire.MaxContent]byte
	size    uint8
	at      time.Duration
	dropped uint64
}

// On calls handler with every response of type T, in order, on a goroutine of its
// own. Buffers are valid during the call. A handler may send, query and call stop.
// After stop returns no new call starts, though one may still be running.
//
// Generated code calls On; programs call the generated method.
func On[T codec.Message, P codec.Decoder[T]](c Client, handler func(T, Meta)) (stop func(), err error) {
	return OnOID[T, P, uint32](c, handler, nil)
}

// OnOID is [On] for the responses that have one of these oids; with none given, for all.
func OnOID[T codec.Message, P codec.Decoder[T], O ~uint8 | ~uint16 | ~int16 | ~uint32 | ~int32](
	c Client, handler func(T, Meta), oids []O,
) (stop func(), err error) {
	var response T
	firmware, err := c.Binding().Resolve(response.Declaration())
	if err != nil {
		return nil, err
	}
	m := c.conn.messages[firmware.ID]
	switch {
	case m.Kind == parse.Command:
		return nil, fmt.Errorf("%s is a command: the MCU never sends it", m.Name)
	case len(oids) > 0 && m.oid < 0:
		return nil, fmt.Errorf("%q has no oid to select by", m.Name)
	}
	s := &subscriber{}
	for _, oid := range oids {
		s.oids = append(s.oids, uint32(oid))
	}
	return subscribe(c.conn, &m.subscribers, s, handler, P(&response).Decode, &response)
}

// OnAny is [On] for every response and output line, with no generated types. The
// message is valid during the call: keep a Clone.
func (c *Conn) OnAny(handler func(codec.Untyped, Meta)) (stop func(), err error) {
	var response codec.Untyped
	return subscribe(c, &c.toAny, &subscriber{}, handler, response.Decode, &response)
}

// subscribe adds s to a list of the connection's. Each delivery is decoded into
// *response, and handler gets a copy.
func subscribe[T any](c *Conn, list *[]*subscriber, s *subscriber, handler func(T, Meta),
	decode func([]byte, *codec.Binding) (int, error), response *T,
) (stop func(), err error) {
	if handler == nil {
		return nil, errNilHandler
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return nil, c.err
	}
	var missed uint64
	s.inbox = newInbox(handlerBacklog, func(d *delivery) {
		missed += d.dropped
		if _, err := decode(d.data[:d.size], c.binding); err != nil {
			missed++
			c.mu.Lock()
			defer c.mu.Unlock()
			c.invalidResponse(d.data[:d.size], err)
			return
		}
		meta := Meta{Received: c.epoch.Add(d.at), Dropped: missed}
		if missed = 0; !s.inbox.stopped.Load() {
			handler(*response, meta)
		}
	})
	*list, c.subscribers = append(*list, s), append(c.subscribers, s)
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		s.inbox.stop()
		*list, c.subscribers = without(*list, s), without(c.subscribers, s)
	}, nil
}

// without removes an element from a list, in place.
func without[E comparable](list []E, e E) []E {
	if i := slices.Index(list, e); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}

func (c *Conn) publish(m *message, oid uint32, encoded []byte, now time.Duration) {
	if len(m.subscribers)+len(c.toAny) == 0 {
		return
	}
	d := delivery{at: now}
	d.size = uint8(copy(d.data[:], encoded))
	for _, list := range [...][]*subscriber{m.subscribers, c.toAny} {
		for _, s := range list {
			if len(s.oids) > 0 && !slices.Contains(s.oids, oid) {
				continue
			}
			if d.dropped = s.dropped; s.inbox.put(&d) {
				s.dropped = 0
				c.crowded = c.crowded || len(s.inbox.events) > handlerBacklog/2
				continue
			}
			c.stats.DroppedResponses++
			if s.dropped++; s.dropped == 1 {
				c.logAt(slog.LevelWarn, "a handler is too slow: dropping responses", slog.String("response", m.Name))
			}
		}
	}
}

// closeInboxes lets handlers finish what arrived before the connection ended.
func (c *Conn) closeInboxes() {
	for _, s := range c.subscribers {
		s.inbox.close()
	}
	for _, in := range c.toShutdown {
		in.close()
	}
	if c.log != nil {
		c.log.close()
	}
}

// silenceHandlers drops even that.
func (c *Conn) silenceHandlers() {
	for _, s := range c.subscribers {
		s.inbox.stop()
	}
	for _, in := range c.toShutdown {
		in.stop()
	}
}
