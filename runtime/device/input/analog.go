package input

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device"
	"github.com/kgen-project/kgen/runtime/device/internal/feature"
	"github.com/kgen-project/kgen/runtime/device/internal/feed"
	"github.com/kgen-project/kgen/runtime/device/internal/pin"
	"github.com/kgen-project/kgen/runtime/device/internal/sdk"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// conversionTime is what each conversion is given of an interval. The slowest chips need
// a quarter of it.
const conversionTime = 500 * time.Microsecond

// An AnalogConfig describes an analog input. Only Pin is required.
type AnalogConfig struct {
	Pin string
	// Interval is the time between readings. The default is 100 ms, and the least is 1 ms. One is
	// refused if the line cannot carry the reports beside those of the other devices.
	Interval time.Duration
	// Samples is how many conversions each reading is the mean of. The default is 8, or
	// as many as fit. They are refused if the converter has no time for them beside those of the other inputs.
	Samples int

	// Min and Max are the range of a sound reading, from 0 to 1; a Max of 0 means 1. The MCU
	// itself shuts down at a reading outside it, and so turns off a heater whose sensor has
	// failed, whatever the host does.
	Min, Max float64
	// Tolerate is how many readings in a row may be outside the range without that.
	Tolerate int
}

// A Reading is one measurement of an analog input.
type Reading struct {
	// Value is the share of the converter's full scale, from 0 to 1.
	Value float64
	// Time is when the MCU measured it. It is always after that of the reading before.
	Time time.Time
	// Lost is how many readings the program has missed just before this one.
	Lost int
}

// An Analog is an input that the MCU measures at intervals. It is safe for concurrent use.
type Analog struct {
	conn     *mcu.Conn
	query    sdk.QueryAnalogIn
	full     float64 // the sum of a reading's conversions at full scale
	readings *feed.Feed[Reading]
	reader   *feed.Reader[Reading]

	mu     sync.Mutex
	start  mcu.Instant // of the first reading
	newest int64       // the number of the latest reading, or -1
	times  feature.Rising
}

// NewAnalog adds an analog input to the connection's configuration. Apply starts it.
func NewAnalog(conn *mcu.Conn, config AnalogConfig) (*Analog, error) {
	const name = "analog inputs"
	board, err := feature.Bind(conn, name, sdk.ConfigAnalogIn{})
	if err != nil {
		return nil, err
	}
	if board.Has(sdk.QueryAnalogInV013{}) {
		err = feature.Require(conn, name, sdk.AnalogInStateV013{})
	} else {
		err = feature.Require(conn, name, sdk.QueryAnalogIn{}, sdk.AnalogInState{})
	}
	if err != nil {
		return nil, err
	}
	p, err := pin.Plain("analog", config.Pin)
	if err != nil {
		return nil, err
	}
	scale, _ := board.Constants().ADCMax()
	if scale < 1 || scale > math.MaxUint16 {
		return nil, feature.Lacks(conn, name, "ADC_MAX")
	}
	query, err := config.query(conn, int(scale))
	if err == nil {
		err = reserve(conn, config.interval(), int(query.SampleCount))
	}
	if err != nil {
		return nil, fmt.Errorf("analog input %q: %w", config.Pin, err)
	}

	query.OID = board.AddAnalogIn(sdk.ConfigAnalogIn{Pin: p.Name})
	a := &Analog{conn: conn, query: query, full: float64(scale) * float64(query.SampleCount)}
	if a.readings, err = feed.New[Reading](conn, mcu.Object(query.OID), 1, Reading.withLost); err != nil {
		return nil, err
	}
	a.reader = a.readings.NewReader()
	if board.Has(sdk.QueryAnalogInV013{}) {
		conn.Config().AddInitFunc(a.startSingle)
		_, err = board.OnAnalogInStateV013(a.onSingle, query.OID)
	} else {
		conn.Config().AddInitFunc(a.startBatched)
		_, err = board.OnAnalogInState(a.onBatch, query.OID)
	}
	if err != nil {
		return nil, err
	}
	return a, nil
}

func (c AnalogConfig) interval() time.Duration { return cmp.Or(c.Interval, 100*time.Millisecond) }

