package module

import "github.com/kgen-project/kgen/runtime/firmware"

// The reasons for which an analog input shuts the MCU down.
const (
	ErrADCOutOfRange firmware.Reason = "ADC out of range"
	errReportSize    firmware.Reason = "Invalid analog_in bytes_per_report"
)

const (
	maxReportBytes = 48

	// asksPerMillisecond is how often a converter that is at work is asked again.
	asksPerMillisecond = 8
)

// AnalogInputs are inputs that are sampled again and again, such as thermistors.
//
//kgen:module
type AnalogInputs struct{}

// AnalogInState is the sums of one or more bursts of samples.
//
//kgen:response object=AnalogIn
type AnalogInState struct {
	NextClock firmware.Instant // When the next burst begins.
	Values    []byte           // Each sum has 16 bits, the low byte first.
}

// An AnalogIn sums a burst of samples in each period, and reports the sums.
//
//kgen:object max=4 module=AnalogInputs
type AnalogIn struct {
	oid            firmware.OID
	samples, taken uint8 // of a burst; it is stopped if there are none to take
	badPeriod      bool  // it runs backwards, or no timer can take that many samples in it
	sum            uint16
	lo, hi         uint16
	patience, bad  uint8 // how many sums in a row may be out of range, and how many have been

	pin          firmware.Pin
	gap, period  firmware.Ticks
	begin, ideal firmware.Instant // the times of this burst, and of its next sample
	timer        firmware.Timer

	reportBytes, filled uint8
	report              [maxReportBytes]byte
}

// Config sets up an analog input.
//
//kgen:command
func (a *AnalogIn) Config(m *firmware.MCU, oid firmware.OID, pin firmware.Pin) error {
	a.oid, a.pin = oid, pin
	return m.Board().ConfigureAnalog(pin)
}

// Query starts the bursts, or with no samples stops them. Sums that stay out of range
// shut the MCU down.
//
//kgen:command name=query_analog_in
func (a *AnalogIn) Query(m *firmware.MCU, clock firmware.Instant, sampleTicks firmware.Ticks, sampleCount uint8,
	restTicks firmware.Ticks, bytesPerReport uint8, minValue, maxValue uint16, rangeCheckCount uint8,
) error {
	m.Cancel(&a.timer)
	switch a.samples = 0; {
	case sampleCount == 0:
		return nil
	case bytesPerReport > maxReportBytes:
		return errReportSize
	}
	a.samples, a.gap, a.period = sampleCount, sampleTicks, restTicks
	a.badPeriod = m.CheckPeriod(restTicks) != nil || m.CheckPeriod(restTicks/firmware.Ticks(sampleCount)) != nil
	a.lo, a.hi, a.patience = minValue, maxValue, rangeCheckCount
	a.reportBytes, a.filled = bytesPerReport, 0
	a.plan(clock)
	return m.Schedule(&a.timer, clock, opaque(a))
}

func (a *AnalogIn) plan(begin firmware.Instant) {
	a.begin, a.ideal, a.taken, a.sum = begin, begin, 0, 0
}

// OnTimer takes a sample.
func (a *AnalogIn) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	value, ready := m.Board().Sample(a.pin)
	if !ready {
		m.After(t, m.Milliseconds(1)/asksPerMillisecond, opaque(a))
		return nil
	}
	a.sum += value
	if a.taken++; a.taken == a.samples {
		return a.endBurst(m)
	}
	// The converter may have made this sample late, and the next cannot come before it.
	if a.ideal = a.ideal.Add(a.gap); a.ideal.Before(t.At()) {
		return m.Reschedule(t, t.At(), opaque(a))
	}
	return m.Reschedule(t, a.ideal, opaque(a))
}

func (a *AnalogIn) endBurst(m *firmware.MCU) error {
	sum, next := a.sum, a.begin.Add(a.period)
	if a.badPeriod {
		return firmware.ErrTimerInPast
	}
	if sum >= a.lo && sum <= a.hi {
		a.bad = 0
	} else if a.bad++; a.bad >= a.patience {
		if a.bad = 0; !m.IsShutdown() {
			return ErrADCOutOfRange
		}
	}
	if err := m.Reschedule(&a.timer, next, opaque(a)); err != nil {
		return err
	}
	a.plan(next)
	a.report[a.filled], a.report[a.filled+1] = byte(sum), byte(sum>>8)
	if a.filled += 2; a.filled+2 > a.reportBytes {
		AnalogInState{next, a.report[:a.filled]}.Send(m, a.oid)
		a.filled = 0
	}
	return nil
}

// OnShutdown drops the current burst, and goes on sampling: a host still watches its temperatures during a
// shutdown.
func (a *AnalogIn) OnShutdown(m *firmware.MCU) {
	if a.samples == 0 || a.badPeriod {
		return
	}
	late := firmware.Ticks(max(int32(m.Now()-a.begin), 0))
	a.plan(a.begin.Add(late - late%a.period + a.period))
	_ = m.Reschedule(&a.timer, a.begin, opaque(a)) // it does not fail in a shutdown
}
