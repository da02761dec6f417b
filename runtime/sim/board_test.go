package sim_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/runtime/sim"
)

const (
	configStepper = "config_stepper oid=0 step_pin=PA0 dir_pin=PA1 invert_step=-1 step_pulse_ticks=0"
	configHeater  = "config_digital_out oid=1 pin=PB0 value=0 default_value=0 max_duration=640000"
	configFan     = "config_pwm_out oid=2 pin=PB1 cycle_ticks=6400 value=0 default_value=8192 max_duration=640000"
	configSensor  = "config_analog_in oid=3 pin=PC0"
	configEndstop = "config_endstop oid=4 pin=PC1 pull_up=1"
	configTrsync  = "config_trsync oid=5"
	configSPI     = "config_spi oid=6 pin=PD0 cs_active_high=0"
)

func sampling(rest, bytes, patience string) string {
	return "query_analog_in oid=3 clock=640000 sample_ticks=1000 sample_count=4 min_value=400 max_value=8000 rest_ticks=" + rest +
		" bytes_per_report=" + bytes + " range_check_count=" + patience
}

// printer runs test on a configured board whose clock is at zero.
func printer(t *testing.T, test func(t *testing.T, h *host)) {
	t.Helper()
	bench(t, sim.Config{MoveQueue: 3}, func(t *testing.T, h *host) {
		h.configure(configStepper, configHeater, configFan, configSensor, configEndstop, configTrsync, configSPI)
		test(t, h)
	})
}

// hostMistakes are made on a printer, one millisecond after it booted.
var hostMistakes = []struct{ commands, reason string }{
	{"allocate_oids count=1", "oids already allocated"},
	{"finalize_config crc=2", "Already finalized"},
	{"config_trsync oid=7", "Can't assign oid"},
	{"clear_shutdown", "Shutdown cleared when not shutdown"},
	{"config_reset", "config_reset only available when shutdown"},
	{"stepper_get_position oid=1", "Invalid oid type"},
	{"stepper_get_position oid=200", "Invalid oid type"},
	{"queue_pwm_out oid=1 clock=99999 value=0", "Invalid oid type"},
	{"set_digital_out pin=?99 value=1", "Not a valid pin"},
	{"set_pwm_out pin=?99 cycle_ticks=1 value=1", "Not a valid PWM pin"},

	{"queue_step oid=0 interval=63999 count=1 add=0", "Timer too close"},
	{"queue_step oid=0 interval=99999 count=0 add=0", "Invalid count parameter"},
	{strings.Repeat(";queue_step oid=0 interval=99999 count=1 add=0", 5)[1:], "Move queue overflow"},
	{"queue_step oid=0 interval=99999 count=1 add=0; reset_step_clock oid=0 clock=0", "Can't reset time when stepper active"},
	{"queue_step oid=0 interval=99999 count=1 add=0; queue_step oid=0 interval=-65000 count=1 add=0", "Stepper too far in past"},
	{"queue_step oid=0 interval=99999 count=100 add=-30000", "Stepper too far in past"},
	{"stepper_stop_on_trigger oid=0 trsync_oid=5; stepper_stop_on_trigger oid=0 trsync_oid=5", "Can't add signal that is already active"},
	{"trsync_start oid=5 report_clock=1 report_ticks=9999 expire_reason=0", "Timer too close"},
	{"trsync_start oid=5 report_clock=99999 report_ticks=1 expire_reason=0", "Rescheduled timer in the past"},
	{"endstop_home oid=4 clock=99999 sample_ticks=0 sample_count=1 rest_ticks=0 pin_value=0 trsync_oid=5 trigger_reason=1", "Rescheduled timer in the past"},
	{"endstop_home oid=4 clock=99999 sample_ticks=0 sample_count=1 rest_ticks=9 pin_value=0 trsync_oid=4 trigger_reason=1", "Invalid oid type"},

	{"queue_digital_out oid=1 clock=1 on_ticks=0", "Timer too close"},
	{"queue_digital_out oid=1 clock=99999 on_ticks=1", "Missed scheduling of next digital out event"},
	{"update_digital_out oid=1 value=1", "Missed scheduling of next digital out event"},
	{"update_digital_out oid=1 value=1; queue_digital_out oid=1 clock=704001 on_ticks=0", "Scheduled digital out event will exceed max_duration"},
	{"queue_digital_out oid=1 clock=99999 on_ticks=1; queue_digital_out oid=1 clock=999999 on_ticks=0", "Scheduled digital out event will exceed max_duration"},
	{"queue_digital_out oid=1 clock=99999 on_ticks=0; queue_digital_out oid=1 clock=1 on_ticks=0", "Rescheduled timer in the past"},
	{"queue_digital_out oid=1 clock=99999 on_ticks=0; update_digital_out oid=1 value=0", "update_digital_out not valid with active queue"},
	{"queue_digital_out oid=1 clock=99999 on_ticks=0; set_digital_out_pwm_cycle oid=1 cycle_ticks=9", "Can not set soft pwm cycle ticks while updates pending"},
	{"queue_pwm_out oid=2 clock=99999 value=1", "Missed scheduling of next hard pwm event"},
	{"queue_pwm_out oid=2 clock=99999 value=1; queue_pwm_out oid=2 clock=999999 value=0", "Scheduled pwm event will exceed max_duration"},

	{sampling("64000", "2", "3"), "ADC out of range"},
	{sampling("64000", "50", "3"), "Invalid analog_in bytes_per_report"},
	{sampling("0", "2", "3"), "Rescheduled timer in the past"},
	{"spi_set_bus oid=6 spi_bus=spi1 mode=4 rate=1", "Invalid spi config"},
	{"spi_set_bus oid=6 spi_bus=?9 mode=0 rate=1", "Invalid spi bus"},
}

