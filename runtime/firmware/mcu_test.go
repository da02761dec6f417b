package firmware_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/firmware"
	"github.com/kgen-project/kgen/runtime/wire"
)

func shutdownFor(why string) string { return "shutdown clock=0 static_string_id=" + why }

// sendRaw sends a command with integers that no binding would encode, and then bytes.
func (h *host) sendRaw(name string, values []int32, tail ...byte) {
	content := wire.AppendInt(nil, uint32(h.binding.Dictionary().Lookup(parse.Command, name).ID))
	for _, v := range values {
		content = wire.AppendInt(content, uint32(v))
	}
	h.seq++
	h.write(wire.AppendBlock(nil, h.seq-1, append(content, tail...)))
}

func TestEachTypeCarriesItsWholeRange(t *testing.T) {
	h := boot(t, 0)
	for _, values := range []string{
		"flag=0 u8=0 i8=0 u16=0 i16=-32768 u32=0 i32=-2147483648 data=b''",
		"flag=1 u8=255 i8=127 u16=65535 i16=32767 u32=4294967295 i32=2147483647 data=b'~~'",
		"flag=1 u8=96 i8=95 u16=12288 i16=-33 u32=1572864 i32=-4097 data=b'x'",
	} {
		h.ask("echo "+values, "echoed "+values)
	}
}

func TestAValueThatItsTypeCannotHoldIsAShutdown(t *testing.T) {
	for param, beyond := range [][]int32{{-1, 2, 256}, {-1, 256, 1 << 16}, {-129, 128, 1 << 24}, {-1, 1 << 16}, {-32769, 32768}} {
		for _, value := range beyond {
			h, values := boot(t, 0), make([]int32, 8)
			values[param] = value
			h.sendRaw("echo", values)
			h.expect(shutdownFor("Parameter out of range"))
		}
	}
}

func TestABlockThatEndsInsideACommandIsAShutdown(t *testing.T) {
	for _, tail := range [][]byte{{}, {0x81}, {0x81, 0x81, 0x81, 0x81, 0x81, 1, 0}, {1}, {1, 2, 'x'}, {1, 0xff}} {
		h := boot(t, 0)
		h.sendRaw("echo", make([]int32, 6), tail...)
		h.expect(shutdownFor("Command parser error"))
	}
	h := boot(t, 0)
	h.sendRaw("debug_nop", nil, 0x80) // half of an id
	h.expect(shutdownFor("Invalid command"))
}

func TestAWrongOidIsAShutdown(t *testing.T) {
	for _, oid := range []int{1, 2, 20, 255} { // of another kind, unused, and not allocated
		h := boot(t, 0)
		h.configure("config_axis oid=0", "config_buttons oid=1 button_count=0")
		h.ask(fmt.Sprint("axis_move interval=1 count=1 add=0 oid=", oid), shutdownFor("Invalid oid type"))
	}
	boot(t, 0).ask("allocate_oids count=2; config_axis oid=0; config_buttons oid=0 button_count=0", shutdownFor("Can't assign oid"))
	boot(t, 0).ask("allocate_oids count=2; config_axis oid=0; config_axis oid=1", shutdownFor("No room for another object"))
}

func TestAResponseThatNoBlockHoldsIsAShutdown(t *testing.T) {
	boot(t, 0).ask("fill count=57", "filler data=b'"+strings.Repeat(`\x00`, 57)+"'")
	for count := 58; count <= 64; count++ {
		boot(t, 0).ask(fmt.Sprint("fill count=", count), shutdownFor("Message encode error"))
	}
}

func TestAShutdownRestsOutputsAndDropsTheRestOfItsBlock(t *testing.T) {
	h := boot(t, 0)
	h.ask("light pin=PA0 rests_high=0; light pin=PL7 rests_high=1")
	h.WaitUntil(5)
	h.ask("emergency_stop; debug_ping data=b''", "shutdown clock=5 static_string_id=Command request")
	h.ask("allocate_oids count=1; light pin=PA0 rests_high=0; debug_ping data=b''", "is_shutdown static_string_id=Command request", "pong data=b''")
	h.WaitUntil(9)
	h.ask("clear_shutdown; light pin=PA0 rests_high=0")
	h.expectEdges("PA0", 0, 5, 9)
	h.expectEdges("PL7", 0, 0, 5)
}

