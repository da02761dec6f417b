//go:build unix

package batch_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/cmd/kgen/internal/python/batch"
	"github.com/kgen-project/kgen/parse"
)

const firmware = `{"version": "v0.12.0-40-gabc",
	"commands": {"finalize_config crc=%u": 2, "config_lamp pin=%u": 3, "lamp_set level=%c": 4, "lamp_bus spi_bus=%u": 5,
		"old_way": 6, "rom_read offset=%u len=%c": 8},
	"responses": {"lamp_state level=%c name=%*s": 7},
	"enumerations": {"pin": {"PA0": 0, "PA1": 1, "PA11": 11}, "spi_bus": {"spi1": 0}},
	"config": {"CLOCK_FREQ": 400000000, "RESERVE_PINS_USB": "PA11"}}`

const query = `serialhdl.SerialRetryCommand(mcu, "lamp_state").get_response()`

func board(t *testing.T, name string, edits ...string) batch.Board {
	t.Helper()
	dict, err := parse.Parse([]byte(strings.NewReplacer(edits...).Replace(firmware)))
	if err != nil {
		t.Fatal(err)
	}
	return batch.Board{Name: name, Firmware: dict}
}

var interpreter = flag.String("python", "python3", "the Python 3 that runs the toy host")

// python is the interpreter itself: python3 may be a script that takes longer than the toy host.
var python = sync.OnceValue(func() string {
	path, _ := exec.Command(*interpreter, "-c", "import sys; print(sys.executable)").Output()
	return strings.TrimSpace(string(path))
})

// A printer is a directory with the toy host and a configuration.
type printer struct {
	t   *testing.T
	dir string
	// withoutLandlock leaves it to the driver alone to confine the host.
	withoutLandlock bool
}

func newPrinter(t *testing.T, config string) printer {
	t.Helper()
	if python() == "" {
		t.Skip("skipped: python3 is not installed")
	}
	p := printer{t: t, dir: t.TempDir()}
	if err := os.CopyFS(p.dir, os.DirFS("testdata/host")); err != nil {
		t.Fatal(err)
	}
	p.write("printer.cfg", config)
	return p
}

// withPlugin returns a printer whose plugin runs these lines, from line 4, while its MCU is configured.
func withPlugin(t *testing.T, lines string) printer {
	t.Helper()
	p := newPrinter(t, "[mcu]\n[plugin]\n")
	p.write("klippy/extras/plugin.py", fmt.Sprintf("import os, configfile, msgproto, serialhdl; HERE = %q\n"+
		"def load(mcu, options): mcu.register_config_callback(lambda: build(mcu))\n"+
		"def build(mcu):\n  %s\n", p.dir, strings.ReplaceAll(lines, "\n", "\n  ")))
	return p
}

func (p printer) write(name, text string) {
	p.t.Helper()
	if err := os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600); err != nil {
		p.t.Fatal(err)
	}
}

func (p printer) run(ctx context.Context, boards ...batch.Board) (*batch.Outcome, error) {
	p.t.Helper()
	host, err := batch.Locate(p.dir, python())
	if err != nil {
		p.t.Fatal(err)
	}
	if p.withoutLandlock {
		host.ForgoLandlock()
	}
	return host.Check(ctx, filepath.Join(p.dir, "printer.cfg"), boards)
}

// expect compares the findings, each as "MCU file:line severity rule kind name".
func (p printer) expect(want []string, boards ...batch.Board) *batch.Outcome {
	p.t.Helper()
	outcome, err := p.run(p.t.Context(), boards...)
	if err != nil {
		p.t.Fatal(err)
	}
	if outcome.Undecided != nil {
		p.t.Fatal(outcome.Undecided)
	}
	p.compare(want, outcome, boards)
	return outcome
}