func TestHostMistakesShutDownWithTheFirmwaresReason(t *testing.T) {
	for _, c := range hostMistakes {
		printer(t, func(t *testing.T, h *host) {
			time.Sleep(time.Millisecond)
			h.write(h.block(c.commands))
			time.Sleep(100 * time.Millisecond)
			told := slices.ContainsFunc(h.read(), func(s string) bool {
				return strings.HasPrefix(s, "shutdown ") && strings.HasSuffix(s, "="+c.reason)
			})
			if why, down := h.ShutdownReason(); !down || why != c.reason || !told {
				t.Errorf("%s: shut down for %q (host told: %v), want %q", c.commands, why, told, c.reason)
			}
		})
	}
}

func TestMovesNeedAFinalizedConfigurationAndOidsAnAllocation(t *testing.T) {
	bench(t, sim.Config{}, func(_ *testing.T, h *host) {
		h.ask(configStepper, "shutdown clock=0 static_string_id=Can't assign oid")
		h.run("clear_shutdown", "allocate_oids count=1", configStepper)
		h.ask(configStepper, "shutdown clock=0 static_string_id=Can't assign oid")
		h.ask("clear_shutdown; queue_step oid=0 interval=9 count=1 add=0", "shutdown clock=0 static_string_id=Move queue overflow")
	})
}

func TestOutputsChangeAtTheirClockAndRestInAShutdown(t *testing.T) {
	printer(t, func(t *testing.T, h *host) {
		h.run("set_digital_out_pwm_cycle oid=1 cycle_ticks=1000", "queue_digital_out oid=1 clock=100 on_ticks=250",
			"queue_digital_out oid=1 clock=640100 on_ticks=5000", "queue_pwm_out oid=2 clock=600000 value=16384")
		time.Sleep(10 * time.Millisecond)
		equal(t, "heater", h.pin("PB0").Level(), 0.25)
		time.Sleep(5 * time.Millisecond)
		h.ask("emergency_stop", "shutdown clock=960000 static_string_id=Command request")
		equalSlices(t, "heater", h.pin("PB0").Changes(), sim.Change{Clock: 100, Level: 0.25}, sim.Change{Clock: 640100, Level: 1}, sim.Change{Clock: 960000})
		equalSlices(t, "fan", h.pin("PB1").Changes(), sim.Change{Clock: 600000, Level: 0.5}, sim.Change{Clock: 960000, Level: 0.25})

		h.run("clear_shutdown", "set_digital_out pin=PD9 value=7")
		time.Sleep(time.Second)
		h.expect()
		equal(t, "PD9", h.pin("PD9").Level(), 1)
	})
}

