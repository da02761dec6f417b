package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

// withDevices runs test on the built-in board with all its devices.
func withDevices(t *testing.T, test func(t *testing.T, h *host)) {
	t.Helper()
	bench(t, sim.Config{}, test)
}

func TestTheBuiltInBoardHasMainlinesFormats(t *testing.T) {
	mainline := must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-stm32f446")))
	for _, msg := range sim.DefaultDictionary().Messages {
		if same := mainline.Lookup(msg.Kind, msg.Name); msg.Name != "config_reset" && (same == nil || same.Format != msg.Format) {
			t.Errorf("mainline has %v for %s", same, msg.Format)
		}
	}
}

func TestThereIsOneBuiltInBoard(t *testing.T) {
	served := sim.Start(t, sim.Config{}).Binding().Dictionary()
	if served != sim.DefaultDictionary() || served != sim.DeviceDictionary() || served.Lookup(parse.Command, "config_buttons") == nil {
		t.Error("the built-in boards differ, or lack a device")
	}
}

func TestTheBuiltInBoardDeclaresTheBaudRateOfItsWire(t *testing.T) {
	for _, want := range []int{0, 115200} {
		got, _ := sim.Start(t, sim.Config{Wire: sim.Wire{Baud: want}}).Binding().Dictionary().Int("SERIAL_BAUD")
		equal(t, "SERIAL_BAUD", int(got), want)
	}
}

const (
	configButtons = "config_buttons oid=0 button_count=2; buttons_add oid=0 pos=0 pin=PA0 pull_up=1; buttons_add oid=0 pos=1 pin=PA1 pull_up=0"
	pollButtons   = "buttons_query oid=0 clock=0 rest_ticks=128000 retransmit_count=4 invert=1" // every 2 ms
)

func TestButtonsAreDebouncedAndReportedUntilAcknowledged(t *testing.T) {
	withDevices(t, func(_ *testing.T, h *host) {
		h.configure(configButtons)
		h.run(pollButtons)
		time.Sleep(time.Hour + time.Millisecond)
		h.pin("PA0").Set(false)
		time.Sleep(2 * time.Millisecond) // one poll sees it
		h.pin("PA0").Set(true)
		h.pin("PA1").Set(true)
		time.Sleep(2 * time.Millisecond)
		h.expect()
		time.Sleep(2 * time.Millisecond)
		h.expect(`buttons_state oid=0 ack_count=0 state=b'\x03'`)

		h.pin("PA0").Set(false)
		time.Sleep(4 * time.Millisecond)
		h.expect(`buttons_state oid=0 ack_count=0 state=b'\x03\x02'`)
		h.run("buttons_ack oid=0 count=1")
		time.Sleep(8 * time.Millisecond)
		h.expect()
		time.Sleep(2 * time.Millisecond)
		h.expect(`buttons_state oid=0 ack_count=1 state=b'\x02'`)
		h.run("buttons_ack oid=0 count=1")
		time.Sleep(time.Second)
		h.expect()
	})
}

func TestButtonsKeepEightChangesAndStopInAShutdown(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		h.configure(configButtons)
		h.run(pollButtons)
		for i := range 11 {
			h.pin("PA0").Set(i%2 == 1)
			time.Sleep(5 * time.Millisecond)
		}
		got := h.read()
		equal(t, "last report", got[len(got)-1], `buttons_state oid=0 ack_count=0 state=b'\x00\x01\x00\x01\x00\x01\x00\x01'`)
		h.ask("emergency_stop", "shutdown clock=3520000 static_string_id=Command request")
		h.run("clear_shutdown", "buttons_ack oid=0 count=8")
		h.pin("PA1").Set(true)
		time.Sleep(time.Second)
		h.expect()
	})
}

// onWire returns, in hex, the bits that carry these bytes with their start and stop bits.
func onWire(datagram ...byte) string {
	var bits []byte
	for _, b := range datagram {
		bits = append(bits, 0)
		for i := range 8 {
			bits = append(bits, b>>i&1)
		}
		bits = append(bits, 1)
	}
	packed := make([]byte, len(bits)/8)
	for i, bit := range bits {
		packed[i/8] |= bit << (i % 8)
	}
	return fmt.Sprintf("%x", packed)
}

// uart sends a datagram, and checks the reply.
func (h *host) uart(datagram []byte, want ...byte) {
	h.t.Helper()
	read := 0
	if len(datagram) == 4 {
		read = 10
	}
	h.run(fmt.Sprintf("tmcuart_send oid=0 write=%s read=%d", onWire(datagram...), read))
	time.Sleep(5 * time.Millisecond)
	h.expect(must(h.Binding().Parse("tmcuart_response oid=0 read=" + onWire(want...))).String())
}

const configUART = "config_tmcuart oid=0 rx_pin=PC4 pull_up=0 tx_pin=PC4 bit_time=1600" // 40000 baud

// Datagrams for address 0, with the CRCs that Klipper's host gives them.
var (
	readCount   = []byte{0x05, 0, 0x02, 0x8f}
	writeConfig = []byte{0x05, 0, 0x80, 0, 0, 0, 0x40, 0x47}
	countIsOne  = []byte{0x05, 0xff, 0x02, 0, 0, 0, 1, 0xc5}
)

