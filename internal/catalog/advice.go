package catalog

import "strings"

// Advice returns a sentence on what to look at after a shutdown for this reason, or
// "" if there is none. Letter case is ignored, since it differs between firmwares.
func Advice(reason string) string {
	for _, a := range advice {
		for _, known := range a.reasons {
			if strings.EqualFold(known, reason) {
				return a.text
			}
		}
	}
	return ""
}

var advice = []struct {
	reasons []string
	text    string
}{
	{
		[]string{"Timer too close"},
		"A command arrived after the clock that it names: " +
			"schedule further ahead, and look for a stalled host or a slow link.",
	},
	{
		[]string{"No room for another object"},
		"A firmware in Go holds a fixed number of each kind of object: " +
			"configure fewer, or raise the max or the capacity in its source.",
	},
	{
		[]string{"Handler failed"},
		"A handler of a firmware in Go has panicked, or returned an error that is no Reason: " +
			"run the firmware in the simulator, which shows a panic's stack.",
	},
	{
		[]string{"Parameter out of range"},
		"A firmware in Go got a value that its parameter's type does not have, or set a timer beyond MaxDelay: " +
			"check the command's values against the firmware's source, and the waits in its handlers.",
	},
	{
		[]string{"Rescheduled timer in the past"},
		"The MCU could not keep up with its timers: " +
			"lower the step rates, and look for a period or an interval of only a few ticks.",
	},
	{
		[]string{"Stepper too far in past"},
		"A move began more than 1 ms late: " +
			"its steps, or those before it, are closer together than the MCU and step_pulse_ticks allow.",
	},
	{
		[]string{"No next step"},
		"A stepper ran out of moves while it was fast: queue moves further ahead, or slow it down before the last.",
	},
	{
		[]string{"Move queue overflow", "Move queue empty"},
		"More moves and output updates were waiting than move_count allows: " +
			"give each its ReqClock, so that the connection can hold it back.",
	},
	{
		[]string{
			"Missed scheduling of next digital out event", "Missed scheduling of next hard pwm event",
			"Missed scheduling of next pca9685 event", "Missed scheduling of next pin event",
			"Missed scheduling of next pwm event",
		},
		"An output had no update within its max_duration: " +
			"look for a control loop that stalled or ended while the output was on.",
	},
	{
		[]string{
			"Scheduled digital out event will exceed max_duration", "Scheduled pwm event will exceed max_duration",
			"Scheduled pca9685 event will exceed max_duration",
		},
		"An output's update lies more than max_duration after the one before it: " +
			"update more often, or raise max_duration.",
	},
	{
		[]string{
			"update_digital_out not valid with active queue",
			"Can not set soft pwm cycle ticks while updates pending",
		},
		"The output still had updates queued: wait until the clock of the last has passed.",
	},
	{
		[]string{"ADC out of range"},
		"An analog input was outside min_value and max_value, which bound the sum of its samples: " +
			"check the sensor, its wiring and those limits.",
	},
	{
		[]string{"Thermocouple reader fault"},
		"A thermocouple's chip reported a fault, or a value out of range: " +
			"check the probe, its wiring and the limits of query_thermocouple.",
	},
	{
		[]string{"DS18B20 out of range"},
		"A DS18B20 read a temperature outside the limits of query_ds18b20: check the sensor and those limits.",
	},
	{
		[]string{"Command request"},
		"A host sent emergency_stop.",
	},
	{
		[]string{"Invalid oid type"},
		"A command named an oid that is not configured, or is another kind of object: " +
			"check the oids, and that the configuration was applied first.",
	},
	{
		[]string{"Can't assign oid"},
		"A new object's oid was taken or not below the count of allocate_oids, " +
			"or the configuration was already finalized.",
	},
	{
		[]string{"oids already allocated", "Already finalized", "Can't finalize"},
		"The MCU was configured a second time: reset it before giving it another configuration.",
	},
	{
		[]string{"alloc_chunk failed", "alloc_chunks failed"},
		"The MCU ran out of memory: configure fewer or smaller objects.",
	},
	{
		[]string{"Invalid command", "Command parser error"},
		"The MCU could not read a command: " +
			"check that the dictionary is this firmware's own, and that no other program writes to the port.",
	},
	{
		[]string{"Invalid count parameter"},
		"A queue_step had a count of 0.",
	},
	{
		[]string{"Can't reset time when stepper active"},
		"reset_step_clock reached a stepper that was still moving: " +
			"wait for its last step, or stop it with a trsync.",
	},
	{
		[]string{"Can't add signal that is already active"},
		"stepper_stop_on_trigger reached a stepper that already waits for a trigger: " +
			"send it once after each trsync_start.",
	},
	{
		[]string{"Shutdown cleared when not shutdown", "config_reset only available when shutdown"},
		"clear_shutdown and config_reset are only for an MCU that is shut down: send emergency_stop first.",
	},
	{
		[]string{
			"Not an output pin", "Not an input pin", "Not a valid pin", "Not a valid input pin",
			"invalid gpio pin",
		},
		"This chip has no such pin: check the pin, and the model that the firmware was built for.",
	},
	{
		[]string{"Not a valid ADC pin", "Not an adc channel"},
		"The pin has no ADC channel: choose an analog pin.",
	},
	{
		[]string{"Not a valid PWM pin"},
		"The pin has no timer for PWM: choose another pin, or use PWM in software.",
	},
	{
		[]string{"PWM already programmed at different speed"},
		"Two PWM pins share a timer: give them the same period, or use PWM in software for one.",
	},
	{
		[]string{"Invalid spi config"},
		"An SPI chip was given a mode above 3, or a second bus.",
	},
	{
		[]string{"Invalid spi bus", "Invalid spi_setup parameters", "Invalid i2c bus", "Unsupported i2c bus"},
		"This chip has no such bus: check its name against the firmware's enumeration.",
	},
	{
		[]string{
			"I2C NACK", "I2C START NACK", "I2C START READ NACK", "I2C NACK error encountered",
			"I2C NACK error encountered!", "Failed to send i2c addr",
		},
		"An I2C chip did not acknowledge: check its address, its power and its wiring.",
	},
	{
		[]string{"I2C Timeout", "I2C timeout occured"}, //nolint:misspell // the firmware's own spelling
		"An I2C transfer did not finish: " +
			"check the wiring and the pull-up resistors, and that a chip has this address.",
	},
	{
		[]string{
			"GPIO chip device not found", "Unable to open GPIO chip device", "Unable to open in GPIO chip line",
			"Unable to open out GPIO chip line", "Unable to open spi device", "Unable to open i2c device",
			"Unable to open adc device", "Unable to config pwm device",
		},
		"The Linux MCU could not open a device: " +
			"check that it exists, that the process may use it, and that nothing else holds it.",
	},
	{
		[]string{"Another CAN node assigned this ID"},
		"A host gave this node's id to another node: look for a second host, or a flashing tool, on the bus.",
	},
}
