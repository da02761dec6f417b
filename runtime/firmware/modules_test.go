package firmware_test

import (
	"fmt"
	"testing"
)

func TestSoftwarePWMMakesEachEdgeAndBeginsACycleWithEachLevel(t *testing.T) {
	h := boot(t, 0)
	h.configure("config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=0")
	h.ask("set_digital_out_pwm_cycle oid=0 cycle_ticks=1000; queue_digital_out oid=0 clock=100 on_ticks=250")
	h.ask("queue_digital_out oid=0 clock=1600 on_ticks=900")
	h.WaitUntil(3550)
	h.ask("queue_digital_out oid=0 clock=3600 on_ticks=0") // just when the next cycle would begin
	h.WaitUntil(9000)
	h.expectEdges("PA0", 100, 350, 1100, 1350, 1600, 2500, 2600, 3500)
}

func TestOutputsShareAMoveQueueThatAShutdownEmpties(t *testing.T) {
	h := boot(t, 0)
	h.configure("config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=0",
		"config_digital_out oid=1 pin=PA1 value=0 default_value=0 max_duration=0")
	for range 2 {
		for i := range 1024 {
			h.ask(fmt.Sprintf("queue_digital_out oid=%d clock=100 on_ticks=1", i%2))
		}
		h.ask("queue_digital_out oid=0 clock=100 on_ticks=1", shutdownFor("Move queue overflow"))
		h.ask("clear_shutdown")
	}
	h.WaitUntil(ms)
	h.expectEdges("PA0")
}

func analogQuery(gap, samples, period int) string {
	return fmt.Sprintf("query_analog_in oid=0 clock=0 sample_ticks=%d sample_count=%d rest_ticks=%d "+
		"bytes_per_report=2 min_value=0 max_value=999 range_check_count=0", gap, samples, period)
}

func TestABusyConverterDelaysSamplesButNotThePeriod(t *testing.T) {
	h := boot(t, 0)
	h.configure("config_analog_in oid=0 pin=PF0")
	h.SetAnalog("PF0", 1)
	h.board.busyUntil = 5 * ms
	h.ask(analogQuery(10, 4, 10*ms))
	h.WaitUntil(5*ms - 1)
	h.expect()
	h.WaitUntil(11 * ms)
	h.expect(`analog_in_state oid=0 next_clock=160000 values=b'\x04\x00'`, `analog_in_state oid=0 next_clock=320000 values=b'\x04\x00'`)
}

func TestReportsGoOnAfterAShutdownThatTheirOwnBurstCaused(t *testing.T) {
	h := boot(t, 0)
	h.configure("config_analog_in oid=0 pin=PF0")
	h.ask(analogQuery(15*ms, 2, 10*ms))
	h.WaitUntil(45 * ms)
	h.expect("shutdown clock=240000 static_string_id=Rescheduled timer in the past",
		`analog_in_state oid=0 next_clock=480000 values=b'\x00\x00'`, `analog_in_state oid=0 next_clock=640000 values=b'\x00\x00'`)
}

func TestAPeriodThatNoTimerCanKeepIsOneShutdown(t *testing.T) {
	for _, period := range []int{0, 63, -24, -1 << 31} {
		h := boot(t, 0)
		h.configure("config_analog_in oid=0 pin=PF0")
		h.ask(analogQuery(0, 2, period), shutdownFor("Rescheduled timer in the past"))
		h.WaitUntil(10 * ms)
		h.expect()
	}
}

func TestButtonsIgnoreAGlitchAndRepeatUntilAcknowledged(t *testing.T) {
	h := boot(t, 0)
	h.configure("config_buttons oid=0 button_count=2", "buttons_add oid=0 pos=1 pin=PC0 pull_up=0")
	h.ask("buttons_query oid=0 clock=0 rest_ticks=16000 retransmit_count=9 invert=0")
	for until, high := range []bool{false, true, false, true, true, false, false} {
		h.SetPin("PC0", high)
		h.WaitUntil(uint64(until) * ms)
	}
	h.expect(`buttons_state oid=0 ack_count=0 state=b'\x02'`, `buttons_state oid=0 ack_count=0 state=b'\x02\x00'`)
	h.ask("buttons_ack oid=0 count=1")
	h.WaitUntil(25 * ms)
	h.expect(`buttons_state oid=0 ack_count=1 state=b'\x00'`)
	h.ask("buttons_ack oid=0 count=1")
	h.WaitUntil(99 * ms)
	h.expect()
}
