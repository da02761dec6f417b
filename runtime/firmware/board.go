package firmware

// A Pin is the number of a pin. The board's dictionary has the names.
type Pin uint32

// A Pull is the resistor that holds an input's level while nothing drives it.
type Pull int8

// The resistors of an input.
const (
	PullDown Pull = -1
	PullNone Pull = 0
	PullUp   Pull = 1
)

// A Board is what a firmware needs from its chip. Only Wait may block.
type Board interface {
	Port
	Pins

	// Now reads the clock.
	Now() Instant
	// Frequency returns the clock's ticks in a second, which is CLOCK_FREQ.
	Frequency() uint32
	// MoveCount returns how many commands there is memory for in the move queue, at least 1.
	MoveCount() uint16

	// Wait returns at the given clock, or when bytes have arrived. It may return
	// sooner. It reports false when the board is switched off.
	Wait(until Instant) bool
	// FeedWatchdog says that the loop is turning. When it stops, because a handler
	// hangs or has panicked, the board must let go of every output and start again.
	FeedWatchdog()
	// Reset starts the firmware again. On a chip it does not return.
	Reset()
}

// A Port is a board's line to its host.
type Port interface {
	// Receive moves bytes that have arrived into p, and returns how many.
	Receive(p []byte) int
	// Transmit sends a whole block, or drops it if there is no room.
	Transmit(block []byte)
	// Congested reports whether Transmit lacks room for the longest block and an ack. Commands wait meanwhile, so
	// that no answer is lost. If messages from timers keep the port congested, they are dropped until it has room.
	Congested() bool
}

// Pins are a board's inputs and outputs. A pin is configured before it is used.
type Pins interface {
	// ConfigureOutput starts to drive a pin, or returns [ErrNotOutput].
	ConfigureOutput(pin Pin, high bool) error
	// Set drives an output, and ends any Modulate.
	Set(pin Pin, high bool)
	// Modulate keeps an output high for a part of each cycle, if the board can do so
	// by itself. Otherwise it reports false, and the caller makes each edge.
	Modulate(pin Pin, high, cycle Ticks) bool

	// ConfigureInput makes a pin an input, or returns [ErrNotInput].
	ConfigureInput(pin Pin, pull Pull) error
	// Get reads an input.
	Get(pin Pin) bool

	// ConfigureAnalog makes a pin an analog input, or returns [ErrNotAnalog].
	ConfigureAnalog(pin Pin) error
	// Sample reads an analog input, from 0 to ADC_MAX. It reports false while the
	// converter is at work, and the caller asks again a little later.
	Sample(pin Pin) (value uint16, ready bool)
}

// A SlowBoard is a [Board] on which the core's own work could make an edge late.
type SlowBoard interface {
	// LongestStep returns about how long the chip takes to send the longest response. The loop
	// begins nothing else for that long before a punctual [Timer].
	LongestStep() Ticks
}

// An AlarmBoard is a [Board] whose clock takes long to read, as on a chip of eight bits. Between
// the commands of a block, the loop then looks at its alarm instead.
type AlarmBoard interface {
	Board
	// SetAlarm makes Rung report true once a time has come, or sooner. It need not do so for a time that has
	// passed already.
	SetAlarm(at Instant)
	Rung() bool
}

// An InputNotifier is a [Board] that knows when an input changes, as a simulated one
// does. Polls that would find nothing new can then be left out.
type InputNotifier interface {
	// NotifyOnce asks for one call of the listener, when any input next changes.
	NotifyOnce(listener InputListener)
}

// An InputListener waits for an input to change.
type InputListener interface {
	InputChanged(m *MCU)
}
