package sim

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// Send sends a response or an output line, of any SDK or untyped. From a handler it
// goes out before the command's ack, as the answer to a query does. Like any
// response, it can be lost to a full transmit buffer or to the wire.
func (m *MCU) Send(response codec.Message) error {
	if response == nil {
		return errors.New("no response to send")
	}
	content, err := response.Append(nil, m.binding)
	if err != nil {
		return err
	}
	msg, err := m.binding.Peek(content)
	if err != nil {
		return err
	}
	if msg.Kind == codec.Command {
		return fmt.Errorf("%q is a command, and the MCU sends only responses and output lines", msg.Name)
	}
	m.enter()
	defer m.leave()
	if m.closed {
		return errClosed
	}
	m.transmit(content, m.reserveFor(msg))
	return nil
}

// A field is a value for the parameter of that name, if the response has one.
type field struct {
	name  string
	int   uint32
	bytes []byte
}

func num(name string, v uint32) field  { return field{name: name, int: v} }
func data(name string, v []byte) field { return field{name: name, bytes: v} }

func flag(name string, v bool) field {
	if v {
		return num(name, 1)
	}
	return num(name, 0)
}

// respond sends a response in whatever layout the dictionary has for it, if any.
// Parameters without a field are zero.
func (m *MCU) respond(name string, fields ...field) {
	msg := m.cfg.Dictionary.Lookup(codec.Response, name)
	if msg == nil {
		return
	}
	l := &m.link
	l.args = slices.Grow(l.args[:0], len(msg.Params))[:len(msg.Params)]
	clear(l.args)
	var last *codec.Arg // of the buffers
	for _, f := range fields {
		if i := msg.Index(f.name); i >= 0 {
			if l.args[i] = (codec.Arg{Int: f.int, Bytes: f.bytes}); len(f.bytes) > 0 {
				last = &l.args[i]
			}
		}
	}
	for {
		var err error
		if l.encoded, err = (codec.Untyped{Message: msg, Args: l.args}).Append(l.encoded[:0], m.binding); err == nil {
			m.transmit(l.encoded, m.reserveFor(msg))
			return
		}
		if !m.cfg.OldTransmit || last == nil || len(last.Bytes) == 0 {
			m.counters.Dropped++
			return
		}
		last.Bytes = last.Bytes[:min(len(last.Bytes)-1, wire.MaxContent)]
	}
}

// reserveFor returns the room that msg needs in the transmit buffer, whatever its length.
func (m *MCU) reserveFor(msg *parse.Message) int {
	if !m.cfg.OldTransmit {
		return 0
	}
	var buf [wire.MaxBlock]byte
	size := wire.MinBlock + len(wire.AppendInt(buf[:0], uint32(msg.ID)))
	for _, p := range msg.Params {
		switch p.Type {
		case parse.Buffer:
			return wire.MaxBlock
		case parse.Uint8:
			size += 2
		case parse.Uint16, parse.Int16:
			size += 3
		default:
			size += 5
		}
	}
	return min(size, wire.MaxBlock)
}

// answerBlank answers a query that has no behaviour, so that its host does not wait
// in vain: with the oid, the clock, and zeros.
func (m *MCU) answerBlank(q *binding, c command) {
	name, oid := q.Response, uint32(c.oid())
	if !q.Late {
		m.respond(name, num("oid", oid), num("clock", uint32(m.ticks)))
		return
	}
	aborts := m.aborts
	m.schedule(&timer{fire: func() error {
		if m.aborts == aborts {
			m.respond(name, num("oid", oid), num("clock", uint32(m.ticks)))
		}
		return nil
	}}, m.ticks+m.clock.span(time.Millisecond))
}
