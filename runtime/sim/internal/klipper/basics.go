package klipper

import (
	"math"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
)

// basics are the commands that need no object.
var basics = []behaviour{
	{"identify offset count", identify},
	{"get_clock", func(m *Model, _ command) error {
		firmware.Basics{}.GetClock(m.core).Send(m.core)
		return nil
	}},
	{"get_uptime", func(m *Model, _ command) error {
		firmware.Basics{}.GetUptime(m.core).Send(m.core)
		return nil
	}},
	{"get_status", func(m *Model, _ command) error {
		m.respond("status", num("clock", uint32(m.ticks())), flag("status", m.core.IsShutdown()))
		return nil
	}},

	{"get_config", func(m *Model, _ command) error {
		firmware.Basics{}.GetConfig(m.core).Send(m.core)
		return nil
	}},
	{"finalize_config crc", func(m *Model, c command) error { return firmware.Basics{}.FinalizeConfig(m.core, c.int("crc")) }},

	{"emergency_stop", func(*Model, command) error { return firmware.Basics{}.EmergencyStop() }},
	{"clear_shutdown", func(m *Model, _ command) error { return firmware.Basics{}.ClearShutdown(m.core) }},
	{"reset", func(m *Model, _ command) error {
		if !m.Passive {
			firmware.Basics{}.Reset(m.core)
		}
		return nil
	}},
	{"config_reset", resetConfig},

	{"debug_ping data*", func(m *Model, c command) error {
		m.respond("pong", data("data", c.bytes("data")))
		return nil
	}},
	{"debug_read order addr", peek(0)},
	{"debug_read8 addr", peek(1)},
	{"debug_read16 addr", peek(2)},
	{"debug_write order addr val", poke(0)},
	{"debug_write8 addr val", poke(1)},
	{"debug_write16 addr val", poke(2)},
}

func identify(m *Model, c command) error {
	count := uint8(min(c.int("count"), math.MaxUint8))
	if c.Message.Params[c.Message.Index("count")].Type == parse.Uint8 {
		count = c.byte("count")
	}
	piece := firmware.Basics{}.Identify(m.core, c.int("offset"), count)
	m.respond("identify_response", num("offset", piece.Offset), data("data", []byte(piece.Data)))
	return nil
}

// resetConfig makes way for another configuration.
func resetConfig(m *Model, _ command) error {
	switch {
	case !m.core.IsShutdown() && m.canShutDown:
		return configResetWhenUp
	case IsLinux(m.dict):
		firmware.Basics{}.Reset(m.core)
	default:
		m.World.ReleaseMotors()
		m.board.ForgetListeners()
		m.core.ResetConfig()
		clear(m.byOID[:])
		m.outputs.OnBoot(m.core)
	}
	return nil
}

// IsLinux reports whether a firmware is Klipper's Linux process, which differs from boards in a few ways.
func IsLinux(dict *parse.Dictionary) bool {
	name, _ := dict.Text("MCU")
	return name == "linux"
}
