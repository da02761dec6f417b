package mcu

import (
	"fmt"
	"sync"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A role is what a message means to the connection itself.
type role uint8

const (
	ordinary role = iota

	// Commands that firmware runs even when it is shut down.
	runsInShutdown
	emergencyStop
	clearShutdown // config_reset does that too, where it does not restart the MCU

	// Responses.
	starting
	shutdown
	isShutdown
	stateReport // it has a parameter that says whether the MCU is shut down
)

var roles = map[parse.Kind]map[string]role{
	parse.Command: {
		"emergency_stop": emergencyStop, "clear_shutdown": clearShutdown,
		"config_reset": clearShutdown,
		"reset":        runsInShutdown, "identify": runsInShutdown,
		"debug_nop": runsInShutdown, "debug_ping": runsInShutdown, "debug_read": runsInShutdown, "debug_write": runsInShutdown,
		"get_canbus_id": runsInShutdown, "get_canbus_status": runsInShutdown, "get_clock": runsInShutdown,
		"get_config": runsInShutdown, "get_status": runsInShutdown, "get_uptime": runsInShutdown,
	},
	parse.Response: {
		"starting": starting, "shutdown": shutdown, "is_shutdown": isShutdown,
		"config": stateReport, "status": stateReport,
	},
}

// A message is what the connection keeps for each entry of the dictionary.
type message struct {
	*parse.Message
	role role
	oid  int // the position of that parameter, or -1

	// Under the connection's lock:
	query       pairing // of a command; it has no response if none is known
	subscribers []*subscriber
}

var bootstrapBinding = sync.OnceValue(func() *codec.Binding {
	dict, err := parse.Parse([]byte(bootstrap))
	if err != nil {
		panic(err) // a constant that tests parse
	}
	return codec.Bind(dict)
})

func indexMessages(dict *parse.Dictionary) map[int32]*message {
	messages := make(map[int32]*message, len(dict.Messages))
	for _, m := range dict.Messages {
		info := &message{Message: m, role: roles[m.Kind][m.Name], oid: m.Index("oid")}
		if info.oid >= 0 && m.Params[info.oid].Type == parse.Buffer {
			info.oid = -1
		}
		messages[m.ID] = info
	}
	for _, m := range messages {
		if q, ok := codec.KnownQuery(dict, m.Name); ok && m.Kind == parse.Command {
			response := dict.Lookup(parse.Response, q.Response.Name())
			m.query = pairing{messages[response.ID], q.Repeatable, q.Late}
		}
	}
	return messages
}

// adopt switches from the bootstrap dictionary to the MCU's own.
func (c *Conn) adopt(dict *parse.Dictionary) error {
	messages := indexMessages(dict)
	window, _ := dict.Int("RECEIVE_WINDOW")
	frequency, _ := dict.Float("CLOCK_FREQ")

	c.mu.Lock()
	defer c.mu.Unlock()
	c.binding, c.messages, c.identified = codec.Bind(dict), messages, true
	c.announces = dict.Lookup(parse.Response, "shutdown") != nil
	if m := dict.Lookup(parse.Response, "starting"); m != nil {
		c.startingBlock = wire.AppendBlock(nil, 0, wire.AppendInt(nil, uint32(m.ID)))
	}
	if frequency >= 1 {
		c.clock.nominal = frequency
	}
	c.link.Configure(int(min(max(window, 0), 1<<20)), c.clock.nominal)
	return c.err
}

func (c *Conn) pairingOf(command *message) pairing {
	c.mu.Lock()
	defer c.mu.Unlock()
	return command.query
}

// split finds the message at the start of content: its length, and its oid if it
// has one.
func (c *Conn) split(content []byte) (m *message, size int, oid uint32, err error) {
	id, size := wire.ConsumeInt(content, 0)
	if size < 0 {
		return nil, 0, 0, fmt.Errorf("message id: %w", wire.ConsumeError(size))
	}
	if m = c.messages[int32(id)]; m == nil {
		return nil, 0, 0, fmt.Errorf("%w %d", codec.ErrUnknownID, int32(id))
	}
	for i := range m.Params {
		var v uint32
		if m.Params[i].Type == parse.Buffer {
			_, size = wire.ConsumeBytes(content, size)
		} else if v, size = wire.ConsumeInt(content, size); i == m.oid {
			oid = v
		}
		if size < 0 {
			return nil, 0, 0, fmt.Errorf("%q: %w", m.Name, wire.ConsumeError(size))
		}
	}
	return m, size, oid, nil
}

// checkCommand makes sure that cmd is exactly one command of this firmware.
func (c *Conn) checkCommand(cmd []byte) (m *message, oid uint32, err error) {
	m, size, oid, err := c.split(cmd)
	switch {
	case err != nil:
		return nil, 0, err
	case m.Kind != parse.Command:
		return nil, 0, fmt.Errorf("%q is not a command: only the MCU sends it", m.Name)
	case size != len(cmd):
		return nil, 0, fmt.Errorf("%d stray bytes follow %s", len(cmd)-size, m.Name)
	case size > wire.MaxContent:
		return nil, 0, fmt.Errorf("%s is too long: %w", m.Name, wire.ErrTooLong)
	}
	return m, oid, nil
}
