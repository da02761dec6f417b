package mcu

import (
	"fmt"
	"sync"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/internal/halt"
	"github.com/kgen-project/kgen/runtime/internal/link"
	"github.com/kgen-project/kgen/runtime/wire"
)

// A message is what the connection knows of one entry of the dictionary.
type message struct {
	*parse.Message
	role     catalog.Role
	oid      int          // the position of that parameter, or -1
	reply    catalog.Size // of a command: what bounds the buffer in its response
	longest  int          // of a response: its size on the wire, but for the bytes of its buffers
	buffers  int
	widePull bool // see hasWidePull

	// What an SDK may add to, under the connection's lock:
	kind halt.Kind
	move link.Move
	pair pairing // it has no response if none is known
}

// messages finds the messages of one firmware by their ids.
type messages struct {
	binding *codec.Binding
	byID    map[int32]*message
	oneByte [128]*message // those with an id of one byte, by that byte

	oldTransmit   bool     // see catalog.HasOldTransmit
	refusal       uint8    // the size of is_shutdown on the wire
	startingBlock []byte   // how a restarted MCU announces itself
	load          *message // the response that tells how long the MCU was awake, if any does
	stateQuery    string   // the command that tells whether the MCU is shut down, if any does
}

// bootstrapBinding has all that a host knows of an MCU before it has its dictionary.
var bootstrapBinding = sync.OnceValue(func() *codec.Binding {
	dict, err := parse.FromMCU(fmt.Appendf(nil, `{"commands": {%q: %d}, "responses": {%q: %d}}`,
		catalog.IdentifyFormat, catalog.IdentifyID, catalog.IdentifyResponseFormat, catalog.IdentifyResponseID))
	if err != nil {
		panic(err) // constants that tests parse
	}
	return codec.Bind(dict)
})

// bootstrapMessages is the index of bootstrapBinding. No SDK is ever bound to it.
var bootstrapMessages = sync.OnceValue(func() *messages { return indexMessages(bootstrapBinding()) })

func indexMessages(binding *codec.Binding) *messages {
	dict := binding.Dictionary()
	ms := &messages{
		binding:     binding,
		byID:        make(map[int32]*message, len(dict.Messages)),
		oldTransmit: catalog.HasOldTransmit(dict, dict.App, dict.Version),
	}
	for _, entry := range dict.Messages {
		m, id := describe(entry), wire.AppendInt(nil, uint32(entry.ID))
		m.widePull = hasWidePull(dict, entry)
		ms.byID[m.ID] = m
		if len(id) == 1 {
			ms.oneByte[id[0]] = m
		}
		switch m.role {
		case catalog.Starting:
			ms.startingBlock = wire.AppendBlock(nil, 0, id)
		case catalog.IsShutdown:
			ms.refusal = uint8(min(m.longest, wire.MaxBlock))
		default:
		}
	}
	ms.load = ms.named(parse.Response, "stats")
	for _, m := range ms.byID {
		if m.Kind != parse.Command {
			continue
		}
		if q, ok := codec.KnownQuery(dict, m.Name); ok {
			m.pair, _ = ms.pairing(m, &q) // both of its messages are this firmware's
		}
	}
	return ms
}

// describe looks a message up in the catalog.
func describe(entry *parse.Message) *message {
	facts := catalog.Lookup(catalog.Kind(entry.Kind), entry.Name, entry)
	m := &message{
		Message: entry,
		role:    catalog.RoleOf(catalog.Kind(entry.Kind), entry.Name),
		oid:     entry.Index("oid"),
		reply:   facts.Reply,
		longest: wire.MinBlock + intSize(uint32(entry.ID)),
	}
	if m.oid >= 0 && m.Params[m.oid].Type == parse.Buffer {
		m.oid = -1
	}
	for _, p := range m.Params {
		if p.Type == parse.Buffer {
			m.longest++
			m.buffers++
		} else {
			least, greatest := p.Type.Range()
			m.longest += max(intSize(uint32(least)), intSize(uint32(min(greatest, 1<<30))))
		}
	}
	switch {
	case m.role == catalog.EmergencyStop:
		m.kind = halt.Stop
	case m.role == catalog.ClearShutdown || m.role == catalog.ConfigReset:
		m.kind, m.move = halt.Clear, link.FreesAll
	case m.Name == catalog.ResetStepClock:
		m.move = link.FreesObject
	default:
		m.learn(facts.InShutdown, facts.MoveQueue)
	}
	return m
}

