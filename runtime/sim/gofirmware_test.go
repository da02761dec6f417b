package sim_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen-project/kgen/internal/test/fixture/full"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/sim"
)

// withFirmware runs test on a firmware in Go. A millisecond is 50000 of its ticks.
func withFirmware(t *testing.T, test func(t *testing.T, h *host)) {
	t.Helper()
	bench(t, sim.Config{Firmware: full.NewFirmware}, test)
}

func TestAFirmwaresOwnHandlersRunOnTheSimulatorsPins(t *testing.T) {
	withFirmware(t, func(t *testing.T, h *host) {
		h.pin("gpio2").SetFraction(1)
		h.configure("config_digital_out oid=0 pin=gpio1 value=0 default_value=0 max_duration=500000", "config_analog_in oid=1 pin=gpio2",
			"config_buttons oid=2 button_count=1", "buttons_add oid=2 pos=0 pin=gpio3 pull_up=1")
		h.ask("fill count=2", `filler data=b'\x00\x00'`)
		h.run("light pin=gpio0 rests_high=0", "queue_digital_out oid=0 clock=50000 on_ticks=1",
			"query_analog_in oid=1 clock=100000 sample_ticks=0 sample_count=1 rest_ticks=50000000 bytes_per_report=2 "+
				"min_value=0 max_value=4095 range_check_count=0",
			"buttons_query oid=2 clock=0 rest_ticks=50000 retransmit_count=99 invert=1")
		time.Sleep(4500 * time.Microsecond)
		h.pin("gpio3").Set(false)
		time.Sleep(20 * time.Millisecond)
		h.expect(`analog_in_state oid=1 next_clock=50100000 values=b'\xff\x0f'`, `buttons_state oid=2 ack_count=0 state=b'\x00'`,
			"shutdown clock=550000 static_string_id=Missed scheduling of next digital out event")
		equalSlices(t, "heater", h.pin("gpio1").Changes(), sim.Change{Clock: 50000, Level: 1}, sim.Change{Clock: 550000})
		equalSlices(t, "lamp", h.pin("gpio0").Changes(), sim.Change{Level: 1}, sim.Change{Clock: 550000})
	})
}

func TestAFirmwaresCommandsAreRecordedUnlessItRefusesThem(t *testing.T) {
	withFirmware(t, func(t *testing.T, h *host) {
		h.ask("axis_move oid=0 interval=1 count=1 add=0; debug_nop", "shutdown clock=0 static_string_id=Invalid oid type")
		h.ask("fill count=1; crash index=0", "is_shutdown static_string_id=Invalid oid type")
		why, _ := h.ShutdownReason()
		equal(t, "reason", why, "Invalid oid type")
		var ran []string
		for _, c := range h.Commands() {
			ran = append(ran, c.Message.Name)
		}
		equalSlices(t, "commands", ran, "axis_move", "crash")
	})
}

func TestATestCanHandleAFirmwaresCommand(t *testing.T) {
	withFirmware(t, func(t *testing.T, h *host) {
		results := []error{nil, sim.ErrUnhandled, errors.New("Timer too close")}
		check(t, h.HandleUntyped("fill", func(cmd codec.Untyped) error { return results[cmd.Args[0].Int] }))
		h.ask("fill count=0; fill count=1; fill count=2", `filler data=b'\x00'`, "shutdown clock=0 static_string_id=Timer too close")
	})
}

func TestAFirmwareBootsAfreshAtEachRestart(t *testing.T) {
	bench(t, sim.Config{Firmware: full.NewFirmware, Uptime: 100 * time.Second}, func(t *testing.T, h *host) {
		h.configure("light pin=gpio0 rests_high=0")
		h.ask("get_uptime; reset; get_clock", "uptime high=1 clock=705032704", "starting")
		h.seq = 0
		h.ask("get_uptime; get_config", "uptime high=0 clock=0", "config is_config=0 crc=0 is_shutdown=0 move_count=0")
		equal(t, "lamp", h.pin("gpio0").Level(), 0)
	})
}

func TestAFirmwareWaitsForRoomAndLosesNoAnswer(t *testing.T) {
	bench(t, sim.Config{Firmware: full.NewFirmware, Wire: sim.Wire{Baud: 9600}}, func(t *testing.T, h *host) {
		h.write(h.block(strings.Repeat(";fill count=50", 10)[1:]))
		time.Sleep(time.Second)
		equal(t, "answers and the ack", len(h.read()), 11)
		equal(t, "dropped", h.Counters().Dropped, 0)
	})
}

func TestAHandlerThatWaitsForTheClockTakesThatLongOrMeetsTheWatchdog(t *testing.T) {
	withFirmware(t, func(t *testing.T, h *host) {
		h.run("light pin=gpio0 rests_high=0", "hang milliseconds=20; get_clock")
		time.Sleep(19 * time.Millisecond)
		h.expect()
		time.Sleep(time.Millisecond)
		h.expect("clock clock=1000000")

		h.run("hang milliseconds=5000")
		time.Sleep(time.Second)
		h.expect("starting")
		equal(t, "lamp", h.pin("gpio0").Level(), 0)
	})
}

func TestAFirmwaresPanicIsAShutdownAndAnErrorOfClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := plugIn(t, must(sim.New(sim.Config{Firmware: full.NewFirmware})))
		h.ask("light pin=gpio0 rests_high=0; crash index=64", "starting", "shutdown clock=0 static_string_id=Handler failed")
		equal(t, "lamp", h.pin("gpio0").Level(), 0)
		if err := h.Close(); err == nil || !strings.Contains(err.Error(), "index out of range") || !strings.Contains(err.Error(), "Crash") {
			t.Errorf("Close: %v, want the panic and where it was", err)
		}
	})
}

func TestAFirmwareThatShutsDownAsItBootsTellsWhy(t *testing.T) {
	failing := func(b firmware.Board) *firmware.MCU {
		m := full.NewFirmware(b)
		m.Shutdown(firmware.ErrNotOutput)
		return m
	}
	why, _ := sim.Start(t, sim.Config{Firmware: failing}).ShutdownReason()
	equal(t, "reason", why, "Not an output pin")
}

func TestAFirmwareTakesNoOtherDictionaryAndIsNotPassive(t *testing.T) {
	for want, cfg := range map[string]sim.Config{
		"leave out Dictionary": {Firmware: full.NewFirmware, Dictionary: sim.DefaultDictionary()},
		"cannot be Passive":    {Firmware: full.NewFirmware, Passive: true},
	} {
		if _, err := sim.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}
