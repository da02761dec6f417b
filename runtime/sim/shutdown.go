package sim

import (
	"math"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A reason is why the board shuts down: a static string of the firmware's.
type reason string

func (r reason) Error() string { return string(r) }

// Hosts compare these texts, so they are firmware's own.
const (
	adcOutOfRange       reason = "ADC out of range"
	alreadyFinalized    reason = "Already finalized"
	cannotAssignOID     reason = "Can't assign oid"
	clearedWhileUp      reason = "Shutdown cleared when not shutdown"
	commandRequest      reason = "Command request"
	configResetWhenUp   reason = "config_reset only available when shutdown"
	cyclePending        reason = "Can not set soft pwm cycle ticks while updates pending"
	digitalMissed       reason = "Missed scheduling of next digital out event"
	digitalTooLong      reason = "Scheduled digital out event will exceed max_duration"
	i2cNack             reason = "I2C NACK"
	i2cStartNack        reason = "I2C START NACK"
	invalidADCPin       reason = "Not a valid ADC pin"
	invalidCommand      reason = "Invalid command"
	invalidCount        reason = "Invalid count parameter"
	invalidI2CBus       reason = "Unsupported i2c bus"
	invalidInputPin     reason = "Not an input pin"
	invalidOID          reason = "Invalid oid type"
	invalidOutputPin    reason = "Not an output pin"
	invalidPWMPin       reason = "Not a valid PWM pin"
	invalidReportSize   reason = "Invalid analog_in bytes_per_report"
	invalidResendPeriod reason = "Invalid buttons retransmit count"
	invalidSPIBus       reason = "Invalid spi bus"
	invalidSPIConfig    reason = "Invalid spi config"
	moveQueueOverflow   reason = "Move queue overflow"
	noSuchButton        reason = "Set button past maximum button count"
	oidsAllocated       reason = "oids already allocated"
	parserError         reason = "Command parser error"
	pwmMissed           reason = "Missed scheduling of next hard pwm event"
	pwmTooLong          reason = "Scheduled pwm event will exceed max_duration"
	signalActive        reason = "Can't add signal that is already active"
	stepperActive       reason = "Can't reset time when stepper active"
	stepperInPast       reason = "Stepper too far in past"
	timerInPast         reason = "Rescheduled timer in the past"
	timerTooClose       reason = "Timer too close"
	tooManyButtons      reason = "Max of 8 buttons"
	tooManySteppers     reason = "Set stepper past maximum stepper count"
	uartTooLong         reason = "tmcuart data too large"
	updateWhileQueued   reason = "update_digital_out not valid with active queue"
)

// otherWords is what older firmware, and that of other chips, says for the same mistake.
var otherWords = map[reason][]string{
	adcOutOfRange:     {"adc out of range"},
	alreadyFinalized:  {"Can't finalize"},
	commandRequest:    {"command request"},
	digitalMissed:     {"Missed scheduling of next pin event", "Missed scheduling of next event"},
	i2cNack:           {"I2C NACK error encountered", "i2c error", "i2c timeout", "Unable to read i2c device"},
	i2cStartNack:      {"I2C NACK error encountered", "Failed to send i2c addr", "i2c timeout", "Unable to read i2c device"},
	i2cNoRead:         {"i2c_read not supported on avr"},
	i2cTimeout:        {"i2c timeout", "I2C timeout occured"},
	invalidADCPin:     {"Unable to open adc device"},
	invalidI2CBus:     {"Invalid i2c bus", "Unable to open i2c device", "Invalid SERCOM bus"},
	invalidInputPin:   {"Not a valid input pin", "Not a valid pin", "invalid gpio pin", "GPIO chip device not found"},
	invalidOutputPin:  {"not an output pin", "Not a valid pin", "invalid gpio pin", "GPIO chip device not found"},
	invalidPWMPin:     {"Unable to config pwm device", "invalid gpio pin"},
	invalidSPIBus:     {"Invalid spi_setup parameters", "Unable to open spi device", "Invalid SERCOM bus"},
	moveQueueOverflow: {"Move queue empty"},
	pwmMissed:         {"Missed scheduling of next pwm event", "Missed scheduling of next event"},
	timerTooClose:     {string(timerInPast)},
}

// Shutdown shuts the MCU down, as a fault in its firmware would. The host learns the
// reason if it is one of the dictionary's static strings, and else gets an id that
// has no name. Firmware that has no notion of a shutdown, such as Anchor, goes on.
func (m *MCU) Shutdown(why string) {
	m.enter()
	defer m.leave()
	m.shutDown(reason(why))
}

// ShutdownReason reports whether the MCU is shut down, and why.
func (m *MCU) ShutdownReason() (why string, down bool) {
	m.enter()
	defer m.leave()
	return m.board.reason, m.board.down
}

func (m *MCU) canShutDown() bool {
	dict := m.cfg.Dictionary
	reasons := dict.Enumeration(parse.StaticStrings)
	return dict.Lookup(codec.Response, "shutdown") != nil || reasons != nil && len(reasons.Entries) > 0
}

// shutDown halts every object and tells the host. A second shutdown keeps the first reason.
func (m *MCU) shutDown(why error) {
	if !m.canShutDown() {
		return
	}
	b := &m.board
	if !b.down {
		b.down = true
		b.reason, b.reasonID = staticString(m.cfg.Dictionary, why.Error())
		if notify, text := m.cfg.OnShutdown, b.reason; notify != nil {
			m.deferred = append(m.deferred, func() { notify(text) })
		}
	}
	m.aborts++
	for _, o := range b.objects {
		if o.object != nil {
			o.halt()
		}
	}
	b.movesInUse = 0
	m.respond("shutdown", num("clock", uint32(m.ticks)), num("static_string_id", b.reasonID))
}

// staticString returns dict's words for a reason and their id. Lacking any, it
// returns an unused id: another reason's would mislead.
func staticString(dict *parse.Dictionary, why string) (string, uint32) {
	reasons := dict.Enumeration(parse.StaticStrings)
	if reasons == nil {
		return why, 0
	}
	for _, text := range append([]string{why}, otherWords[reason(why)]...) {
		if id, ok := reasons.Value(text); ok {
			return text, id
		}
	}
	id := uint32(math.MaxUint8)
	for _, used := reasons.NameOf(id); used; _, used = reasons.NameOf(id) {
		id++
	}
	return why, id
}
