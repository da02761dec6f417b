// Package feeder is the firmware of a filament feeder, which stops by itself when a spool runs out.
package feeder

import "github.com/kgen-project/kgen/runtime/firmware"

//go:generate go run ../../../cmd/kgen firmware --sdk ../sdk

// Feeder is the firmware's state. All of it is in the lanes.
//
//kgen:firmware
//kgen:board pico microbit mega2560
type Feeder struct{}

const errEmpty firmware.Reason = "Fed an empty lane"

// Milliseconds is how long a motor runs.
//
//kgen:unit ms
type Milliseconds uint16

// A Lane is a motor, with a switch that is high while there is filament.
//
//kgen:object max=4
type Lane struct {
	oid    firmware.OID
	motor  firmware.Output // off at each shutdown
	sensor firmware.Pin
	left   Milliseconds
	tick   firmware.Timer
}

// LaneState says what a lane is doing. It also comes unasked, when the motor stops.
//
//kgen:response
type LaneState struct {
	Running bool         // Whether the motor is on.
	Loaded  bool         // Whether there is filament.
	Left    Milliseconds // The part of the last feed that has not been done.
}

// Config sets up a lane.
//
//kgen:command
func (l *Lane) Config(m *firmware.MCU, oid firmware.OID, motorPin, sensorPin firmware.Pin) (err error) {
	l.oid, l.sensor = oid, sensorPin
	if l.motor, err = m.Output(motorPin, false); err != nil {
		return err
	}
	return m.Board().ConfigureInput(sensorPin, firmware.PullNone)
}

// Feed runs the motor for a while. A lane that is empty shuts the MCU down.
//
//kgen:command
func (l *Lane) Feed(m *firmware.MCU, duration Milliseconds) error {
	if !m.Board().Get(l.sensor) {
		return errEmpty
	}
	l.left = max(duration, 1)
	l.motor.Set(true)
	m.After(&l.tick, m.Milliseconds(1), l)
	return nil
}

// Query asks what a lane is doing.
//
//kgen:command repeatable in_shutdown
func (l *Lane) Query(m *firmware.MCU) LaneState {
	return LaneState{Running: l.tick.Pending(), Loaded: m.Board().Get(l.sensor), Left: l.left}
}

// OnTimer looks at the switch each millisecond, while the motor runs.
func (l *Lane) OnTimer(m *firmware.MCU, t *firmware.Timer) error {
	if l.left--; l.left > 0 && m.Board().Get(l.sensor) {
		return m.Repeat(t, m.Milliseconds(1))
	}
	l.motor.Set(false)
	l.Query(m).Send(m, l.oid)
	return nil
}
