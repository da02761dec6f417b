package klipper

import (
	"math"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/firmware/module"
)

// The reasons that neither the core nor a module has. Hosts compare the texts, so they are Klipper's own.
const (
	configResetWhenUp firmware.Reason = "config_reset only available when shutdown"
	i2cNack           firmware.Reason = "I2C NACK"
	i2cStartNack      firmware.Reason = "I2C START NACK"
	invalidCount      firmware.Reason = "Invalid count parameter"
	invalidI2CBus     firmware.Reason = "Unsupported i2c bus"
	invalidPWMPin     firmware.Reason = "Not a valid PWM pin"
	invalidSPIBus     firmware.Reason = "Invalid spi bus"
	invalidSPIConfig  firmware.Reason = "Invalid spi config"
	pwmMissed         firmware.Reason = "Missed scheduling of next hard pwm event"
	pwmTooLong        firmware.Reason = "Scheduled pwm event will exceed max_duration"
	signalActive      firmware.Reason = "Can't add signal that is already active"
	stepperActive     firmware.Reason = "Can't reset time when stepper active"
	stepperInPast     firmware.Reason = "Stepper too far in past"
	tooManySteppers   firmware.Reason = "Set stepper past maximum stepper count"
	uartTooLong       firmware.Reason = "tmcuart data too large"
)

// otherWords is what older firmware, and that of other chips, says for the same mistake.
var otherWords = map[firmware.Reason][]string{
	module.ErrADCOutOfRange:      {"adc out of range"},
	firmware.ErrAlreadyFinalized: {"Can't finalize"},
	firmware.ErrEmergencyStop:    {"command request"},
	module.ErrMissedLevel:        {"Missed scheduling of next pin event", "Missed scheduling of next event"},
	i2cNack:                      {"I2C NACK error encountered", "i2c error", "i2c timeout", "Unable to read i2c device"},
	i2cStartNack:                 {"I2C NACK error encountered", "Failed to send i2c addr", "i2c timeout", "Unable to read i2c device"},
	i2cNoRead:                    {"i2c_read not supported on avr"},
	i2cTimeout:                   {"i2c timeout", "I2C timeout occured"}, //nolint:misspell // as firmware spells it
	firmware.ErrNotAnalog:        {"Unable to open adc device"},
	invalidI2CBus:                {"Invalid i2c bus", "Unable to open i2c device", "Invalid SERCOM bus"},
	firmware.ErrNotInput:         {"Not a valid input pin", "Not a valid pin", "invalid gpio pin", "GPIO chip device not found"},
	firmware.ErrNotOutput:        {"not an output pin", "Not a valid pin", "invalid gpio pin", "GPIO chip device not found"},
	invalidPWMPin:                {"Unable to config pwm device", "invalid gpio pin"},
	invalidSPIBus:                {"Invalid spi_setup parameters", "Unable to open spi device", "Invalid SERCOM bus"},
	firmware.ErrMoveQueueFull:    {"Move queue empty"},
	pwmMissed:                    {"Missed scheduling of next pwm event", "Missed scheduling of next event"},
	firmware.ErrTimerTooClose:    {string(firmware.ErrTimerInPast)},
}

// CanShutDown reports whether a firmware has the notion of a shutdown. Anchor, for one, has not.
func CanShutDown(dict *parse.Dictionary) bool {
	reasons := dict.Enumeration(parse.StaticStrings)
	return dict.Lookup(codec.Response, "shutdown") != nil || reasons != nil && len(reasons.Entries) > 0
}

// Halt stops every object. Firmware that cannot shut down gets here when a timer fails, and then carries on.
func (m *Model) Halt(*firmware.MCU) {
	for _, s := range &m.byOID {
		if s.object != nil {
			s.halt()
		}
	}
	if !m.canShutDown {
		m.schedule(&m.carryOn, m.ticks())
	}
}

// ReasonID returns the id of the dictionary's words for a reason. Lacking any, it
// returns an unused id: another reason's would mislead.
func (m *Model) ReasonID(why error) uint16 {
	reasons := m.dict.Enumeration(parse.StaticStrings)
	if reasons == nil {
		return 0
	}
	for _, text := range append([]string{why.Error()}, otherWords[firmware.Reason(why.Error())]...) {
		if id, ok := reasons.Value(text); ok {
			return uint16(id)
		}
	}
	id := uint32(math.MaxUint8)
	for _, used := reasons.NameOf(id); used; _, used = reasons.NameOf(id) {
		id++
	}
	return uint16(id)
}
