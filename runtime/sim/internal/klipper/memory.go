package klipper

// memory is what debug_write has written. All else reads as zero.
type memory map[uint32]byte

// memorySize bounds how many addresses are remembered.
const memorySize = 64 << 10

// accessSize returns the bytes that a command covers: size, or for 0 what its order says.
func accessSize(c command, size uint32) uint32 {
	if order := c.byte("order"); size == 0 && order <= 2 {
		return 1 << order
	}
	return max(size, 1)
}

func peek(size uint32) func(*Model, command) error {
	return func(m *Model, c command) error {
		var v uint32
		for i := range accessSize(c, size) {
			v |= uint32(m.memory[c.int("addr")+i]) << (8 * i)
		}
		m.respond("debug_result", num("val", v))
		return nil
	}
}

func poke(size uint32) func(*Model, command) error {
	return func(m *Model, c command) error {
		for i := range accessSize(c, size) {
			addr := c.int("addr") + i
			if _, known := m.memory[addr]; known || len(m.memory) < memorySize {
				m.memory[addr] = byte(c.int("val") >> (8 * i))
			}
		}
		return nil
	}
}