// query checks c, for a converter that reads up to scale.
func (c AnalogConfig) query(conn *mcu.Conn, scale int) (sdk.QueryAnalogIn, error) {
	interval := c.interval()
	rest, err := feature.Span(conn, "an Interval", interval, time.Millisecond)
	if err != nil {
		return sdk.QueryAnalogIn{}, err
	}
	// Firmware sums the conversions in 16 bits, and counts to one past their number in 8.
	most := min(math.MaxUint16/scale, math.MaxUint8-1, int(interval/conversionTime))
	samples, upper := cmp.Or(c.Samples, min(8, most)), cmp.Or(c.Max, 1)
	full := float64(samples * scale)
	low, high := math.Ceil(c.Min*full), math.Floor(upper*full)
	switch {
	case samples < 1 || samples > most:
		err = fmt.Errorf("%d Samples: give from 1 to %d, the most that fit this Interval and converter", samples, most)
	case !(c.Min >= 0 && low <= high && upper <= 1):
		err = fmt.Errorf("a range of %v to %v: give a Min below the Max, both from 0 to 1", c.Min, upper)
	case c.Tolerate < 0 || c.Tolerate >= math.MaxUint8:
		err = fmt.Errorf("a Tolerate of %d: give from 0 to %d", c.Tolerate, math.MaxUint8-1)
	case upper == 1:
		high = math.MaxUint16 // some converters read a little over their scale
	}
	return sdk.QueryAnalogIn{
		SampleTicks: conn.Clock().Span(min(time.Millisecond, interval/time.Duration(2*max(samples, 1)))),
		SampleCount: uint8(samples), RestTicks: rest, BytesPerReport: 2,
		MinValue: uint16(low), MaxValue: uint16(high), RangeCheckCount: uint8(c.Tolerate + 1),
	}, err
}

func (a *Analog) restart(start mcu.Instant) sdk.QueryAnalogIn {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.start, a.newest = start, -1
	a.readings.Restart()
	query := a.query
	query.Clock = start
	return query
}

func (a *Analog) startBatched(start mcu.Instant) codec.Message { return a.restart(start) }

func (a *Analog) startSingle(start mcu.Instant) codec.Message {
	q := a.restart(start)
	return sdk.QueryAnalogInV013{
		OID: q.OID, Clock: q.Clock, SampleTicks: q.SampleTicks, SampleCount: q.SampleCount, RestTicks: q.RestTicks,
		MinValue: q.MinValue, MaxValue: q.MaxValue, RangeCheckCount: q.RangeCheckCount,
	}
}

func (a *Analog) onSingle(m sdk.AnalogInStateV013, meta mcu.Meta) {
	a.report(m.Value, m.NextClock, meta)
}

func (a *Analog) onBatch(m sdk.AnalogInState, meta mcu.Meta) {
	if len(m.Values) >= 2 {
		a.report(binary.LittleEndian.Uint16(m.Values[len(m.Values)-2:]), m.NextClock, meta)
	}
}

// report takes the sum of a reading's conversions, and when the next reading begins.
func (a *Analog) report(sum uint16, next mcu.Instant, meta mcu.Meta) {
	clock, q := a.conn.Clock(), &a.query
	began := clock.ExtendAt(uint32(next.Add(-q.RestTicks)), meta.Received)
	middle := began.Add(q.SampleTicks * mcu.Ticks(q.SampleCount-1) / 2)

	a.mu.Lock()
	defer a.mu.Unlock()
	number := int64(began.Sub(a.start) / q.RestTicks)
	if began < a.start || number <= a.newest {
		return // an earlier host asked for it, or the wire has repeated it
	}
	a.newest = number
	at := a.times.Next(middle.Time(clock), clock.Duration(q.RestTicks))
	a.readings.Put(number, Reading{Value: min(float64(sum)/a.full, 1), Time: at})
}

// Read returns the latest reading, and first waits if it has returned that one already. So
// a control loop around it runs once an Interval, and stops feeding its heater's watchdog
// if the readings stop. After a shutdown it returns only the error.
//
// Goroutines that wait in Read together all get the reading. One that comes while another is busy
// elsewhere can still be ahead of it, so leave Read to the control loop, and let the others use
// [Analog.Latest] or [Analog.NewReader].
func (a *Analog) Read(ctx context.Context) (Reading, error) { return a.reader.Read(ctx) }

// NewReader returns another [Analog.Read], of the readings from now on, which takes none from the rest.
func (a *Analog) NewReader() device.Reader[Reading] { return a.readings.NewReader() }

// Latest returns the latest reading, however often it is asked, and disturbs no reader. It waits only
// for the first after Apply. The reading's Time tells its age, and its Lost is 0. After a shutdown it
// returns only the error.
func (a *Analog) Latest(ctx context.Context) (Reading, error) { return a.readings.Latest(ctx) }

func (r Reading) withLost(lost int) Reading {
	r.Lost = lost
	return r
}
