package firmware

// Basics are the commands that every firmware has, without embedding them.
//
//kgen:module
type Basics struct{}

// IdentifyResponse is a piece of the compressed dictionary.
//
//kgen:response id=0
type IdentifyResponse struct {
	Offset uint32
	//kgen:param format=%.*s
	Data string
}

// Identify asks for a piece of the compressed dictionary.
//
//kgen:command id=1 repeatable in_shutdown
func (Basics) Identify(m *MCU, offset uint32, count uint8) IdentifyResponse {
	all := m.Dictionary()
	rest := all[min(offset, uint32(len(all))):]
	return IdentifyResponse{offset, rest[:min(int(count), len(rest))]}
}

// Clock is a reading of the clock.
//
//kgen:response
type Clock struct{ Clock Instant }

// GetClock reads the clock.
//
//kgen:command repeatable in_shutdown
func (Basics) GetClock(m *MCU) Clock { return Clock{m.Now()} }

// Uptime is a reading of the clock, with the number of its wraps.
//
//kgen:response
type Uptime struct {
	High  uint32
	Clock Instant
}

// GetUptime reads all 64 bits of the clock.
//
//kgen:command repeatable in_shutdown
func (Basics) GetUptime(m *MCU) Uptime {
	ticks := m.Uptime()
	return Uptime{uint32(ticks >> 32), Instant(ticks)}
}

// Config says how the MCU is configured.
//
//kgen:response
type Config struct {
	IsConfig   bool
	CRC        uint32
	IsShutdown bool
	MoveCount  uint16
}

// GetConfig asks how the MCU is configured.
//
//kgen:command repeatable in_shutdown
func (Basics) GetConfig(m *MCU) Config {
	return Config{IsConfig: m.moveCount > 0, CRC: m.crc, IsShutdown: m.IsShutdown(), MoveCount: m.moveCount}
}

// AllocateOIDs begins a configuration with this many objects.
//
//kgen:command name=allocate_oids
func (Basics) AllocateOIDs(m *MCU, count uint8) error {
	if m.allocated {
		return errOIDsAllocated
	}
	m.allocated, m.oidCount = true, count
	return nil
}

// FinalizeConfig ends a configuration, and keeps the host's checksum of it.
//
//kgen:command
func (Basics) FinalizeConfig(m *MCU, crc uint32) error {
	if m.moveCount > 0 {
		return ErrAlreadyFinalized
	}
	m.moveCount, m.crc = m.board.MoveCount(), crc
	return nil
}

// EmergencyStop shuts the MCU down.
//
//kgen:command in_shutdown
func (Basics) EmergencyStop() error { return ErrEmergencyStop }

// ClearShutdown ends a shutdown.
//
//kgen:command in_shutdown
func (Basics) ClearShutdown(m *MCU) error {
	if m.life == running {
		return errNotShutDown
	}
	m.life = running
	return nil
}

// Reset starts the firmware again.
//
//kgen:command in_shutdown
func (Basics) Reset(m *MCU) {
	m.life = ended
	m.abandon()
	m.clock.cancelAll()
	m.board.Reset()
}

// Pong returns the data of a ping.
//
//kgen:response
type Pong struct{ Data []byte }

// DebugPing asks for its data back.
//
//kgen:command repeatable in_shutdown
func (Basics) DebugPing(data []byte) Pong { return Pong{data} }

// DebugNop does nothing.
//
//kgen:command in_shutdown
func (Basics) DebugNop() {}

// Starting is the first message after a boot.
//
//kgen:response
type Starting struct{}

// Stats says how busy the loop has been since the last one.
//
//kgen:response
type Stats struct{ Count, Sum, Sumsq uint32 }

// ShutdownNotice says that the MCU has shut down.
//
//kgen:response name=shutdown
type ShutdownNotice struct {
	Clock          Instant
	StaticStringID uint16
}

// IsShutdown answers a command that a shutdown has refused.
//
//kgen:response
type IsShutdown struct{ StaticStringID uint16 }
