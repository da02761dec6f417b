package sim_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/transport"
	"github.com/kgen-project/kgen/runtime/wire"
)

// avrTwins are real firmware on an emulated ATmega2560, and the simulator with its dictionary.
type avrTwins struct {
	t     *testing.T
	dict  *parse.Dictionary
	chip  *avr.Board
	board *sim.MCU
	peers [2]*vectors.Peer // the real one first
	seq   uint8
}

func startAVRTwins(t *testing.T) *avrTwins {
	w := &avrTwins{t: t, chip: avr.Start(t), dict: must(parse.Parse(testenv.Dictionary(t, "klipper-2026.08-atmega2560")))}
	w.board = sim.Start(t, sim.Config{Dictionary: w.dict})
	w.chip.WaitUntil(avr.Frequency / 10)
	port := must(transport.Open(t.Context(), w.chip.Path()))
	t.Cleanup(func() { port.Close() })
	w.peers = [2]*vectors.Peer{newPeer(port, codec.Bind(w.dict)), newPeer(w.board.Connect(), codec.Bind(w.dict))}
	return w
}

// say sends a command to both, and returns what each has sent by the time it has run.
// SOON stands for a clock that lies a little ahead.
func (w *avrTwins) say(command string) (answers [2][]string) {
	w.t.Helper()
	for i, p := range w.peers {
		now := [...]func() uint64{w.chip.Clock, func() uint64 { return uint64(w.board.Clock()) }}[i]
		text := command
		if strings.Contains(text, "SOON") {
			text = strings.ReplaceAll(text, "SOON", fmt.Sprint(uint32(now()+avr.Frequency/2)))
		}
		block := wire.AppendBlock(nil, w.seq, vectors.Encode(p.Commands, text))
		// After a shutdown the chip sleeps for 100 ms before it answers the block, unless a byte wakes it.
		wake := time.AfterFunc(4*time.Millisecond, func() { _, _ = p.Stream.Write([]byte{wire.Sync}) })
		got := p.Exchange(w.t, block, fmt.Sprintf("%x:ack", (w.seq+1)&wire.SeqMask))
		wake.Stop()
		for _, answer := range got {
			if _, text, _ := strings.Cut(answer, ":"); text != "ack" {
				answers[i] = append(answers[i], text)
			}
		}
	}
	w.seq++
	return answers
}

// agree sends commands, lets both clocks run for a time, and compares the kinds of
// response that came of it. Repeats count once, since their number depends on timing.
func (w *avrTwins) agree(wait time.Duration, commands ...string) []string {
	w.t.Helper()
	var all [2][]string
	collect := func(command string) {
		for i, answers := range w.say(command) {
			all[i] = slices.Compact(append(all[i], answers...))
		}
	}
	for _, command := range commands {
		collect(command)
	}
	w.chip.WaitUntil(w.chip.Clock() + uint64(wait.Seconds()*avr.Frequency))
	collect("debug_nop")
	if !slices.Equal(all[0], all[1]) {
		w.t.Errorf("after %q, firmware sent %q and the simulator %q", commands, all[0], all[1])
	}
	return all[0]
}

func (w *avrTwins) set(pin string, high bool) {
	w.chip.SetPin(pin, high)
	must(w.board.Pin(pin)).Set(high)
}

func TestButtonsAndTheUARTDoWhatRealFirmwareDoes(t *testing.T) {
	const settle = 50 * time.Millisecond
	w := startAVRTwins(t)
	w.agree(0, "allocate_oids count=3", "config_buttons oid=0 button_count=2", "buttons_add oid=0 pos=0 pin=PC0 pull_up=1",
		"buttons_add oid=0 pos=1 pin=PC1 pull_up=0", "config_tmcuart oid=1 rx_pin=PA4 pull_up=1 tx_pin=PA4 bit_time=1778",
		"finalize_config crc=0")
	equalSlices(t, "at first", w.agree(600*time.Millisecond, "buttons_query oid=0 clock=SOON rest_ticks=32000 retransmit_count=9 invert=0"),
		`buttons_state oid=0 ack_count=0 state=b'\x01'`)
	w.agree(settle, "buttons_ack oid=0 count=0")
	w.say("buttons_ack oid=0 count=1")
	w.set("PC1", true)
	equalSlices(t, "pressed", w.agree(settle), `buttons_state oid=0 ack_count=1 state=b'\x03'`)
	w.say("buttons_ack oid=0 count=5")
	w.set("PC0", false)
	equalSlices(t, "after too many acks", w.agree(settle), `buttons_state oid=0 ack_count=6 state=b'\x02'`)
	w.say("buttons_ack oid=0 count=1")

	equalSlices(t, "no chip", w.agree(settle, "tmcuart_send oid=1 write=ea03482880 read=10"), "tmcuart_response oid=1 read=b''")
	for _, mistake := range []string{
		"tmcuart_send oid=1 write=00 read=11",
		"buttons_add oid=0 pos=2 pin=PC2 pull_up=0",
		"buttons_add oid=0 pos=0 pin=PC2 pull_up=-1",
		"buttons_add oid=0 pos=0 pin=PC2 pull_up=255",
		"buttons_query oid=0 clock=SOON rest_ticks=32000 retransmit_count=128 invert=0",
	} {
		equal(t, "shutdowns for "+mistake, len(w.agree(0, mistake, "clear_shutdown")), 1)
	}
}

