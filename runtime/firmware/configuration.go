package firmware

// An OID is the number by which the host names an object, such as an output.
type OID uint8

// An OIDTable says where the object of each oid is kept. A dispatcher numbers the places
// that it has for objects, its slots, from 1 to at most 255.
type OIDTable [256]uint8

// configuration is what a host sets up.
type configuration struct {
	slots      *OIDTable
	oidCount   uint8
	allocated  bool
	moveCount  uint16 // zero until the configuration is finalized
	crc        uint32
	movesInUse uint16
}

// Assign gives an oid to the object that has just been configured in a slot.
func (m *MCU) Assign(oid OID, slot uint8) error {
	if uint8(oid) >= m.oidCount || m.moveCount > 0 || m.slots[oid] != 0 {
		return errCannotAssignOID
	}
	m.slots[oid] = slot
	return nil
}

// Slot returns where the object of an oid is kept, or zero if it has none.
//
//go:inline
func (m *MCU) Slot(oid OID) uint8 { return m.slots[oid] }

// TakeMove takes a place in the move queue, which all objects share and for which the
// host leaves room. The caller keeps the command. A shutdown frees all places.
func (m *MCU) TakeMove() error {
	if m.movesInUse >= m.moveCount {
		return ErrMoveQueueFull
	}
	m.movesInUse++
	return nil
}

// FreeMove gives back a place in the move queue.
func (m *MCU) FreeMove() { m.movesInUse-- }

// ResetConfig ends a shutdown, and makes way for another configuration without a
// restart. It cancels all timers. The dispatcher forgets its objects.
func (m *MCU) ResetConfig() {
	if m.slots != nil {
		*m.slots = OIDTable{}
	}
	m.configuration, m.life = configuration{slots: m.slots}, running
	m.clock.cancelAll()
	m.load.resume(m)
}