func TestStepperFollowsItsMovesAcrossAClockWrap(t *testing.T) {
	bench(t, sim.Config{MoveQueue: 1, Uptime: 67107 * time.Millisecond}, func(t *testing.T, h *host) {
		h.configure(configStepper) // at 4294848000, 1.9 ms before the wrap
		h.run("reset_step_clock oid=0 clock=4294848000", "set_next_step_dir oid=0 dir=1",
			"queue_step oid=0 interval=64000 count=3 add=-32000", // at 1, 1.5 and 1.5 ms
			"set_next_step_dir oid=0 dir=0",
			"queue_step oid=0 interval=32000 count=4 add=32000") // at 2, 3, 4.5 and 6.5 ms
		var positions []int32
		for range 7 {
			time.Sleep(time.Millisecond)
			steps, _ := h.Position(0)
			positions = append(positions, steps)
		}
		equalSlices(t, "positions", positions, 1, 2, 1, 1, 0, 0, -1)
		h.ask("stepper_get_position oid=0", "stepper_position oid=0 pos=-1")
		h.run("queue_step oid=0 interval=64000 count=1 add=0", "queue_step oid=0 interval=1 count=1 add=0") // the place is free again
		if _, ok := h.Position(1); ok {
			t.Error("oid 1 has a position")
		}
	})
}

func TestEndstopStopsAHomingMove(t *testing.T) {
	printer(t, func(_ *testing.T, h *host) {
		h.run("trsync_start oid=5 report_clock=0 report_ticks=0 expire_reason=4", "stepper_stop_on_trigger oid=0 trsync_oid=5",
			"endstop_home oid=4 clock=100 sample_ticks=1000 sample_count=4 rest_ticks=6400 pin_value=0 trsync_oid=5 trigger_reason=1",
			"queue_step oid=0 interval=64000 count=1000 add=0", "queue_step oid=0 interval=64000 count=1000 add=0")
		endstop := h.pin("PC1")
		time.Sleep(5 * time.Millisecond)
		endstop.Set(false)
		time.Sleep(20 * time.Microsecond) // a glitch, which lasts for two samples
		endstop.Set(true)
		time.Sleep(4980 * time.Microsecond)
		h.expect()

		endstop.Set(false)
		time.Sleep(time.Second)
		h.expect("trsync_state oid=5 can_trigger=0 trigger_reason=1 clock=643100")
		h.ask("endstop_query_state oid=4", "endstop_state oid=4 homing=1 next_clock=646500 pin_value=0")
		h.run("queue_step oid=0 interval=1 count=5 add=0") // ignored until reset_step_clock
		h.ask("trsync_trigger oid=5 reason=2; stepper_get_position oid=0",
			"trsync_state oid=5 can_trigger=0 trigger_reason=1 clock=0", "stepper_position oid=0 pos=-10")
	})
}

func TestTrsyncReportsUntilItsTimeoutTriggersIt(t *testing.T) {
	printer(t, func(_ *testing.T, h *host) {
		h.run("trsync_start oid=5 report_clock=1000 report_ticks=40000 expire_reason=4",
			"trsync_set_timeout oid=5 clock=2000", "trsync_set_timeout oid=5 clock=50000")
		time.Sleep(time.Millisecond)
		h.expect("trsync_state oid=5 can_trigger=1 trigger_reason=0 clock=1000",
			"trsync_state oid=5 can_trigger=1 trigger_reason=0 clock=41000",
			"trsync_state oid=5 can_trigger=0 trigger_reason=4 clock=50000")
		h.ask("trsync_trigger oid=5 reason=2", "trsync_state oid=5 can_trigger=0 trigger_reason=4 clock=0")
		time.Sleep(time.Second)
		h.expect()
	})
}

