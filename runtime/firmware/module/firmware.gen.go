package module

import "github.com/kgen-project/kgen/runtime/firmware"

// Send sends analog_in_state oid=%c next_clock=%u values=%*s.
func (r AnalogInState) Send(m *firmware.MCU, oid firmware.OID) {
	w := m.Reply()
	w.Uint32(uint32(oid))
	w.Uint32(uint32(r.NextClock))
	w.Bytes(r.Values)
	w.Send(0x17fd17da)
}

// Send sends buttons_state oid=%c ack_count=%c state=%*s.
func (r ButtonsState) Send(m *firmware.MCU, oid firmware.OID) {
	w := m.Reply()
	w.Uint32(uint32(oid))
	w.Uint32(uint32(r.AckCount))
	w.Bytes(r.State)
	w.Send(0xbe1aa0cd)
}