func TestTMCChecksCRCsAndCountsWrites(t *testing.T) {
	withDevices(t, func(t *testing.T, h *host) {
		chip := must(h.AttachTMC("PC4", 0))
		other := must(h.AttachTMC("PC4", 1))
		h.configure(configUART)
		h.uart(writeConfig)
		h.uart([]byte{0x05, 0, 0x80, 0, 0, 0, 0x41, 0x47}) // with the CRC of another value
		h.uart(readCount, countIsOne...)
		equal(t, "GCONF", chip.Register(0), 0x40)
		equal(t, "the other chip's IFCNT", other.Register(2), 0)
		h.uart([]byte{0x05, 3, 0x02, 0x62}) // no chip has this address

		h.uart([]byte{0x05, 0, 0x90, 0, 0, 0x1f, 0, 0xec})
		h.uart([]byte{0x05, 0, 0x10, 0x70}, 0x05, 0xff, 0x10, 0, 0, 0, 0, 0x9d)
		equal(t, "IHOLD_IRUN, which a host cannot read", chip.Register(0x10), 0x1f00)

		chip.SetRegister(2, 255)
		h.uart(writeConfig)
		equal(t, "IFCNT after 255", chip.Register(2), 0)

		chip.SetRegister(2, 1)
		chip.Tamper(func(datagram []byte) {
			if len(datagram) == 8 {
				datagram[6] ^= 2
			}
		})
		h.uart(writeConfig)
		h.uart(readCount, 0x05, 0xff, 0x02, 0, 0, 0, 3, 0xc5)
		equal(t, "IFCNT after a damaged write", chip.Register(2), 1)
	})
}

func TestUARTTakesItsTimeAndIgnoresCommandsMeanwhile(t *testing.T) {
	withDevices(t, func(_ *testing.T, h *host) {
		h.configure(configUART)
		h.run("tmcuart_send oid=0 write=0000000000 read=0", "tmcuart_send oid=0 write=00 read=0")
		time.Sleep(1199 * time.Microsecond) // 200 µs, and 40 bits
		h.expect()
		time.Sleep(time.Second)
		h.expect("tmcuart_response oid=0 read=b''")
	})
}

func TestMistakesWithDevicesShutDown(t *testing.T) {
	for commands, want := range map[string]string{
		"config_buttons oid=0 button_count=9":                                                    "Max of 8 buttons",
		configButtons + "; buttons_add oid=0 pos=2 pin=PA2 pull_up=0":                            "Set button past maximum button count",
		configButtons + ";" + strings.Replace(pollButtons, "=4", "=128", 1):                      "Invalid buttons retransmit count",
		configUART + "; tmcuart_send oid=0 write=00 read=11":                                     "tmcuart data too large",
		configUART + "; config_adxl345 oid=1 spi_oid=0":                                          "Invalid oid type",
		"query_adxl345_status oid=77":                                                            "Invalid oid type",
		"config_i2c oid=0; i2c_set_sw_bus oid=0 scl_pin=?99 sda_pin=PA0 pulse_ticks=9 address=1": "Not a valid pin",
	} {
		withDevices(t, func(t *testing.T, h *host) {
			h.run("allocate_oids count=2")
			h.write(h.block(commands))
			h.read()
			why, _ := h.ShutdownReason()
			equal(t, commands, why, want)
		})
	}
}

func TestATimerOfAMicrosecondIsTooFastAndOneOfTenRuns(t *testing.T) {
	for name, commands := range map[string]string{
		"stepper":     "queue_step oid=0 interval=PERIOD count=5000 add=0",
		"short moves": strings.Repeat(";queue_step oid=0 interval=PERIOD count=300 add=0", 5)[1:],
		"software PWM": "config_digital_out oid=1 pin=PB0 value=0 default_value=0 max_duration=0; finalize_config crc=0;" +
			"set_digital_out_pwm_cycle oid=1 cycle_ticks=PERIOD; queue_digital_out oid=1 clock=9 on_ticks=32",
		"analog": configSensor + "; query_analog_in oid=3 clock=9 sample_ticks=0 sample_count=1 rest_ticks=PERIOD " +
			"bytes_per_report=48 min_value=0 max_value=9 range_check_count=0",
		"endstop": configEndstop + ";" + configTrsync + "; endstop_home oid=4 clock=9 sample_ticks=0 sample_count=1 rest_ticks=PERIOD " +
			"pin_value=0 trsync_oid=5 trigger_reason=1",
		"trsync":            configTrsync + "; trsync_start oid=5 report_clock=9 report_ticks=PERIOD expire_reason=0",
		"buttons":           "config_buttons oid=1 button_count=0; buttons_query oid=1 clock=9 rest_ticks=PERIOD retransmit_count=1 invert=0",
		"bulk":              configSPI + "; config_adxl345 oid=1 spi_oid=6; query_adxl345 oid=1 rest_ticks=PERIOD",
		"with no behaviour": "config_counter oid=1 pin=PA3 pull_up=0; query_counter oid=1 clock=9 poll_ticks=PERIOD sample_ticks=99999",
	} {
		for period, want := range map[string]string{"64": "Rescheduled timer in the past", "640": ""} {
			bench(t, sim.Config{Dictionary: withCounter()}, func(t *testing.T, h *host) {
				h.run("allocate_oids count=8", configStepper)
				if strings.Contains(commands, "queue_step") {
					h.run("finalize_config crc=0")
				}
				h.write(h.block(strings.ReplaceAll(commands, "PERIOD", period)))
				time.Sleep(10 * time.Millisecond)
				why, _ := h.ShutdownReason()
				equal(t, name+" every "+period+" ticks", why, want)
			})
		}
	}
}