func (p printer) compare(want []string, outcome *batch.Outcome, boards []batch.Board) {
	p.t.Helper()
	var got []string
	for i, verdict := range outcome.Boards {
		for _, f := range verdict.Findings {
			got = append(got, strings.TrimSpace(fmt.Sprintf("%s %s:%d %v %s %s %s",
				boards[i].Name, filepath.Base(f.File), f.Line, f.Severity, f.Rule, f.Kind, f.Name)))
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		p.t.Errorf("findings (-want +got):\n%s", diff)
	}
}

// expectUndecided compares the findings as expect does, and returns why there is no verdict, with short paths.
func (p printer) expectUndecided(want []string, boards ...batch.Board) string {
	p.t.Helper()
	outcome, err := p.run(p.t.Context(), boards...)
	if err != nil || outcome.Undecided == nil {
		p.t.Fatalf("got %+v, %v; want no verdict", outcome, err)
	}
	p.compare(want, outcome, boards)
	return strings.ReplaceAll(outcome.Undecided.Error(), p.dir+"/", "")
}

func (p printer) expectError(want string, boards ...batch.Board) {
	p.t.Helper()
	if outcome, err := p.run(p.t.Context(), boards...); err == nil || !strings.Contains(err.Error(), want) {
		p.t.Errorf("got %+v, %v; want an error with %q", outcome, err, want)
	}
}

func TestEveryMismatchOfEveryMCUIsReportedAtOnce(t *testing.T) {
	t.Parallel()
	p := newPrinter(t, "[mcu]\n[mcu head]\n[lamp a]\npin: !PB7\n"+
		"[lamp b]\npin: PA11\nspi_bus: spi9\n[include head.cfg]\n")
	p.write("head.cfg", "[lamp c]\non_mcu: head\npin: head:PB7\nspi_bus: spi9\n[lamp d]\non_mcu: head\npin: head:PA0\n")
	p.expect([]string{
		"mcu printer.cfg:4 breaking enum-name-removed enumeration pin",
		"mcu printer.cfg:6 breaking pin-reserved enumeration pin",
		"mcu printer.cfg:7 breaking enum-name-removed enumeration spi_bus",
		"head head.cfg:3 breaking enum-name-removed enumeration pin",
		"head head.cfg:4 breaking enum-name-removed enumeration spi_bus",
		"head lamp.py:7 breaking param-retyped command lamp_set",
		"head lamp.py:9 breaking message-removed command lamp_bus",
	}, board(t, "mcu"), board(t, "head", "lamp_set level=%c", "lamp_set level=%u", "lamp_bus", "other"))
}

func TestTheHostDecidesWhichRefusalsMatter(t *testing.T) {
	t.Parallel()
	const absent = "breaking message-removed command new_way"
	for name, test := range map[string]struct {
		lines string
		want  []string
	}{
		"a probe": {`mcu.try_lookup_command("new_way")`, nil},
		"its own try": {
			"try: mcu.lookup_command('new_way')\nexcept msgproto.error: mcu.lookup_command('old_way')", nil,
		},
		"zeros answer": {"assert " + query + `["name"] == b""`, nil},
		"as many zeros as a query asks for": {
			"read = mcu.lookup_query_command('rom_read offset=%u len=%c', 'lamp_state level=%c name=%*s')\n" +
				"assert read.send([9, 4])['name'] == bytes(4) and read.send([9, 4])['level'] == 0", nil,
		},
		"zeros from a chip": {
			"from extras import bus\nassert bus.MCU_I2C().i2c_read([1], 3)['response'] == bytes(3)\n" +
				"assert bus.MCU_SPI().spi_transfer([1, 2])['response'] == bytes(2)", nil,
		},
		"an error for another task": {
			"import concurrent.futures; from extras import bus\n" +
				"task = concurrent.futures.ThreadPoolExecutor().submit(bus.MCU_I2C().i2c_read, [], 3)\n" +
				"assert isinstance(task.exception(), IOError)", nil,
		},
		"an identity where zeros will not do": {
			"from extras import bus; globals()['__name__'] = 'extras.htu21d'\n" +
				"assert bus.MCU_I2C().i2c_read([1], 1)['response'] == bytes([0x32])", nil,
		},
		"a log beside the host's": {"open(mcu.printer.start_args['log_file'] + '.mine', 'w')", nil},
		"a program that it cannot do without": {
			"import subprocess; assert subprocess.check_output(['echo', 'ran'], universal_newlines=True) == ''", nil,
		},
		"a semaphore": {"import multiprocessing; multiprocessing.get_context('fork').Lock()", nil},
		"a probe after a mismatch": {
			"mcu.lookup_command('new_way')\nif mcu.try_lookup_command('newer'): mcu.lookup_command('newest')",
			[]string{"mcu plugin.py:4 " + absent},
		},
		"a fallback that fails too": {
			"try: mcu.lookup_command('newer')\nexcept msgproto.error: mcu.lookup_command('new_way')",
			[]string{"mcu plugin.py:5 " + absent},
		},
		"a refusal that is turned into another error": {
			"mcu.lookup_command('new_way')\ntry: mcu.lookup_query_command('old_way', 'news')\n" +
				"except msgproto.error: int('x')\nmcu.parser.get_constant('PWM_MAX', parser=float) + 1",
			[]string{
				"mcu plugin.py:4 " + absent, "mcu plugin.py:5 breaking message-removed response news",
				"mcu plugin.py:7 breaking constant-removed constant PWM_MAX",
			},
		},
		"giving up after a probe": {
			"if not mcu.try_lookup_command('new_way'):\n  raise configfile.Error('too old')",
			[]string{"mcu plugin.py:5 breaking host-refuses dictionary", "mcu .:0 notice host-refuses dictionary"},
		},
		"a clock that is too fast": {
			"if 20 * mcu.frequency > 2**31: raise configfile.Error('too long')",
			[]string{"mcu plugin.py:4 breaking host-refuses dictionary"},
		},
		"a pin by its alias": {
			"mcu.resolver.aliases['EXP1'] = 'PZ9'\nmcu.add_config_cmd('config_lamp pin=EXP1')",
			[]string{"mcu plugin.py:5 breaking enum-name-removed enumeration pin"},
		},
		"a pin that looks like a placeholder": {
			"mcu.add_config_cmd('config_lamp pin=?')",
			[]string{"mcu plugin.py:4 breaking host-refuses command config_lamp"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			withPlugin(t, test.lines).expect(test.want, board(t, "mcu"))
		})
	}
}

func TestADictionaryThatTheHostCannotReadHidesNothingElse(t *testing.T) {
	t.Parallel()
	newPrinter(t, "[mcu]\n[lamp]\npin: PB7\n").expect([]string{
		"mcu .:0 breaking host-refuses dictionary", "mcu printer.cfg:3 breaking enum-name-removed enumeration pin",
	}, board(t, "mcu", `"old_way": 6`, `"old_way": 120`))
}

func TestAThermometerMustKnowItsChipThoughBatchModeDoesNotAsk(t *testing.T) {
	t.Parallel()
	p := newPrinter(t, "[mcu]\n[temperature_mcu]\n[lamp]\npin: PA0\n")
	p.expect(nil, board(t, "mcu", `"CLOCK_FREQ"`, `"MCU": "known", "CLOCK_FREQ"`))
	p.expect([]string{
		"mcu lamp.py:7 breaking message-removed command lamp_set",
		"mcu temperature_mcu.py:15 breaking constant-changed constant MCU",
	}, board(t, "mcu", `"CLOCK_FREQ"`, `"MCU": "clone", "CLOCK_FREQ"`, "lamp_set", "other"))
}

func TestTheInterpreterMayBeInTheHomeDirectory(t *testing.T) {
	p := newPrinter(t, "[mcu]\n")
	bin := filepath.Join(t.TempDir(), "klippy-env", "bin")
	t.Setenv("HOME", filepath.Dir(filepath.Dir(bin)))
	t.Setenv("PATH", "")
	if err := errors.Join(os.MkdirAll(bin, 0o700), os.Symlink(python(), filepath.Join(bin, "python"))); err != nil {
		t.Fatal(err)
	}
	if _, err := batch.Locate(p.dir, ""); err != nil {
		t.Error(err)
	}
}

func TestEachMCUNeedsItsFirmware(t *testing.T) {
	t.Parallel()
	p := newPrinter(t, "[mcu]\n[mcu head]\n")
	p.expectError("add --against head=SOURCE", board(t, "mcu"))
	p.expectError(`no MCU "haed", only mcu, head; did you mean "head"?`, board(t, "mcu"), board(t, "haed"))
}

func TestAHostThatHangsIsStopped(t *testing.T) {
	t.Parallel()
	p := withPlugin(t, "import time; time.sleep(3600)")
	ctx, cancel := context.WithTimeoutCause(t.Context(), time.Second, batch.ErrTimeLimit)
	defer cancel()
	outcome, err := p.run(ctx, board(t, "mcu"))
	if err != nil || !strings.Contains(fmt.Sprint(outcome.Undecided), "within the time limit") {
		t.Errorf("got %+v, %v; want the time limit", outcome, err)
	}
}

func TestAdviceNamesTheOlderSide(t *testing.T) {
	t.Parallel()
	for version, want := range map[string]string{
		"v0.13.0-5-gdef":     "Update the firmware",
		"v0.12.0-9-gdef":     "Update the host (v0.12.0-9-gdef)",
		"v0.12.0-40-gabc":    "make menuconfig",
		"v0.12.0":            "do not show which side",
		"v2026.07.00-3-gdef": "do not show which side",
	} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			p := withPlugin(t, "mcu.lookup_command('new_way')")
			p.write("klippy/.version", version+"\n")
			outcome := p.expect([]string{"mcu plugin.py:4 breaking message-removed command new_way"}, board(t, "mcu"))
			if got := outcome.Boards[0].Advice; !strings.Contains(got, want) {
				t.Errorf("got %q, want %q in it", got, want)
			}
		})
	}
}
