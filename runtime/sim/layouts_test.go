package sim_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/wire"
)

// An early firmware: the first layout, and none of today's queues.
const earlyFirmware = `{
	"version": "early", "config": {"CLOCK_FREQ": "1000000"},
	"static_strings": ["", "command request", "Rescheduled timer in the past", "i2c timeout"],
	"commands": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20],
	"responses": [0, 30, 31, 32, 33, 34, 35],
	"messages": {
		"0": "identify_response offset=%u data=%.*s", "1": "identify offset=%u count=%c",
		"2": "get_status", "3": "get_config", "4": "allocate_oids count=%c", "5": "finalize_config crc=%u",
		"6": "config_digital_out oid=%c pin=%u default_value=%c max_duration=%u",
		"7": "schedule_digital_out oid=%c clock=%u value=%c",
		"8": "config_soft_pwm_out oid=%c pin=%u cycle_ticks=%u default_value=%c max_duration=%u",
		"9": "schedule_soft_pwm_out oid=%c clock=%u value=%c",
		"10": "config_stepper oid=%c step_pin=%c dir_pin=%c min_stop_interval=%u invert_step=%c",
		"11": "queue_step oid=%c interval=%u count=%hu add=%hi",
		"12": "config_end_stop oid=%c pin=%c pull_up=%c stepper_count=%c",
		"13": "end_stop_set_stepper oid=%c pos=%c stepper_oid=%c",
		"14": "end_stop_home oid=%c clock=%u rest_ticks=%u pin_value=%c",
		"15": "config_analog_in oid=%c pin=%u",
		"16": "query_analog_in oid=%c clock=%u sample_ticks=%u sample_count=%c rest_ticks=%u min_value=%hu max_value=%hu",
		"17": "config_i2c oid=%c bus=%u rate=%u addr=%u", "18": "i2c_read oid=%c reg=%*s read_len=%u",
		"19": "emergency_stop", "20": "clear_shutdown",
		"30": "status clock=%u status=%c", "31": "config is_config=%c crc=%u move_count=%hu",
		"32": "shutdown clock=%u static_string_id=%hu", "33": "end_stop_state oid=%c homing=%c pin=%c",
		"34": "analog_in_state oid=%c next_clock=%u value=%hu", "35": "i2c_read_response oid=%c response=%*s"
	}
}`

func TestEarlyFirmwareHasItsOwnCommandsAndReasons(t *testing.T) {
	bench(t, sim.Config{Dictionary: must(parse.Parse([]byte(earlyFirmware)))}, func(t *testing.T, h *host) {
		check(t, h.AttachI2C("", 9, func(_, read []byte) error { copy(read, "a"); return nil }))
		h.pin("?6").SetAnalog(50)
		h.configure("config_digital_out oid=0 pin=1 default_value=0 max_duration=0",
			"config_soft_pwm_out oid=1 pin=2 cycle_ticks=100 default_value=0 max_duration=0",
			"config_stepper oid=2 step_pin=3 dir_pin=4 min_stop_interval=0 invert_step=0",
			"config_end_stop oid=3 pin=5 pull_up=0 stepper_count=1", "end_stop_set_stepper oid=3 pos=0 stepper_oid=2",
			"config_analog_in oid=4 pin=6", "config_i2c oid=5 bus=0 rate=1 addr=9", "config_i2c oid=6 bus=0 rate=1 addr=8")
		h.ask("get_config; i2c_read oid=5 reg=00 read_len=1", "config is_config=1 crc=1 move_count=1024", "i2c_read_response oid=5 response=b'a'")
		h.run("schedule_digital_out oid=0 clock=100 value=1", "schedule_digital_out oid=0 clock=200 value=1",
			"schedule_soft_pwm_out oid=1 clock=300 value=51", "queue_step oid=2 interval=1000 count=99 add=0",
			"end_stop_home oid=3 clock=0 rest_ticks=300 pin_value=1",
			"query_analog_in oid=4 clock=500 sample_ticks=1 sample_count=2 rest_ticks=900000 min_value=0 max_value=999")
		time.Sleep(5 * time.Millisecond)
		h.pin("?5").Set(true)
		time.Sleep(5 * time.Millisecond)
		h.expect("analog_in_state oid=4 next_clock=900500 value=100", "end_stop_state oid=3 homing=0 pin=1")
		equalSlices(t, "output", h.pin("?1").Changes(), sim.Change{Clock: 200, Level: 1})
		equal(t, "software PWM", h.pin("?2").Level(), 0.2)
		steps, _ := h.Position(2)
		equal(t, "position", steps, -5)

		h.ask("emergency_stop", "shutdown clock=10000 static_string_id=command request")
		h.ask("get_status; clear_shutdown; schedule_digital_out oid=0 clock=1 value=0",
			"status clock=10000 status=1", "shutdown clock=10000 static_string_id=Rescheduled timer in the past")
		h.ask("clear_shutdown; i2c_read oid=6 reg=00 read_len=1", "shutdown clock=10000 static_string_id=i2c timeout")
	})
}

