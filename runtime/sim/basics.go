package sim

import "github.com/kgen-project/kgen/parse"

// basics are the commands that need no object.
var basics = []behaviour{
	{"identify offset count", (*MCU).identify},
	{"get_clock", func(m *MCU, _ command) error {
		m.respond("clock", num("clock", uint32(m.ticks)))
		return nil
	}},
	{"get_uptime", func(m *MCU, _ command) error {
		m.respond("uptime", num("high", uint32(m.ticks>>32)), num("clock", uint32(m.ticks)))
		return nil
	}},
	{"get_status", func(m *MCU, _ command) error {
		m.respond("status", num("clock", uint32(m.ticks)), flag("status", m.board.down))
		return nil
	}},

	{"get_config", func(m *MCU, _ command) error {
		b := &m.board
		m.respond("config", flag("is_config", b.moveCount > 0), num("crc", b.crc),
			flag("is_shutdown", b.down), num("move_count", uint32(b.moveCount)))
		return nil
	}},
	{"finalize_config crc", func(m *MCU, c command) error {
		if m.board.moveCount > 0 {
			return alreadyFinalized
		}
		m.board.crc, m.board.moveCount = c.int("crc"), m.cfg.MoveQueue
		return nil
	}},

	{"emergency_stop", func(*MCU, command) error { return commandRequest }},
	{"clear_shutdown", func(m *MCU, _ command) error {
		if !m.board.down {
			return clearedWhileUp
		}
		m.board.down, m.board.reason = false, ""
		return nil
	}},
	{"reset", func(m *MCU, _ command) error {
		if !m.cfg.Passive {
			m.restart()
		}
		return nil
	}},
	{"config_reset", func(m *MCU, _ command) error {
		switch {
		case !m.board.down && m.canShutDown():
			return configResetWhenUp
		case m.isLinux:
			m.restart()
		default:
			m.resetConfig()
		}
		return nil
	}},

	{"debug_ping data*", func(m *MCU, c command) error {
		m.respond("pong", data("data", c.bytes("data")))
		return nil
	}},
	{"debug_read order addr", func(m *MCU, c command) error { return m.peek(c, accessSize(c)) }},
	{"debug_read8 addr", func(m *MCU, c command) error { return m.peek(c, 1) }},
	{"debug_read16 addr", func(m *MCU, c command) error { return m.peek(c, 2) }},
	{"debug_write order addr val", func(m *MCU, c command) error { return m.poke(c, accessSize(c)) }},
	{"debug_write8 addr val", func(m *MCU, c command) error { return m.poke(c, 1) }},
	{"debug_write16 addr val", func(m *MCU, c command) error { return m.poke(c, 2) }},
}

func (m *MCU) identify(c command) error {
	offset, count := c.int("offset"), c.int("count")
	if c.Message.Params[c.Message.Index("count")].Type == parse.Uint8 {
		count = uint32(uint8(count))
	}
	rest := m.compressed[min(offset, uint32(len(m.compressed))):]
	m.respond("identify_response", num("offset", offset), data("data", rest[:min(count, uint32(len(rest)))]))
	return nil
}

// memorySize bounds how many addresses debug_write remembers.
const memorySize = 64 << 10

// accessSize returns the bytes that debug_read and debug_write cover.
func accessSize(c command) uint32 {
	if order := c.byte("order"); order <= 2 {
		return 1 << order
	}
	return 1
}

func (m *MCU) peek(c command, size uint32) error {
	var v uint32
	for i := range size {
		v |= uint32(m.board.memory[c.int("addr")+i]) << (8 * i)
	}
	m.respond("debug_result", num("val", v))
	return nil
}

func (m *MCU) poke(c command, size uint32) error {
	b := &m.board
	if b.memory == nil {
		b.memory = map[uint32]byte{}
	}
	for i := range size {
		addr := c.int("addr") + i
		if _, known := b.memory[addr]; known || len(b.memory) < memorySize {
			b.memory[addr] = byte(c.int("val") >> (8 * i))
		}
	}
	return nil
}
