package firmware

// Send sends identify_response offset=%u data=%.*s.
func (r IdentifyResponse) Send(m *MCU) {
	w := m.Reply()
	w.Uint32(r.Offset)
	w.String(r.Data)
	w.Send(0xc93ce916)
}

// Send sends clock clock=%u.
func (r Clock) Send(m *MCU) {
	w := m.Reply()
	w.Uint32(uint32(r.Clock))
	w.Send(0xb002acba)
}

// Send sends uptime high=%u clock=%u.
func (r Uptime) Send(m *MCU) {
	w := m.Reply()
	w.Uint32(r.High)
	w.Uint32(uint32(r.Clock))
	w.Send(0x892523ab)
}

// Send sends config is_config=%c crc=%u is_shutdown=%c move_count=%hu.
func (r Config) Send(m *MCU) {
	w := m.Reply()
	w.Bool(r.IsConfig)
	w.Uint32(r.CRC)
	w.Bool(r.IsShutdown)
	w.Uint32(uint32(r.MoveCount))
	w.Send(0x4b7d8d20)
}

// Send sends pong data=%*s.
func (r Pong) Send(m *MCU) {
	w := m.Reply()
	w.Bytes(r.Data)
	w.Send(0x8b0f5908)
}

// Send sends starting.
func (Starting) Send(m *MCU) {
	w := m.Reply()
	w.Send(0x9493a7c4)
}

// Send sends stats count=%u sum=%u sumsq=%u.
func (r Stats) Send(m *MCU) {
	w := m.Reply()
	w.Uint32(r.Count)
	w.Uint32(r.Sum)
	w.Uint32(r.Sumsq)
	w.Send(0x46758d2f)
}

// Send sends shutdown clock=%u static_string_id=%hu.
func (r ShutdownNotice) Send(m *MCU) {
	w := m.Reply()
	w.Uint32(uint32(r.Clock))
	w.Uint32(uint32(r.StaticStringID))
	w.Send(0xbd3496fe)
}

// Send sends is_shutdown static_string_id=%hu.
func (r IsShutdown) Send(m *MCU) {
	w := m.Reply()
	w.Uint32(uint32(r.StaticStringID))
	w.Send(0x4a95dd0a)
}
