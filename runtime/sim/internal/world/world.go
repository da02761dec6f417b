// Package world is what lies around the simulated board, and so outlasts a restart: the levels
// of its pins, the motors that it turns, and the chips on its buses.
package world

import (
	"github.com/kgen-project/kgen/runtime/sim/internal/chips"
	"github.com/kgen-project/kgen/runtime/sim/internal/clock"
)

// A World is the surroundings of one board.
type World struct {
	// OnInput, if set, is called when something other than the board has driven a pin.
	OnInput func()

	SPI            map[*Pin]func(data []byte) // by chip select, or under nil
	Accelerometers map[*Pin]*chips.ADXL345    // those of SPI that firmware can stream from
	I2C            map[I2CAddress]func(write, read []byte) error
	TMCs           map[*Pin][chips.TMCAddresses]*chips.TMC // by the pin that receives
	Sensors        map[string]*chips.Sensor

	clock   *clock.Clock
	history int
	pins    map[uint32]*Pin
	motors  map[*Pin]*Motor // by step pin
}

// An I2CAddress is where a device answers. Without a bus, it does so on all of them.
type I2CAddress struct {
	HasBus  bool
	Bus     uint32
	Address uint8
}

// MaxI2CAddress is the highest address of 7 bits.
const MaxI2CAddress = 0x7f

// New returns a world in which each pin and motor remembers this many of its latest events.
func New(c *clock.Clock, history int) *World {
	return &World{
		SPI:            map[*Pin]func([]byte){},
		Accelerometers: map[*Pin]*chips.ADXL345{},
		I2C:            map[I2CAddress]func(write, read []byte) error{},
		TMCs:           map[*Pin][chips.TMCAddresses]*chips.TMC{},
		Sensors:        map[string]*chips.Sensor{},

		clock: c, history: history, pins: map[uint32]*Pin{}, motors: map[*Pin]*Motor{},
	}
}

// Pin returns the pin with this number.
func (w *World) Pin(number uint32) *Pin {
	if w.pins[number] == nil {
		w.pins[number] = &Pin{world: w}
	}
	return w.pins[number]
}

// Motor returns the motor that takes its pulses from a pin.
func (w *World) Motor(stepPin *Pin) *Motor {
	if w.motors[stepPin] == nil {
		w.motors[stepPin] = &Motor{world: w}
	}
	return w.motors[stepPin]
}

// ReleaseMotors leaves each motor where it is, when the firmware forgets its steppers.
func (w *World) ReleaseMotors() {
	for _, mo := range w.motors {
		mo.catchUp()
		mo.Driver = nil
	}
}

// Release is what a restart does: the board lets go of its motors, and of its pins.
func (w *World) Release() {
	w.ReleaseMotors()
	for _, p := range w.pins {
		p.Drive(0)
		p.PullUp = false
	}
}