var allOIDs = flag.Bool("alloids", false, "try each command on every kind of object, not only on its namesake and on none")

func TestEveryCommandRefusesTheOidsThatRealFirmwareRefuses(t *testing.T) {
	w := startAVRTwins(t)
	h := &host{MCU: w.board}
	values := params{
		"spi_oid": 0, "i2c_oid": 1, "bus_oid": 1, "trsync_oid": 2, "sos_filter_oid": 3,
		"pin": 5 * 8, "num_channels": 2, "gain_channel": 1, // the pin is PF0, which is analog too
	}
	configs := []string{"config_spi", "config_i2c", "config_trsync", "config_sos_filter"}
	var others []*parse.Message
	for _, msg := range w.dict.Messages {
		switch {
		case msg.Kind != parse.Command || msg.Index("oid") < 0 || slices.Contains(configs, msg.Name):
		case strings.HasPrefix(msg.Name, "config_"):
			configs = append(configs, msg.Name)
		default:
			others = append(others, msg)
		}
	}
	refuses := func(command string) (refused [2]bool) {
		answers := w.say(command)
		for i := range refused {
			refused[i] = slices.Contains(answers[i], "shutdown clock=N static_string_id=Invalid oid type")
		}
		if !refused[0] || !refused[1] {
			w.say("emergency_stop") // whatever the command has started
		}
		w.say("clear_shutdown")
		return refused
	}

	w.say(fmt.Sprint("allocate_oids count=", len(configs)+1))
	for oid, name := range configs {
		values["oid"] = uint32(oid)
		command := h.fill(name, values)
		if name == "config_pwm_out" {
			command = strings.Replace(command, "PF0", "PB7", 1)
		}
		if answers := w.agree(0, command); len(answers) > 0 {
			t.Fatalf("%s: %q", command, answers)
		}
	}
	w.say("finalize_config crc=0")
	for _, msg := range others {
		for oid := range len(configs) + 1 {
			if !*allOIDs && oid < len(configs) && !strings.Contains(msg.Name, strings.TrimPrefix(configs[oid], "config_")) {
				continue
			}
			values["oid"] = uint32(oid)
			command := h.fill(msg.Name, values)
			if refused := refuses(command); refused[0] != refused[1] {
				t.Errorf("%s, where that is %q: refused by firmware %v, by the simulator %v", command, append(configs, "")[oid], refused[0], refused[1])
			}
		}
	}
}

func TestSoftwarePWMHasTheEdgesOfRealFirmware(t *testing.T) {
	const ms = avr.Frequency / 1000
	w := startAVRTwins(t)
	w.agree(0, "allocate_oids count=1", "config_digital_out oid=0 pin=PA1 value=0 default_value=0 max_duration=0",
		"set_digital_out_pwm_cycle oid=0 cycle_ticks=320000", "finalize_config crc=0")
	start := max(w.chip.Clock(), uint64(w.board.Clock())) + 1000*ms
	// The updates come in a pulse, between two, as one ends and as one is due, and go to and from fully on.
	for _, u := range [][2]uint64{{0, 2}, {41, 2}, {70, 1}, {91, 5}, {131, 20}, {150, 3}, {190, 0}} {
		w.agree(0, fmt.Sprintf("queue_digital_out oid=0 clock=%d on_ticks=%d", start+u[0]*ms, u[1]*ms))
	}
	for w.chip.WaitUntil(start + 250*ms); uint64(w.board.Clock()) < start+250*ms; {
		w.chip.WaitUntil(w.chip.Clock() + 10*ms)
	}
	got, want := must(w.board.Pin("PA1")).Edges(), w.chip.Edges("PA1")
	if len(got) != len(want) || len(want) != 18 {
		t.Fatalf("the simulator made %v, and firmware %v", got, want)
	}
	for i := range got {
		off := int64(want[i].Clock-want[0].Clock) - int64(got[i].Clock.Sub(got[0].Clock))
		if max(off, -off) > ms/20 {
			t.Errorf("edge %d is %d ticks later in firmware", i, off)
		}
	}
}

func TestRealFirmwareAlsoReportsAfterABurstThatWasTooLong(t *testing.T) {
	w := startAVRTwins(t)
	w.agree(0, "allocate_oids count=1", "config_analog_in oid=0 pin=PF0", "finalize_config crc=0")
	w.say("query_analog_in oid=0 clock=SOON sample_ticks=160000 sample_count=8 rest_ticks=800000 bytes_per_report=2 " +
		"min_value=0 max_value=9999 range_check_count=0")
	for w.chip.WaitUntil(w.chip.Clock() + avr.Frequency); w.board.Clock() < avr.Frequency*2; {
		w.chip.WaitUntil(w.chip.Clock() + avr.Frequency/10)
	}
	for i, answers := range w.say("debug_nop") {
		down := slices.Index(answers, "shutdown clock=N static_string_id=Rescheduled timer in the past")
		reports := slices.DeleteFunc(slices.Clone(answers[down+1:]), func(s string) bool { return !strings.HasPrefix(s, "analog_in_state") })
		if down < 0 || len(reports) < 3 {
			t.Errorf("%s sent %q", [...]string{"firmware", "the simulator"}[i], answers)
		}
	}
}
