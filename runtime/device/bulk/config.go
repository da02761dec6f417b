// Package bulk streams the samples of a sensor that firmware reads by itself, such as an
// accelerometer or a load cell. It gives each sample its time, and counts what is lost.
//
// Package adxl345 has one such sensor ready. For another, set the chip up with an SDK of your
// own, and describe its commands and its sample in a [Config]:
//
//	err = stream.Start(ctx)
//	defer stream.Stop()
//	for {
//		sample, err := stream.Read(ctx) // its Value, its Time, and how many were Lost before it
//		...
//	}
//
// A chip samples on its own oscillator, and its messages carry no times. So a stream keeps asking
// the MCU how many samples there have been, and works the times out from that.
package bulk

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device/internal/budget"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/feed"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// A Config describes a sensor whose samples become values of type T. All fields are required.
type Config[T any] struct {
	// Object is the sensor, from a command such as config_lis2dw.
	Object mcu.Object
	// Rate is how many samples the chip is set to take in a second. It may be 20% off.
	Rate float64

	// Size is the bytes of a sample, as firmware sends it.
	Size int
	// Decode reads one sample. If it returns false, the sample counts as lost.
	Decode func(sample []byte) (T, bool)

	// Start returns the commands that start the stream, such as query_lis2dw. If one of them
	// has a clock, it takes start, for which it arrives in good time.
	Start func(start mcu.Instant) []codec.Message
	// Stop has those that stop it, such as query_lis2dw with no rest_ticks.
	Stop []codec.Message
	// Status is the command that sensor_bulk_status answers, such as query_lis2dw_status.
	Status codec.Message
}

const (
	// backlog is how long samples wait for the program.
	backlog   = 5 * time.Second
	queueSize = 16
)

// New returns the stream of a sensor that has been added to the connection's configuration.
// Apply that before starting it. If an earlier host left it running, Apply stops it. A Rate is refused if
// the line cannot carry its samples beside the reports of the connection's analog inputs.
//
// Klipper up to v0.12 has other responses for each sensor, of which only the ADXL345's are known.
func New[T any](conn *mcu.Conn, config Config[T]) (*Stream[T], error) {
	const name = "bulk sensors"
	if err := config.check(); err != nil {
		return nil, err
	}
	board, err := feature.Bind(conn, name, config.Status)
	if err != nil {
		return nil, err
	}
	if excess := budget.Of(conn).CheckStream(config.bytes()); excess != nil {
		return nil, config.explain(excess)
	}
	ask, err := config.Status.Append(nil, conn.Binding())
	if err != nil {
		return nil, err
	}
	s := &Stream[T]{
		config: config, conn: conn, clock: conn.Clock(), queue: conn.NewQueue(queueSize), asking: conn.NewQueue(1), ask: ask,
		frequency: float64(conn.Clock().Span(time.Second)), turn: make(chan struct{}, 1), line: budget.Of(conn),
	}
	s.ledger = ledger[T]{
		perBlock: int64(budget.BlockSamples / config.Size), timeline: newTimeline(1 / config.Rate), emit: s.emit,
	}
	capacity := max(int(config.Rate*backlog.Seconds()), 1024)
	if s.samples, err = feed.New[Sample[T]](conn, config.Object, capacity, Sample[T].withLost); err != nil {
		return nil, err
	}
	s.reader = s.samples.NewReader()
	s.samples.End(ErrStopped)
	s.timer = time.AfterFunc(time.Hour, s.tick)
	s.timer.Stop()

	var dataErr, statusErr error
	if board.Has(sdk.ADXL345Data{}) {
		if err := feature.Require(conn, name, sdk.ADXL345Status{}); err != nil {
			return nil, err
		}
		_, dataErr = board.OnADXL345Data(s.onOldData, sdk.ADXL345(config.Object))
		_, statusErr = board.OnADXL345Status(s.onOldStatus, sdk.ADXL345(config.Object))
	} else {
		if err := feature.Require(conn, name, sdk.SensorBulkData{}, sdk.SensorBulkStatus{}); err != nil {
			return nil, err
		}
		_, dataErr = board.OnSensorBulkData(s.onData, config.Object)
		_, statusErr = board.OnSensorBulkStatus(s.onStatus, config.Object)
	}
	if err := errors.Join(dataErr, statusErr); err != nil {
		return nil, err
	}
	s.line.AddStream(config.bytes())
	conn.Config().AddRestart(config.Stop...)
	return s, nil
}

// bytes returns how much of the line the stream takes in a second.
func (c Config[T]) bytes() float64 { return budget.Stream(c.Rate, c.Size) }

func (c Config[T]) explain(excess *budget.Excess) error {
	var fix string
	if most := math.Floor(budget.StreamRate(excess.Room, c.Size)); most >= 1 {
		fix = fmt.Sprintf("give a Rate of at most %v", most)
	}
	return fmt.Errorf("a bulk sensor with a Rate of %v: %w", c.Rate, excess.Explain(fix))
}

func (c Config[T]) check() error {
	switch {
	case c.Object.IsZero() || c.Decode == nil || c.Start == nil || len(c.Stop) == 0 || c.Status == nil:
		return errors.New("a bulk sensor needs all of Object, Decode, Start, Stop and Status")
	case c.Size < 1 || c.Size > budget.BlockSamples:
		return fmt.Errorf("a bulk sensor's Size of %d: give from 1 to %d bytes", c.Size, budget.BlockSamples)
	case math.IsNaN(c.Rate) || c.Rate < 1 || c.Rate > 100_000:
		return fmt.Errorf("a bulk sensor's Rate of %v: give from 1 to 100000 samples a second", c.Rate)
	}
	return nil
}
