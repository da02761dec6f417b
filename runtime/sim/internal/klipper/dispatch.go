package klipper

import (
	"strings"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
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

func (c command) pin(param string) firmware.Pin { return firmware.Pin(c.int(param)) }

func (c command) clock() firmware.Instant { return firmware.Instant(c.int("clock")) }

func (c command) span(param string) firmware.Ticks { return firmware.Ticks(c.int(param)) }

// exists reports whether a parameter has a value that its enumeration, if any, lists.
func (c command) exists(param string) bool {
	i := c.Message.Index(param)
	if i < 0 || c.Message.Params[i].Enum == nil {
		return true
	}
	_, ok := c.Message.Params[i].Enum.NameOf(c.Args[i].Int)
	return ok
}

func (c command) bytes(param string) []byte {
	arg, _ := c.Arg(param)
	return arg.Bytes
}

// A behaviour is what the board does for a command. An error shuts it down.
type behaviour struct {
	// needs is the command's name, then the parameters that its format must have.
	// A buffer's name ends in "*".
	needs string
	run   func(*Model, command) error
}

// A peripheral is the behaviours of one kind of object. Its commands have theirs
// only in a dictionary that can configure such an object.
type peripheral struct{ configs, commands []behaviour }

// A binding is what happens for one command of the served dictionary.
type binding struct {
	Meaning
	references []reference

	builtin func(*Model, command) error
}

// attach gives each command of dict the behaviour that its format fits, if any. A
// passive board has only the basics.
func attach(dict *parse.Dictionary, cfg *Config) map[*parse.Message]*binding {
	commands := map[*parse.Message]*binding{}
	for _, msg := range dict.Messages {
		if msg.Kind == codec.Command {
			means := MeaningOf(dict, msg, cfg.Meanings)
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
		for _, name := range BulkSensorNames(dict) {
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