func TestFirmwareThatCannotShutDownCarriesOn(t *testing.T) {
	dict := edited(`"shutdown clock`, `"unused clock`, `"static_string_id": {`, `"unused": {`)
	bench(t, sim.Config{Dictionary: dict}, func(_ *testing.T, h *host) {
		h.configure()
		h.ask("emergency_stop; spi_transfer oid=3 data=01; config_reset; get_config",
			"spi_transfer_response oid=3 response=b''", "config is_config=0 crc=0 is_shutdown=0 move_count=0")
	})
}

func TestCommandsWithNoBehaviourAreAcceptedAndKnownQueriesAnswered(t *testing.T) {
	dict := edited("config_stepper", "config_servo", "debug_ping data=%*s", "debug_ping data=%u", "config_tmcuart", "config_uart")
	bench(t, sim.Config{Dictionary: dict}, func(t *testing.T, h *host) {
		h.ask("queue_step oid=9 interval=0 count=0 add=0; stepper_get_position oid=9; debug_ping data=1", "stepper_position oid=9 pos=0", "pong data=b''")
		h.write(h.block("tmcuart_send oid=2 write=00 read=0"))
		time.Sleep(10 * time.Millisecond)
		equalSlices(t, "a late response", h.read(), "ack", "tmcuart_response oid=2 read=b''")
		equal(t, "recorded", len(h.Commands()), 4)
	})
}

// Random commands may shut a board down, but only for reasons that its firmware has.
func TestEveryDictionaryIsServedWhateverTheHostSends(t *testing.T) {
	t.Run("built-in", func(t *testing.T) { abuse(t, sim.DefaultDictionary()) })
	t.Run("early", func(t *testing.T) { abuse(t, must(parse.Parse([]byte(earlyFirmware)))) })
	t.Run("corpus", func(t *testing.T) {
		for _, name := range testenv.Dictionaries(t) {
			t.Run(name, func(t *testing.T) { abuse(t, must(parse.Parse(testenv.Dictionary(t, name)))) })
		}
	})
}

func abuse(t *testing.T, dict *parse.Dictionary) {
	commands := slices.DeleteFunc(slices.Clone(dict.Messages), func(m *parse.Message) bool {
		return m.Kind != parse.Command || m.Name == "reset" || m.Name == "config_reset" || m.Name == "finalize_config"
	})
	bench(t, sim.Config{Dictionary: dict, History: -1}, func(t *testing.T, h *host) {
		if !bytes.Equal(download(h).JSON, dict.JSON) {
			t.Error("the downloaded dictionary differs")
		}
		rng := rand.New(rand.NewPCG(1, 1))
		exchange := func(block []byte) {
			h.write(block)
			time.Sleep(100 * time.Microsecond)
			for _, got := range h.read() {
				if got == "malformed" || got == "damage" {
					t.Fatalf("the MCU sent something %s", got)
				}
				// One vendor has taken out the words for an emergency stop.
				why, _ := h.ShutdownReason()
				if strings.HasSuffix(got, "static_string_id=?255") && why != "Command request" && dict.Version != "early" {
					t.Errorf("shut down for %q, which this firmware never says", why)
				}
			}
		}
		h.run("allocate_oids count=12")
		for i := range 1500 {
			if i == 500 {
				exchange(h.block("finalize_config crc=1"))
			}
			cmd := randomCommand(rng, commands[rng.IntN(len(commands))], uint32(h.Clock()))
			if content, err := cmd.Append(nil, h.Binding()); err == nil {
				exchange(wire.AppendBlock(nil, h.seq, content))
				h.seq++
			}
			if _, down := h.ShutdownReason(); down && dict.Lookup(parse.Command, "clear_shutdown") != nil {
				exchange(h.block("clear_shutdown"))
			}
		}
		h.write(h.block("get_config"))
		if got := h.read(); !slices.ContainsFunc(got, func(s string) bool { return strings.HasPrefix(s, "config is_config=") }) {
			t.Errorf("get_config got %q", got)
		}
	})
}

func randomCommand(rng *rand.Rand, msg *parse.Message, now uint32) codec.Untyped {
	cmd := codec.Untyped{Message: msg, Args: make([]codec.Arg, len(msg.Params))}
	for i, p := range msg.Params {
		switch arg := &cmd.Args[i]; {
		case p.Type == parse.Buffer:
			arg.Bytes = make([]byte, rng.IntN(8))
		case p.Name == "pulse_ticks": // a slow bus would stall the board, or restart it
		case rng.IntN(8) == 0:
			arg.Int = rng.Uint32()
		case strings.HasSuffix(p.Name, "clock"):
			arg.Int = now + rng.Uint32N(100000)
		case p.Type == parse.Uint32 && p.Enum == nil:
			arg.Int = rng.Uint32N(1000000)
		default:
			arg.Int = rng.Uint32N(12)
		}
	}
	return cmd
}
