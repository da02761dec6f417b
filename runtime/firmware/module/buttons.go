package module

import "github.com/kgen-project/kgen/runtime/firmware"

// The reasons for which buttons shut the MCU down.
const (
	errTooManyButtons  firmware.Reason = "Max of 8 buttons"
	errNoSuchButton    firmware.Reason = "Set button past maximum button count"
	errRetransmitCount firmware.Reason = "Invalid buttons retransmit count"
)

const (
	maxButtons         = 8
	maxUnacked         = 8 // later changes are not reported
	maxRetransmitCount = 127
)

// Buttons are inputs whose changes are reported, such as keys and switches.
//
//kgen:module
type Buttons struct{}

// ButtonsState is the states that the host has yet to acknowledge.
//
//kgen:response object=ButtonSet
type ButtonsState struct {
	AckCount uint8  // How many came before these, modulo 256.
	State    []byte // Oldest first, with a bit for each button.
}

// A ButtonSet is up to eight buttons that are polled together. A level counts once two
// polls in a row have seen it, and each new state is reported until the host acknowledges it.
//
//kgen:object max=2 name=buttons module=Buttons
type ButtonSet struct {
	oid    firmware.OID
	count  uint8
	added  uint8 // a bit for each button that has a pin
	asleep bool  // the polls wait for an input to change

	state, lastSample uint8
	acked, unacked    uint8
	resendAfter, idle uint8 // the polls between two reports, and those since the last

	period firmware.Ticks
	timer  firmware.Timer
	states [maxUnacked]byte
	pins   [maxButtons]firmware.Pin
}

// Config sets up a set of buttons.
//
//kgen:command
func (b *ButtonSet) Config(oid firmware.OID, buttonCount uint8) error {
	if buttonCount > maxButtons {
		return errTooManyButtons
	}
	b.oid, b.count = oid, buttonCount
	return nil
}

// Add gives a button its pin.
//
//kgen:command
func (b *ButtonSet) Add(m *firmware.MCU, pos uint8, pin firmware.Pin, pullUp int8) error {
	if pos >= b.count {
		return errNoSuchButton
	}
	if err := m.Board().ConfigureInput(pin, firmware.Pull(max(min(pullUp, 1), -1))); err != nil {
		return err
	}
	b.pins[pos], b.added = pin, b.added|1<<pos
	b.InputChanged(m)
	return nil
}

// Query starts the polls, or with no rest stops them.
//
//kgen:command
func (b *ButtonSet) Query(m *firmware.MCU, clock firmware.Instant, restTicks firmware.Ticks, retransmitCount, invert uint8) error {
	m.Cancel(&b.timer)
	b.asleep = false
	if retransmitCount > maxRetransmitCount {
		return errRetransmitCount
	}
	b.period, b.resendAfter = restTicks, retransmitCount
	b.state, b.lastSample, b.acked, b.unacked = invert, invert, 0, 0
	if restTicks == 0 {
		return nil
	}
	return m.Schedule(&b.timer, clock, opaque(b))
}

// Ack says that the host has this many more states.
//
//kgen:command
func (b *ButtonSet) Ack(count uint8) {
	b.acked += count
	b.unacked = uint8(copy(b.states[:], b.states[min(count, b.unacked):b.unacked]))
}

// OnTimer polls the buttons.
func (b *ButtonSet) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	var sample uint8
	for i, bit := uint8(0), uint8(1); i < b.count; i, bit = i+1, bit<<1 {
		if b.added&bit != 0 && m.Board().Get(b.pins[i]) {
			sample |= bit
		}
	}
	changed := (sample ^ b.state) & (b.lastSample ^ b.state)
	b.state, b.lastSample = b.state^changed, sample
	switch {
	case changed != 0 && b.unacked < maxUnacked:
		b.states[b.unacked] = b.state
		b.unacked++
		b.report(m)
	case b.unacked == 0:
	case b.idle < b.resendAfter:
		b.idle++
	default:
		b.report(m)
	}
	if board, ok := m.Board().(firmware.InputNotifier); ok && sample == b.state && b.unacked == 0 {
		board.NotifyOnce(b)
		b.asleep = true
		return m.CheckPeriod(b.period)
	}
	return m.Repeat(t, b.period)
}

// InputChanged takes up polling again, with the poll that would have come next.
func (b *ButtonSet) InputChanged(m *firmware.MCU) {
	if b.asleep {
		b.asleep = false
		m.After(&b.timer, b.period-firmware.Ticks(m.Now()-b.timer.At())%b.period, opaque(b))
	}
}

// OnShutdown ends the polls.
func (b *ButtonSet) OnShutdown() { b.asleep = false }

func (b *ButtonSet) report(m *firmware.MCU) {
	b.idle = 0
	ButtonsState{b.acked, b.states[:b.unacked]}.Send(m, b.oid)
}
