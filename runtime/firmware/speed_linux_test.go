package firmware_test

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/internal/test/tinygo"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// benchmarkFlood floods the emulated chip with a command, and reports per command the cycles
// in which the chip was not idle. "all" includes interrupts, the CRC and the acks. "run" is
// what remains without the cost of the same blocks as repeats: decoding, dispatch and the
// handler. The rate is by the chip's clock.
func benchmarkFlood(b *testing.B, r *avrRig, name, command string) {
	b.Run(name, func(b *testing.B) {
		const blocks = 200
		r.TB = b
		commands, count := fullBlock(r.binding, command)
		var cycles, ticks [2]uint64 // of repeats, and of blocks that run
		for b.Loop() {
			for step := range uint8(2) {
				busy, clock := r.BusyCycles(), r.Clock()
				r.flood(commands, blocks, step)
				cycles[step] += r.BusyCycles() - busy
				ticks[step] += r.Clock() - clock
			}
		}
		if said := r.Responses(); len(said) > 0 {
			b.Fatalf("the MCU sent %.99q", said)
		}
		sent := float64(b.N * blocks * count)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(cycles[1])/sent, "all-cycles")
		b.ReportMetric(float64(cycles[1]-cycles[0])/sent, "run-cycles")
		b.ReportMetric(sent*avr.Frequency/float64(ticks[1]), "commands/s")
	})
}

const (
	moveParams = " oid=0 interval=7458 count=10 add=331"
	addButton  = "buttons_add oid=1 pos=0 pin=PC0 pull_up=1"
)

func BenchmarkAVR(b *testing.B) {
	b.Run("Klipper", func(b *testing.B) {
		r := plugInAVR(b, avr.Start(b), codec.Bind(must(parse.Parse(testenv.Dictionary(b, "klipper-2026.08-atmega2560")))))
		r.Send("allocate_oids count=2; config_stepper oid=0 step_pin=PA0 dir_pin=PA1 invert_step=0 step_pulse_ticks=0")
		r.Send("config_buttons oid=1 button_count=1; finalize_config crc=1; emergency_stop")
		r.Send("clear_shutdown") // the stepper drops its moves from now on
		r.Responses()
		benchmarkFlood(b, r, "move", "queue_step"+moveParams)
		benchmarkFlood(b, r, "button", addButton)
		benchmarkFlood(b, r, "nop", "debug_nop")
	})
	goFirmware := func(name string, build func(b *testing.B) (image string, binding *codec.Binding)) {
		b.Run(name, func(b *testing.B) {
			path, binding := build(b)
			image := must(elf.Open(path))
			defer func() { _ = image.Close() }() // it was only read
			r := plugInAVR(b, avr.StartImage(b, path), binding)
			r.ask("allocate_oids count=2; config_axis oid=0; config_buttons oid=1 button_count=1; finalize_config crc=1")
			benchmarkFlood(b, r, "move", "axis_move"+moveParams)
			benchmarkFlood(b, r, "button", addButton)
			benchmarkFlood(b, r, "nop", "debug_nop")
			b.Logf("%d bytes of flash, and %d of constants in RAM", flashSize(image), image.Section(".data").Size)
		})
	}
	// Klipper is built with -O2, and TinyGo's default is the smallest code.
	for _, opt := range []string{"-opt=2", "-opt=z"} {
		goFirmware("kgen"+opt, func(b *testing.B) (string, *codec.Binding) {
			return tinygo.Build(b, mega, fixtures+"full", opt), megaBinding
		})
	}
	goFirmware("kgen-opt=2-more", buildWithMoreCommands)
}

// buildWithMoreCommands brings the full firmware from 29 commands to 110, ten times those of the core.
func buildWithMoreCommands(b *testing.B) (image string, binding *codec.Binding) {
	dir := tinygo.CopyModule(b)
	source := "package full\n"
	for i := range 81 {
		source += fmt.Sprintf("\n//kgen:command\nfunc (a *Axis) Adjust%d(count uint16, add int16, by uint8) {\n"+
			"a.count, a.add = count+%d, add+int16(by)\n}\n", i, i)
	}
	pkg := filepath.Join(dir, "internal/test/fixture/full")
	if err := os.WriteFile(filepath.Join(pkg, "more.go"), []byte(source), 0o600); err != nil {
		b.Fatal(err)
	}
	generate := exec.CommandContext(b.Context(), filepath.Join(testenv.BuildKgen(b), "kgen"), "firmware")
	generate.Dir = pkg
	if output, err := generate.CombinedOutput(); err != nil {
		b.Fatalf("%v: %v\n%s", generate, err, output)
	}
	dict := must(parse.Parse(must(os.ReadFile(filepath.Join(pkg, "firmware.mega2560.dict")))))
	return tinygo.BuildIn(b, dir, mega, fixtures+"full", "-opt=2"), codec.Bind(dict)
}
