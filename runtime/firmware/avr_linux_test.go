package firmware_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/tinygo"
	"github.com/kgen-project/kgen/internal/test/vectors"
	"github.com/kgen-project/kgen/runtime/codec"
	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
)

const mega = "arduino-mega2560"

// An avrRig is the full firmware on the emulated ATmega2560. It is a [vectors.Rig].
type avrRig struct {
	*cable
	*avr.Board
	before map[string]int // how many edges each pin had at the last boot
}

func plugInAVR(tb testing.TB, chip *avr.Board, binding *codec.Binding) *avrRig {
	r := &avrRig{cable: plugIn(tb, chip.Path(), binding), Board: chip}
	r.reboot()
	return r
}

func startAVR(tb testing.TB) *avrRig {
	return plugInAVR(tb, avr.StartImage(tb, tinygo.Build(tb, mega, fixtures+"full")), megaBinding)
}

// reboot resets twice, as the first may cut a block short, whose rest the reader would wait for.
func (r *avrRig) reboot() {
	r.Reset()
	r.WaitUntil(100 * ms)
	r.Responses()
	r.forget.Store(true)
	r.Reset()
	r.awaitBoot()
}

// run resets the chip for a subtest.
func (r *avrRig) run(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) {
		r.TB = t
		r.reboot()
		r.SetAnalog("PF0", 0)
		r.before = map[string]int{"PA0": len(r.Board.Edges("PA0")), "PA1": len(r.Board.Edges("PA1"))}
		test(t)
	})
}

func (r *avrRig) SetPin(pin string, high bool) { r.Board.SetPin(pin, high) }

func (r *avrRig) SetAnalog(pin string, value uint16) { r.SetVoltage(pin, (float64(value)+0.5)*5/1023) }

func (r *avrRig) Edges(pin string) (edges []vectors.Edge) {
	for _, e := range r.Board.Edges(pin)[r.before[pin]:] {
		edges = append(edges, edge(e.Clock, e.High))
	}
	return edges
}

func TestDoesWhatKlippersFirmwareDidOnTheAVR(t *testing.T) {
	all, r := scripts(t), startAVR(t)
	for _, script := range all {
		r.run(t, script.Name, func(t *testing.T) { script.Play(t, r) })
	}
}

func TestEdgesOnTheAVRComeWithin100Microseconds(t *testing.T) {
	const cycle, on, limit = 3*ms + 37, ms + 11, ms / 10
	r := startAVR(t)
	moves, _ := fullBlock(megaBinding, "axis_move oid=1 interval=7458 count=10 add=331")
	sample := func(count, reportBytes int) {
		r.Send(fmt.Sprintf("query_analog_in oid=2 clock=%d sample_ticks=16000 sample_count=%d rest_ticks=%d bytes_per_report=%d "+
			"min_value=0 max_value=9999 range_check_count=0", r.Clock()+200*ms, count, count*19_001, reportBytes))
		r.WaitUntil(r.Clock() + 3000*ms)
	}
	for name, load := range map[string]func(){
		"idle":  func() { r.WaitUntil(r.Clock() + 1500*ms) },
		"flood": func() { r.flood(moves, 600, 1) },
		"long answers": func() {
			for range 250 {
				r.Send("debug_ping data=" + strings.Repeat("a5", 57))
			}
		},
		"short reports": func() { sample(8, 2) },
		"long reports":  func() { sample(1, 48) },
	} {
		r.run(t, name, func(t *testing.T) {
			r.ask("allocate_oids count=3; config_digital_out oid=0 pin=PA0 value=0 default_value=0 max_duration=0; config_axis oid=1")
			start := r.Clock() + 200*ms
			r.ask(fmt.Sprintf("config_analog_in oid=2 pin=PF0; finalize_config crc=1; set_digital_out_pwm_cycle oid=0 cycle_ticks=%d; "+
				"queue_digital_out oid=0 clock=%d on_ticks=%d", cycle, start, on))
			load()
			var late []int64
			for i, e := range r.Edges("PA0") {
				late = append(late, int64(e.Clock-start)-int64(i/2*cycle+i%2*on))
			}
			if slices.Sort(late); len(late) < 500 {
				t.Fatalf("only %d edges, and the MCU sent %.99q", len(late), r.Responses())
			}
			earliest, latest := late[0], late[len(late)-1]
			t.Logf("%d edges were from %d to %d µs late, in the median %d", len(late), earliest/16, latest/16, late[len(late)/2]/16)
			if earliest < 0 || latest > limit {
				t.Error("that is too far off")
			}
		})
	}
}

// heaterVariable makes the test's program a host that keeps a heater on, at this address.
const heaterVariable = "KGEN_TEST_HEATER_HOST"

func TestAHeaterOnTheAVRGoesOffWhenItsHostIsKilled(t *testing.T) {
	const maxDuration = 2000 * ms
	if address := os.Getenv(heaterVariable); address != "" {
		heat(t, address, maxDuration/ms*time.Millisecond)
	}
	chip := avr.StartImage(t, tinygo.Build(t, mega, fixtures+"full"))
	host := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	host.Env, host.Stdout = append(os.Environ(), heaterVariable+"="+chip.Path()), t.Output()
	if err := host.Start(); err != nil {
		t.Fatal(err)
	}
	chip.WaitUntil(2500*ms + maxDuration) // longer than one level may last
	killed, wasOn := chip.Clock(), chip.High("PA0")
	_, _ = host.Process.Kill(), host.Wait() // it ends with the signal
	if !wasOn {
		t.Fatalf("the host did not keep the heater on: %v", chip.Edges("PA0"))
	}
	chip.WaitUntil(killed + 2*maxDuration)
	if edges := chip.Edges("PA0"); len(edges) != 2 || edges[1].Clock > killed+maxDuration+500*ms {
		t.Errorf("the host was killed at %d, and the heater's edges are %v", killed, edges)
	}
}

func heat(t *testing.T, address string, watchdog time.Duration) {
	conn := must(mcu.Dial(t.Context(), address))
	heater := must(output.NewPWM(conn, output.PWMConfig{Pin: "PA0", Watchdog: watchdog}))
	must(conn.Config().Apply(t.Context()))
	for tick := time.Tick(watchdog / 8); ; <-tick {
		if err := heater.Set(t.Context(), 1); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAHandlerThatHangsOrPanicsLeavesNoOutputOfTheAVROn(t *testing.T) {
	r := startAVR(t)
	for _, command := range []string{"hang milliseconds=60000", "crash index=64", "reset"} {
		r.run(t, command, func(t *testing.T) {
			if r.ask("light pin=PA0 rests_high=0"); !r.High("PA0") {
				t.Fatal("the pin is not on")
			}
			r.post(command)
			if r.awaitBoot(); r.High("PA0") {
				t.Error("the pin is still on")
			}
			r.ask("debug_ping data=b'back'", "pong data=b'back'")
		})
	}
}
