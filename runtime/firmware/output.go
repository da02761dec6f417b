package firmware

// An Output is a pin that a handler drives. It goes to its resting level at each
// shutdown, before any hook runs, and stays there until the shutdown is cleared. The
// zero value drives nothing.
type Output struct {
	// These are kept in place of the MCU, whose type TinyGo would otherwise describe in the
	// chip's memory: see [Opaque].
	board Board
	life  *life
	pin   uint8
}

// Output starts to drive a pin, at its resting level: low, unless restsHigh.
func (m *MCU) Output(pin Pin, restsHigh bool) (Output, error) {
	if pin >= 8*Pin(len(pinSet{})) {
		return Output{}, ErrNotOutput
	}
	if err := m.board.ConfigureOutput(pin, restsHigh); err != nil {
		return Output{}, err
	}
	m.outputs.driven.put(uint8(pin), true)
	m.outputs.restHigh.put(uint8(pin), restsHigh)
	return Output{m.board, &m.life, uint8(pin)}, nil
}

// Set drives the pin high or low. In a shutdown it does nothing.
func (o Output) Set(high bool) {
	if o.life != nil && *o.life == running {
		o.board.Set(Pin(o.pin), high)
	}
}

// outputs are the pins of every [Output].
type outputs struct{ driven, restHigh pinSet }

func (o *outputs) rest(board Board) {
	for i := range uint8(len(o.driven)) {
		pin, high := Pin(8*i), o.restHigh[i]
		for driven := o.driven[i]; driven != 0; driven, high, pin = driven>>1, high>>1, pin+1 {
			if driven&1 != 0 {
				board.Set(pin, high&1 != 0)
			}
		}
	}
}

// A pinSet has a bit for each pin.
type pinSet [32]uint8

func (s *pinSet) put(pin uint8, member bool) {
	bit := uint8(1) << (pin % 8)
	if s[pin/8] &^= bit; member {
		s[pin/8] |= bit
	}
}