func TestAnalogInputReportsSumsAlsoInAShutdown(t *testing.T) {
	printer(t, func(_ *testing.T, h *host) {
		sensor := h.pin("PC0")
		sensor.SetAnalog(0x101)
		h.run(sampling("640000", "4", "2"))
		time.Sleep(15 * time.Millisecond)
		sensor.SetAnalog(1)
		time.Sleep(10 * time.Millisecond)
		h.expect(`analog_in_state oid=3 next_clock=1920000 values=b'\x04\x04\x04\x00'`)
		time.Sleep(30 * time.Millisecond)
		h.expect("shutdown clock=1923000 static_string_id=ADC out of range",
			`analog_in_state oid=3 next_clock=3840000 values=b'\x04\x00\x04\x00'`)
	})
}

func TestSPIDeviceAnswersAndGetsItsShutdownMessage(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		var got []string
		check(t, h.AttachSPI("PD0", func(data []byte) {
			got = append(got, string(data))
			slices.Reverse(data)
		}))
		h.configure(configSPI, "spi_set_bus oid=6 spi_bus=spi1 mode=0 rate=1000000", "config_spi_shutdown oid=7 spi_oid=6 shutdown_msg=b'off'",
			"config_spi_without_cs oid=0", "spi_set_bus oid=0 spi_bus=spi2 mode=0 rate=1000000")
		h.ask("spi_send oid=6 data=b'on'; spi_transfer oid=6 data=b'abc'; spi_transfer oid=0 data=b'x'",
			"spi_transfer_response oid=6 response=b'cba'", `spi_transfer_response oid=0 response=b'\x00'`)
		h.ask("emergency_stop", "shutdown clock=0 static_string_id=Command request")
		equalSlices(t, "transfers", got, "on", "abc", "off")
	})
}

func TestI2CDeviceAnswersAtItsAddressOnItsBus(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		check(t, h.AttachI2C("i2c1", 0x48, func(write, read []byte) error {
			if write[0] != 1 {
				return errors.New("no such register")
			}
			copy(read, "hi")
			return nil
		}))
		h.configure("config_i2c oid=0", "i2c_set_bus oid=0 i2c_bus=i2c1 rate=100000 address=0x48",
			"config_i2c oid=1", "i2c_set_bus oid=1 i2c_bus=i2c2 rate=100000 address=0x48")
		h.ask("i2c_transfer oid=0 write=01 read_len=2; i2c_transfer oid=0 write=02 read_len=0; i2c_transfer oid=1 write=01 read_len=0",
			"i2c_response oid=0 i2c_bus_status=SUCCESS response=b'hi'",
			"i2c_response oid=0 i2c_bus_status=NACK response=b''",
			"i2c_response oid=1 i2c_bus_status=START_NACK response=b''")
	})
}

func TestDebugReadReturnsWhatWasWritten(t *testing.T) {
	bench(t, sim.Config{}, func(_ *testing.T, h *host) {
		h.ask("debug_write order=2 addr=16 val=0x01020304; debug_read order=1 addr=18; debug_read order=0 addr=99", "debug_result val=258", "debug_result val=0")
	})
}

func TestWrongNamesAreRefusedWithAHint(t *testing.T) {
	bench(t, sim.Config{}, func(t *testing.T, h *host) {
		_, err := h.Pin("pa5")
		for want, err := range map[string]error{
			`did you mean "PA5"`:        err,
			`no pin "CS"`:               h.AttachSPI("CS", nil),
			`did you mean "i2c1"`:       h.AttachI2C("i2c", 1, nil),
			"more than 7 bits":          h.AttachI2C("", 0x90, nil),
			`did you mean "queue_step"`: h.HandleUntyped("queue_steps", nil),
		} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("error %v, want %s", err, want)
			}
		}
	})
}