func TestResetEndsTheLoopAndItsBlock(t *testing.T) {
	h := boot(t, 0)
	h.ask("reset; debug_ping data=b''")
	h.m.Run()
	if h.board.resets != 1 {
		t.Errorf("the board was reset %d times", h.board.resets)
	}
}

func TestCommandsWaitWhileThePortHasNoRoomForTheirAnswers(t *testing.T) {
	h := boot(t, 0)
	h.board.congested = true
	h.ask("debug_ping data=b'a'")
	h.board.congested = false
	h.write(h.board.in)
	h.expect("pong data=b'a'")
}

func TestUptimeCountsTheWrapsThatNobodyAskedAbout(t *testing.T) {
	h := boot(t, 0)
	h.WaitUntil(3<<32 + 7)
	h.ask("get_uptime", "uptime high=3 clock=7")
}

func TestStatsComeEveryFiveSecondsAlsoInAShutdown(t *testing.T) {
	h := boot(t, 0)
	h.ask("emergency_stop", shutdownFor("Command request"))
	h.WaitUntil(14_999 * ms)
	if got, want := h.Responses(), slices.Repeat([]string{"stats count=1 sum=0 sumsq=0"}, 2); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestServesItsDictionary(t *testing.T) {
	h := boot(t, 0)
	h.ask("identify offset=4294967295 count=255", "identify_response offset=4294967295 data=b''")
	if dict := must(parse.Parse([]byte(h.m.Dictionary()))); dict.Lookup(parse.Command, "echo") == nil {
		t.Error("the dictionary lacks echo")
	}
}

// timerFunc is a handler for the tests of timers.
type timerFunc func(*firmware.Timer) error

func (f timerFunc) OnTimer(_ *firmware.MCU, t *firmware.Timer) error { return f(t) }

func TestTimersFireInTheOrderOfTheirTimesAcrossAWrap(t *testing.T) {
	h := boot(t, 1<<32-20)
	var timers [5]firmware.Timer
	var fired []string
	for i, d := range []firmware.Ticks{30, 10, 30, 25, 5} {
		h.m.After(&timers[i], d, timerFunc(func(*firmware.Timer) error {
			fired = append(fired, fmt.Sprint(i, "@", h.Clock()-(1<<32-20)))
			return nil
		}))
	}
	h.m.Cancel(&timers[3])
	h.m.Cancel(&timers[3])
	h.WaitUntil(1<<32 + 100)
	if want := []string{"4@5", "1@10", "0@30", "2@30"}; !slices.Equal(fired, want) {
		t.Errorf("fired %q, want %q", fired, want)
	}
}

func TestALateTimerCatchesUp(t *testing.T) {
	h, fired := boot(t, 0), 0
	h.m.After(new(firmware.Timer), ms, timerFunc(func(t *firmware.Timer) error {
		fired++
		return h.m.Repeat(t, ms)
	}))
	h.board.now = 50 * ms // as after a slow handler
	h.m.RunTimers()
	if h.expect(); fired != 50 {
		t.Errorf("the timer fired %d times in 50 periods", fired)
	}
}

func TestTimersThatLeaveNoTimeForCommandsAreAShutdown(t *testing.T) {
	for _, cost := range []uint64{0, 2 * ms} {
		h := boot(t, 0)
		var spin timerFunc
		spin = func(t *firmware.Timer) error {
			h.board.now += cost
			return h.m.Reschedule(t, t.At(), spin)
		}
		h.m.After(new(firmware.Timer), 0, spin)
		h.m.RunTimers()
		h.expect(fmt.Sprintf("shutdown clock=%d static_string_id=Rescheduled timer in the past", h.Clock()))
	}
}

func TestNothingAllocatesAfterBoot(t *testing.T) {
	script := talker{binding: megaBinding}
	var input []byte
	for _, commands := range []string{
		"identify offset=0 count=40; get_uptime; get_clock; get_config; debug_ping data=b'x'; allocate_oids count=4",
		"config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=32000; config_analog_in oid=1 pin=PF0",
		"config_buttons oid=2 button_count=1; buttons_add oid=2 pos=0 pin=PA0 pull_up=1; config_axis oid=3; finalize_config crc=1",
		"set_digital_out_pwm_cycle oid=0 cycle_ticks=8000; queue_digital_out oid=0 clock=100 on_ticks=4000; light pin=PA1 rests_high=0",
		"query_analog_in oid=1 clock=9 sample_ticks=9 sample_count=2 rest_ticks=9000 bytes_per_report=2 min_value=0 max_value=9 range_check_count=0",
		"buttons_query oid=2 clock=0 rest_ticks=1000 retransmit_count=0 invert=0; buttons_ack oid=2 count=1; axis_move oid=3 interval=1 count=1 add=1",
	} {
		input = append(input, script.block(commands)...)
	}
	afterwards := slices.Concat([]byte("noise~"), script.block("fill count=1; clear_shutdown; fill count=64"))

	hosts := []*host{boot(t, 0), boot(t, 0)} // one is for the warm-up
	for _, h := range hosts {
		h.board.out = make([]byte, 0, 1<<20)
		h.board.edges[0], h.board.edges[1] = make([]vectors.Edge, 0, 100), make([]vectors.Edge, 0, 100)
	}
	next := 0
	allocations := testing.AllocsPerRun(1, func() {
		h := hosts[next]
		next++
		h.write(input)
		h.WaitUntil(5000 * ms)
		h.write(afterwards)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
	said := strings.Join(hosts[1].Responses(), "\n")
	for _, want := range []string{"analog_in_state", "buttons_state", "stats", "is_shutdown static_string_id=Missed", "Message encode error"} {
		if !strings.Contains(said, want) {
			t.Errorf("the script led to no %q", want)
		}
	}
}

// FuzzInput takes its input as blocks' contents, pauses and raw bytes, since random bytes
// alone seldom pass the CRC. Whatever they were, a host can then reach the firmware.
func FuzzInput(f *testing.F) {
	seed := func(blocks ...string) (input []byte) {
		for _, commands := range blocks {
			content := vectors.Encode(megaBinding, commands)
			input = append(append(input, byte(len(content))), content...)
		}
		return append(input, 200, 64+3, 9, 0x10, wire.Sync)
	}
	f.Add(seed("allocate_oids count=3; config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=9000; finalize_config crc=1",
		"set_digital_out_pwm_cycle oid=0 cycle_ticks=800; queue_digital_out oid=0 clock=100 on_ticks=400; update_digital_out oid=0 value=1"))
	f.Add(seed("allocate_oids count=3; config_analog_in oid=0 pin=PF0; config_buttons oid=1 button_count=2; buttons_add oid=1 pos=1 pin=PA0 pull_up=1",
		"query_analog_in oid=0 clock=9 sample_ticks=9 sample_count=2 rest_ticks=900 bytes_per_report=47 min_value=0 max_value=9 range_check_count=0",
		"buttons_query oid=1 clock=0 rest_ticks=1000 retransmit_count=0 invert=2; buttons_ack oid=1 count=1; emergency_stop", "clear_shutdown"))
	f.Add(seed("echo flag=1 u8=2 i8=3 u16=4 i16=5 u32=6 i32=7 data=b'8'; identify offset=9 count=9; fill count=60"))
	f.Fuzz(func(t *testing.T, input []byte) {
		h := boot(t, 0)
		h.m.Wrap(func(d firmware.Dispatcher) firmware.Dispatcher { return wellBehaved{d} })
		for len(input) > 0 {
			kind, n := input[0]/64, min(int(input[0]%64), len(input)-1, wire.MaxContent)
			switch piece := input[1 : 1+n]; kind {
			case 0:
				h.seq++
				h.write(wire.AppendBlock(nil, h.seq-1, piece))
			case 1:
				h.write(piece)
			default:
				h.WaitUntil(h.Clock() + uint64(input[0]-128)*ms/8)
				n = 0
			}
			input = input[1+n:]
		}
		h.write(bytes.Repeat([]byte{wire.Sync}, wire.MaxBlock))
		for range 16 {
			h.Send("debug_ping data=b'alive'")
		}
		got := h.Responses()
		if !slices.Contains(got, "pong data=b'alive'") || slices.ContainsFunc(got, func(s string) bool { return strings.HasPrefix(s, "damage") }) {
			t.Errorf("the MCU sent %q", got)
		}
	})
}

// wellBehaved leaves out the commands whose purpose is to end the firmware.
type wellBehaved struct{ firmware.Dispatcher }

func (w wellBehaved) Dispatch(m *firmware.MCU, id int32, args *firmware.Args) error {
	for _, name := range []string{"hang", "crash", "reset"} {
		if megaBinding.Dictionary().Lookup(parse.Command, name).ID == id {
			return firmware.ErrInvalidCommand
		}
	}
	return w.Dispatcher.Dispatch(m, id, args)
}
