package likeness

// reasons explains every difference. A topic is as [differences] gives it; with no sign it stands for both.
// If there are chips, it holds only for the firmwares that have one of them in their names.
var reasons = []struct {
	why    string
	chips  []string
	topics []string
}{
	// The comparison's own
	{
		why:    "Batch mode has no MCU, so it asks nothing and acknowledges nothing.",
		topics: []string{"+identify", "+get_uptime", "+get_clock", "+get_config", "+door:buttons_ack"},
	},
	{
		why: "Batch mode skips what follows from an answer: the end of homing, and the registers of a TMC driver.",
		topics: []string{
			"+endstop:endstop_query_state", "+step:stepper_get_position", "+step:reset_step_clock", "+trsync_trigger",
			"+uart:tmcuart_send",
		},
	},
	{
		why: "Batch mode cannot start an accelerometer, as no chip gives its id.",
		topics: []string{
			"+accelerometer:spi_transfer", "+accelerometer:spi_send", "+accelerometer:query_adxl345",
			"+accelerometer:query_adxl345_status",
		},
	},

	// The configuration
	{
		why:    "Each motor has a trsync, for its keep-alive, and so has each endstop. Klipper has one for each endstop.",
		topics: []string{"allocate_oids.count"},
	},
	{why: "The CRC is each host's own name for a configuration.", topics: []string{"finalize_config.crc"}},
	{
		why: "A bit and a pulse are never shorter than was asked for. Klipper rounds them down.",
		topics: []string{
			"potentiometer:spi_set_sw_bus.pulse_ticks", "uart:config_tmcuart.bit_time",
			"driven step:config_stepper.step_pulse_ticks",
		},
	},

	// Outputs
	{
		why:    "A digital output is switched on arrival, which cannot be late. Klipper schedules it.",
		topics: []string{"+lamp:update_digital_out", "-lamp:queue_digital_out", "+enable:update_digital_out", "-enable:queue_digital_out"},
	},
	{
		why:    "Software PWM has its first level from its configuration. Klipper also schedules that level.",
		topics: []string{"-heater:queue_digital_out", "-valve:queue_digital_out.on_ticks", "-fan:queue_digital_out.on_ticks"},
	},

	// Inputs
	{
		why:    "The range is rounded inwards, so no reading outside Min and Max passes. Klipper rounds it outwards.",
		topics: []string{"sensor:query_analog_in.min_value", "sensor:query_analog_in.max_value"},
	},
	{
		why:    "A bit that no pin sets is said to be set, so that the firmware reports the first state.",
		topics: []string{"door:buttons_query.invert"},
	},
	{
		why:    "A change is repeated after 50 ms and a round trip, whatever the Debounce. Klipper waits for 50 polls.",
		topics: []string{"door:buttons_query.retransmit_count"},
	},

	// Buses
	{
		why:    "These chips' own I2C does not tell that a chip is missing, so the same pins are driven in software.",
		chips:  []string{"atmega", "lpc176", "samd"},
		topics: []string{"+hardware:i2c_set_sw_bus", "+hardware:i2c_set_software_bus", "-hardware:i2c_set_bus"},
	},
	{
		why:    "So the serial unit for I2C gets no pins.",
		chips:  []string{"samd"},
		topics: []string{"-set_sercom_pin.bus", "-set_sercom_pin.pin"},
	},

	// Motors
	{
		why:    "BothEdges is the program's choice. Klipper leaves it off on the AVR, whose firmware is faster with short pulses.",
		chips:  []string{"atmega"},
		topics: []string{"driven step:config_stepper.invert_step"},
	},
	{
		why:    "Each host starts a move at a time of its own, and cuts it into commands in its own way.",
		topics: []string{"step:queue_step.interval", "step:queue_step.count"},
	},
	{
		why:    "The endstop is read twice in each step, so the motor stops on the very step. Klipper reads it once.",
		topics: []string{"endstop:endstop_home.rest_ticks"},
	},
	{
		why:    "The host renews the deadline on its own timer. Klipper does so at each report, and needs more of them.",
		topics: []string{"trsync_start.report_ticks"},
	},
}
