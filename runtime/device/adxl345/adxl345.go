// Package adxl345 streams the samples of an ADXL345 accelerometer on SPI.
//
//	sensor, err := adxl345.New(conn, adxl345.Config{SPI: spi.Config{Bus: "spi1", CS: "PA4"}})
//	_, err = conn.Config().Apply(ctx)
//
//	err = sensor.Start(ctx)
//	defer sensor.Stop()
//	sample, err := sensor.Read(ctx) // sample.Value.Z is about 9.8 if it lies face up
package adxl345

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/bulk"
	"github.com/kgen-project/kgen/runtime/device/internal/budget"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/device/spi"
	"github.com/kgen-project/kgen/runtime/internal/safety"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// ErrNoChip means that what answers on the bus is no working ADXL345.
var ErrNoChip = safety.Errorf("no ADXL345 answers: check its wires, its power and its chip select")

// The chip's registers, and their values.
const (
	deviceID, knownID     = 0x00, 0xe5
	dataRate, slowestCode = 0x2c, 0x08
	power, measuring      = 0x2d, 0x08
	format, full16G       = 0x31, 0x0b
	fifo, streaming       = 0x38, 0x90 // firmware takes any other value for a glitch
	readFlag              = 0x80
)

const sampleSize = 5

// rates are in the order of their codes.
var rates = []int{25, 50, 100, 200, 400, 800, 1600, 3200}

// A Config describes a sensor. Only its bus and its chip select are required.
type Config struct {
	// SPI says where the chip is. Its Mode is always 3, and its default Rate is 5 MHz.
	SPI spi.Config
	// Rate is how many samples it takes in a second: 3200, the default, or that halved, down to 25.
	// At 3200 the samples fill four fifths of a 250,000 baud line. A rate is refused if the line
	// cannot carry it beside the reports of the other devices.
	Rate int
}

// An Acceleration is in m/s², along the chip's axes. Its range is about ±16 g. The scale is that
// of a chip which runs on 3.3 V.
type Acceleration struct{ X, Y, Z float64 }

// A Sample is an acceleration, its time, and how many samples were lost just before it.
type Sample = bulk.Sample[Acceleration]

// A Sensor is an ADXL345. It is safe for concurrent use.
type Sensor struct {
	chip     *spi.Device
	stream   *bulk.Stream[Acceleration]
	rateCode byte
}

// New adds a sensor to the connection's configuration. Apply that before starting it.
func New(conn *mcu.Conn, config Config) (*Sensor, error) {
	const name = "the ADXL345"
	board, err := feature.Bind(conn, name, sdk.ConfigADXL345{}, sdk.QueryADXL345Status{})
	if err == nil && !board.Has(sdk.QueryADXL345V012{}) {
		err = feature.Require(conn, name, sdk.QueryADXL345{})
	}
	if err != nil {
		return nil, err
	}
	rate := cmp.Or(config.Rate, 3200)
	if err := checkRate(conn, rate); err != nil {
		return nil, err
	}
	bus := config.SPI
	bus.Mode, bus.Rate, bus.Repeat = 3, cmp.Or(bus.Rate, 5_000_000), true
	chip, err := spi.New(conn, bus)
	if err != nil {
		return nil, err
	}

	c := commands{board: board, chip: sdk.SPI(chip.Object())}
	c.sensor = board.AddADXL345(sdk.ConfigADXL345{SPIOID: c.chip})
	// Firmware reads a sample at each visit even if there is none, so it must come less often than they do.
	c.rest = conn.Clock().Span(4 * time.Second / time.Duration(rate))
	stream, err := bulk.New(conn, bulk.Config[Acceleration]{
		Object: mcu.Object(c.sensor), Rate: float64(rate), Size: sampleSize, Decode: decode,
		Start: c.start, Stop: c.stop(), Status: sdk.QueryADXL345Status{OID: c.sensor},
	})
	if err != nil {
		return nil, err
	}
	return &Sensor{chip: chip, stream: stream, rateCode: byte(slowestCode + slices.Index(rates, rate))}, nil
}