// learn adds what the catalog or an SDK says of a command.
func (m *message) learn(inShutdown, moveQueue bool) {
	if inShutdown && m.kind == halt.Ordinary {
		m.kind = halt.RunsInShutdown
	}
	if moveQueue && m.move == link.NoMove {
		m.move = link.TakesPlace
	}
}

// encodeBare returns the bytes of a command that has no parameters.
func (m *message) encodeBare() []byte { return wire.AppendInt(nil, uint32(m.ID)) }

// intSize returns the bytes that v takes on the wire.
func intSize(v uint32) int { return int(wire.IntLen(v)) }

// identified reports whether the messages are the MCU's own.
func (ms *messages) identified() bool { return ms.binding != bootstrapBinding() }

// named returns the message that has this name, or nil.
func (ms *messages) named(kind parse.Kind, name string) *message {
	if m := ms.binding.Dictionary().Lookup(kind, name); m != nil {
		return ms.byID[m.ID]
	}
	return nil
}

// withRole returns the message that has a role, or nil. It is for the roles that only one has.
func (ms *messages) withRole(role catalog.Role) *message {
	for _, m := range ms.byID {
		if m.role == role {
			return m
		}
	}
	return nil
}

// bare returns the command that has a role, or nil if the firmware has none without parameters.
func (ms *messages) bare(role catalog.Role) *message {
	if m := ms.withRole(role); m != nil && len(m.Params) == 0 {
		return m
	}
	return nil
}

// resolve returns the message that d declares.
func (ms *messages) resolve(d *codec.Declaration) (*message, error) {
	if d == nil {
		return nil, errNilMessage
	}
	m, err := ms.binding.Resolve(d)
	if err != nil {
		return nil, err
	}
	return ms.byID[m.ID], nil
}

// split finds the message at the start of content: its length, and its oid if it
// has one.
func (ms *messages) split(content []byte) (m *message, size int, oid uint32, err error) {
	id, size := wire.ConsumeInt(content, 0)
	switch {
	case size < 0:
		return nil, 0, 0, fmt.Errorf("message id: %w", wire.ConsumeError(size))
	case size == 1:
		m = ms.oneByte[content[0]]
	default:
		m = ms.byID[int32(id)]
	}
	if m == nil {
		return nil, 0, 0, fmt.Errorf("%w %d", codec.ErrUnknownID, int32(id))
	}
	for i := range m.Params {
		switch {
		case m.Params[i].Type == parse.Buffer:
			_, size = wire.ConsumeBytes(content, size)
		case i == m.oid:
			oid, size = wire.ConsumeInt(content, size)
		default:
			_, size = wire.ConsumeInt(content, size)
		}
		if size < 0 {
			return nil, 0, 0, fmt.Errorf("%q: %w", m.Name, wire.ConsumeError(size))
		}
	}
	return m, size, oid, nil
}

// check makes sure that data is exactly one command, which this firmware will read as it is meant.
func (ms *messages) check(data []byte) (m *message, oid uint32, err error) {
	m, size, oid, err := ms.split(data)
	switch {
	case err != nil:
		return nil, 0, err
	case m.Kind != parse.Command:
		return nil, 0, fmt.Errorf("%q is not a command: only the MCU sends it", m.Name)
	case size != len(data):
		return nil, 0, fmt.Errorf("%d stray bytes follow %s", len(data)-size, m.Name)
	case size > wire.MaxContent:
		return nil, 0, fmt.Errorf("%s is too long: %w", m.Name, wire.ErrTooLong)
	case m.widePull:
		return m, oid, checkPull(m.Message, data)
	}
	return m, oid, nil
}
