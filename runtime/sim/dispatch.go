package sim

import (
	"errors"
	"strings"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A command gives a behaviour its parameters by name, whatever their order.
type command struct{ codec.Untyped }

func (c command) has(param string) bool { return c.Message.Index(param) >= 0 }

// int returns a parameter, or zero if this firmware's format lacks it.
func (c command) int(param string) uint32 {
	arg, _ := c.Arg(param)
	return arg.Int
}

// byte returns a parameter that firmware keeps in eight bits.
func (c command) byte(param string) uint8 { return uint8(c.int(param)) }

func (c command) oid() uint8 { return c.byte("oid") }

func (c command) bytes(param string) []byte {
	arg, _ := c.Arg(param)
	return arg.Bytes
}

// A behaviour is what the board does for a command. An error shuts it down.
type behaviour struct {
	// needs is the command's name, then the parameters that its format must have.
	// A buffer's name ends in "*".
	needs string
	run   func(*MCU, command) error
}

// A peripheral is the behaviours of one kind of object. Its commands have theirs
// only in a dictionary that can configure such an object.
type peripheral struct{ configs, commands []behaviour }

// A binding is what happens for one command of the served dictionary.
type binding struct {
	Meaning
	references []reference

	handler func(cmd codec.Untyped, encoded []byte) error
	builtin func(*MCU, command) error
}

// attach gives each command of dict the behaviour that its format fits, if any. A
// passive board has only the basics.
func attach(cfg *Config) map[*parse.Message]*binding {
	dict := cfg.Dictionary
	commands := map[*parse.Message]*binding{}
	for _, msg := range dict.Messages {
		if msg.Kind == codec.Command {
			means, given := cfg.Meanings[msg.Name]
			if !given {
				means = knownMeaning(dict, msg)
			}
			if cfg.Passive || dict.Lookup(codec.Command, "allocate_oids") == nil {
				means.Creates = ""
			}
			commands[msg] = &binding{Meaning: means}
		}
	}
	attachAll := func(behaviours []behaviour) (some bool) {
		for _, b := range behaviours {
			if msg := b.find(dict); msg != nil {
				commands[msg].builtin, some = b.run, true
			}
		}
		return some
	}
	if attachAll(basics); cfg.Passive {
		return commands
	}
	attachAll(pinCommands)
	attachAll(sercomCommands)
	if attachAll(allocation) {
		noteObjects(commands)
		peripherals := []peripheral{
			digitalOuts, softPWMOuts, pwmOuts, analogIns, buttonSets,
			steppers, trsyncs, endstops, spiDevices, i2cDevices, tmcUARTs,
		}
		for _, name := range bulkSensorNames(dict) {
			peripherals = append(peripherals, bulkSensors(name))
		}
		for _, p := range peripherals {
			if attachAll(p.configs) {
				attachAll(p.commands)
			}
		}
	}
	return commands
}

// find returns the command of dict that b is for, or nil.
func (b behaviour) find(dict *parse.Dictionary) *parse.Message {
	name, params, _ := strings.Cut(b.needs, " ")
	msg := dict.Lookup(codec.Command, name)
	if msg == nil {
		return nil
	}
	for param := range strings.FieldsSeq(params) {
		param, isBuffer := strings.CutSuffix(param, "*")
		if i := msg.Index(param); i < 0 || (msg.Params[i].Type == parse.Buffer) != isBuffer {
			return nil
		}
	}
	return msg
}

func (m *MCU) dispatch(c command, encoded []byte) {
	b := m.commands[c.Message]
	if m.board.down && !b.InShutdown {
		m.respond("is_shutdown", num("static_string_id", m.board.reasonID))
		return
	}
	m.record(c.Untyped, encoded)
	aborts, err := m.aborts, ErrUnhandled
	if handler := b.handler; handler != nil {
		m.outside(func() { err = handler(c.Untyped, encoded) })
		if m.aborts != aborts {
			return
		}
		if err == nil && b.Creates != "" {
			_ = m.assign(c, newPlaceholder(m)) // for later commands; the handler has accepted any oid
		}
	}
	if errors.Is(err, ErrUnhandled) {
		err = m.runBuiltin(b, c)
	}
	if err != nil && m.aborts == aborts {
		m.shutDown(err)
	}
}

func (m *MCU) runBuiltin(b *binding, c command) error {
	modelled, err := m.checkReferences(b, c)
	switch {
	case err != nil:
	case modelled && b.builtin != nil:
		if err = b.builtin(m, c); err == nil {
			return nil
		}
	default:
		err = m.runUnmodelled(b, c)
	}
	// Firmware that cannot shut down does not check its commands, and answers anyway.
	if err != nil && !m.cfg.Passive && m.canShutDown() {
		return err
	}
	if b.Response != "" {
		m.answerBlank(b, c)
	}
	return nil
}