func checkRate(conn *mcu.Conn, rate int) error {
	if !slices.Contains(rates, rate) {
		return fmt.Errorf("an ADXL345's Rate of %d: give one of %v", rate, rates)
	}
	excess := budget.Of(conn).CheckStream(budget.Stream(float64(rate), sampleSize))
	if excess == nil {
		return nil
	}
	var fix string
	for _, lower := range rates {
		if float64(lower) <= budget.StreamRate(excess.Room, sampleSize) {
			fix = fmt.Sprintf("give a Rate of at most %d", lower)
		}
	}
	return fmt.Errorf("an ADXL345 with a Rate of %d: %w", rate, excess.Explain(fix))
}

// Start checks that the chip is there, sets it up, and starts its stream, or starts it over.
func (s *Sensor) Start(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// The chip is identified before anything is written, as it may be another.
	if err := s.expect(deviceID, knownID); err != nil {
		return err
	}
	if err := s.Stop(); err != nil {
		return err
	}
	// Turning the FIFO off empties it.
	for _, write := range [][2]byte{{format, full16G}, {dataRate, s.rateCode}, {fifo, 0}, {fifo, streaming}} {
		if err := s.chip.Tx(write[:], nil); err != nil {
			return err
		}
		if err := s.expect(write[0], write[1]); err != nil {
			return err
		}
	}
	return s.stream.Start(ctx)
}

func (s *Sensor) expect(register, want byte) error {
	data := []byte{register | readFlag, 0}
	if err := s.chip.Tx(data, data); err != nil {
		return err
	}
	if data[1] != want {
		return fmt.Errorf("%w (register %#02x reads %#02x, not %#02x)", ErrNoChip, register, data[1], want)
	}
	return nil
}

// Read waits for the next sample, as [bulk.Stream.Read] does.
func (s *Sensor) Read(ctx context.Context) (Sample, error) { return s.stream.Read(ctx) }

// NewReader returns another [Sensor.Read], as [bulk.Stream.NewReader] does.
func (s *Sensor) NewReader() device.Reader[Sample] { return s.stream.NewReader() }

// Latest returns the newest sample, as [bulk.Stream.Latest] does.
func (s *Sensor) Latest(ctx context.Context) (Sample, error) { return s.stream.Latest(ctx) }

// Stop ends the stream as [bulk.Stream.Stop] does, and puts the chip to sleep.
func (s *Sensor) Stop() error { return s.stream.Stop() }

// commands start and stop a sensor, in the format that the firmware has.
type commands struct {
	board  sdk.Client
	chip   sdk.SPI
	sensor sdk.ADXL345
	rest   mcu.Ticks
}

func (c commands) start(at mcu.Instant) []codec.Message {
	if c.board.Has(sdk.QueryADXL345V012{}) { // it wakes the chip itself
		return []codec.Message{sdk.QueryADXL345V012{OID: c.sensor, Clock: at, RestTicks: c.rest}}
	}
	return []codec.Message{
		sdk.SPISend{OID: c.chip, Data: []byte{power, measuring}},
		sdk.QueryADXL345{OID: c.sensor, RestTicks: c.rest},
	}
}

func (c commands) stop() []codec.Message {
	if c.board.Has(sdk.QueryADXL345V012{}) {
		return []codec.Message{sdk.QueryADXL345V012{OID: c.sensor}}
	}
	return []codec.Message{sdk.QueryADXL345{OID: c.sensor}, sdk.SPISend{OID: c.chip, Data: []byte{power, 0}}}
}

// decode reads three signed values of 13 bits. Firmware sends their low bytes, and then the high
// five bits of x and of y, with those of z above them. The last bit marks a glitch on the bus.
func decode(b []byte) (Acceleration, bool) {
	const perCountXY, perCountZ = 9.80665 / 265, 9.80665 / 256 // as the data sheet has them for 3.3 V
	counts := func(low, high byte) float64 { return float64(int16(uint16(high)<<11|uint16(low)<<3) >> 3) }
	x, y, z := counts(b[0], b[3]), counts(b[1], b[4]), counts(b[2], b[3]>>5|b[4]>>5<<3)
	return Acceleration{x * perCountXY, y * perCountXY, z * perCountZ}, b[4]&0x80 == 0
}
