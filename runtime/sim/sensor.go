package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/runtime/sim/internal/chips"
	"github.com/kgen-project/kgen/runtime/sim/internal/klipper"
)

// A Sensor is a chip that firmware streams samples from. It samples from the start
// of a stream to its end, and holds the latest 32 until firmware reads them.
type Sensor struct {
	// Rate is how many samples it really takes in a second of the host's time.
	Rate float64
	// Size is the bytes of a sample, as firmware sends it.
	Size int
	// Sample fills in the sample that was taken at this time. It must not block or call
	// the simulator. Nil gives zeros.
	Sample func(at time.Time, sample []byte)
}

// AttachSensor puts a chip behind the bulk sensors that config_NAME sets up, as for the
// name "lis2dw". Its registers are not modelled: for those, use [MCU.AttachSPI] or
// [MCU.AttachI2C]. A bulk sensor with no chip sends no samples.
func (m *MCU) AttachSensor(name string, s Sensor) error {
	const maxRate = 1e6
	names := klipper.BulkSensorNames(m.cfg.Dictionary)
	switch {
	case !slices.Contains(names, name):
		hint := suggest.Hint(suggest.Near(name, slices.Values(names)))
		return fmt.Errorf("the dictionary has no bulk sensor %q%s", name, hint)
	case !(s.Rate > 0 && s.Rate <= maxRate):
		return fmt.Errorf("sensor %s: rate %v is not above 0 and at most %d samples a second", name, s.Rate, int(maxRate))
	case s.Size < 1 || s.Size > klipper.MaxBulkBytes:
		return fmt.Errorf("sensor %s: size %d is not between 1 and %d bytes", name, s.Size, klipper.MaxBulkBytes)
	}
	m.enter()
	defer m.leave()
	m.world.Sensors[name] = chips.NewSensor(m.clock, s.Rate, s.Size, s.Sample)
	return nil
}

// An ADXL345 is that accelerometer, on SPI. The zero value keeps perfect time and lies
// still, face up. It has the chip's rates and ranges, and a FIFO that overflows during an
// [MCU.Stall]. At full resolution a g is 265 counts on x and y and 256 on z, as at 3.3 V.
type ADXL345 struct {
	// Drift is how fast the chip's own oscillator runs, in parts per million; negative is slow.
	Drift float64
	// Acceleration returns what the chip measures at this time, in m/s². NaN stands for
	// a glitch on the bus, which firmware marks as a bad sample. Acceleration must not
	// block or call the simulator.
	Acceleration func(at time.Time) (x, y, z float64)
}

// AttachADXL345 puts the chip, just powered up, where [MCU.AttachSPI] would put a device.
func (m *MCU) AttachADXL345(pin string, chip ADXL345) error {
	if err := checkDrift(chip.Drift); err != nil {
		return err
	}
	a := chips.NewADXL345(m.clock, chip.Drift, chip.Acceleration)
	return m.attachSPI(pin, func(data []byte) {
		m.enter()
		defer m.leave()
		a.Transfer(data)
	}, a)
}
