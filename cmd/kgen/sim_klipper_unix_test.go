//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/runtime/mcu"
)

// klipperHost returns a command for one of Klipper's own programs.
func klipperHost(t *testing.T, script string, args ...string) *exec.Cmd {
	t.Helper()
	dir := filepath.Join(testenv.Klipper(t), "klippy")
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import cffi, greenlet, jinja2, serial").Run() == nil {
			return exec.CommandContext(patiently(t), python, append([]string{filepath.Join(dir, script)}, args...)...)
		}
	}
	t.Skip("no python3 has cffi, greenlet, jinja2 and serial, which Klipper's host needs")
	return nil
}

func TestKlippersConsoleTalksToTheSimulator(t *testing.T) {
	pty := filepath.Join(t.TempDir(), "mcu")
	console := klipperHost(t, "console.py", "--baud", "250000", pty)
	startSim(t, "--listen", "pty:"+pty)
	keyboard, err := console.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	screen := launch(t, console)
	enter := func(line string) {
		t.Helper()
		if _, err := fmt.Fprintln(keyboard, line); err != nil {
			t.Fatal(err)
		}
	}
	await := func(pattern string) []string {
		t.Helper()
		var seen string
		for {
			line, err := screen.ReadString('\n')
			if match := regexp.MustCompile(pattern).FindStringSubmatch(line); match != nil {
				return match
			}
			if seen += line; err != nil {
				t.Fatalf("no %q in:\n%s", pattern, seen)
			}
		}
	}
	await(`Loaded \d+ commands \(kgen-sim-1`)
	await(`= +connected +=`)
	enter("debug_ping data=6869")
	await(`pong data=b'hi'`)

	// The console puts its estimate of the clock in the command. The MCU shuts down
	// unless that lies ahead, and else reports at that clock.
	enter("allocate_oids count=1\nconfig_trsync oid=0\nfinalize_config crc=0")
	enter("trsync_start oid=0 report_clock=0 report_ticks=0 expire_reason=4")
	enter("trsync_set_timeout oid=0 clock={clock + freq * 2}")
	due := await(`Eval: trsync_set_timeout oid=0 clock=(\d+)`)[1]
	if got := await(`(shutdown|trsync_state) .*`)[0]; got != "trsync_state oid=0 can_trigger=0 trigger_reason=4 clock="+due {
		t.Errorf("got %q, want a timeout at %s", got, due)
	}
}

const printerConfig = `
[mcu]
serial: %s
[printer]
kinematics: none
max_velocity: 100
max_accel: 1000
[output_pin light]
pin: PA5
[manual_stepper feeder]
step_pin: PB0
dir_pin: PB1
enable_pin: !PB2
microsteps: 16
rotation_distance: 40
velocity: 50
accel: 500
`

// klipperAPI is the API socket of Klipper's host.
type klipperAPI struct {
	net.Conn
	replies *bufio.Reader
}

func (api klipperAPI) call(t *testing.T, method string, params map[string]string) (result struct {
	State   string `json:"state"`
	Message string `json:"state_message"`
}) {
	t.Helper()
	request, _ := json.Marshal(map[string]any{"id": 1, "method": method, "params": params})
	if _, err := api.Write(append(request, 3)); err != nil {
		t.Fatal(err)
	}
	text, err := api.replies.ReadBytes(3)
	if err != nil {
		t.Fatal(err)
	}
	reply := struct{ Result, Error any }{Result: &result}
	if err := json.Unmarshal(text[:len(text)-1], &reply); err != nil || reply.Error != nil {
		t.Fatalf("%s: %s", request, text)
	}
	return result
}

// startKlipper runs Klipper's host on a simulator with these flags, until it is ready. The
// simulator's log of commands is in the file whose name it returns.
func startKlipper(t *testing.T, config string, flags ...string) (host *exec.Cmd, api klipperAPI, board simProcess, log string) {
	t.Helper()
	testenv.Klipper(t)
	dir := shortDir(t)
	log = filepath.Join(dir, "commands")
	board = startSim(t, append(flags, "--listen", "pty:"+filepath.Join(dir, "mcu"), "--log", log, "--baud", "250000")...)
	host, api, _ = startKlipperAt(t, config, board.address)
	return host, api, board, log
}

// startKlipperAt runs Klipper's host on the MCU at a path, until it is ready, and returns the name of its log.
func startKlipperAt(t *testing.T, config, serial string) (host *exec.Cmd, api klipperAPI, log string) {
	t.Helper()
	dir := shortDir(t)
	in := func(name string) string { return filepath.Join(dir, name) }
	host = klipperHost(t, "klippy.py", in("printer.cfg"), "-a", in("api"), "-I", in("gcode"), "-l", in("klippy.log"))
	if err := os.WriteFile(in("printer.cfg"), fmt.Appendf(nil, config, serial), 0o600); err != nil {
		t.Fatal(err)
	}
	launch(t, host)
	t.Cleanup(func() {
		if log, _ := os.ReadFile(in("klippy.log")); t.Failed() {
			t.Logf("Klipper's log:\n%s", log)
		}
	})

	// Klipper gives no sign of its progress, other than when asked.
	ctx, poll := patiently(t), time.Tick(50*time.Millisecond)
	for state := "startup"; state != "ready"; <-poll {
		if api.Conn != nil {
			info := api.call(t, "info", map[string]string{})
			if state = info.State; state != "startup" && state != "ready" {
				t.Fatalf("Klipper is in %s: %s", state, info.Message)
			}
		} else if conn, err := net.Dial("unix", in("api")); err == nil {
			t.Cleanup(func() { conn.Close() })
			api = klipperAPI{conn, bufio.NewReader(conn)}
		} else if ctx.Err() != nil {
			t.Fatal(err)
		}
	}
	return host, api, in("klippy.log")
}

func TestKlippersHostMovesAStepperOnTheSimulator(t *testing.T) {
	host, api, board, log := startKlipper(t, printerConfig)
	api.call(t, "gcode/script", map[string]string{
		"script": "SET_PIN PIN=light VALUE=1\nMANUAL_STEPPER STEPPER=feeder MOVE=10\nMANUAL_STEPPER STEPPER=feeder MOVE=7.5\nG4 P100\nM400",
	})
	if info := api.call(t, "info", map[string]string{}); info.State != "ready" {
		t.Fatalf("after the move, Klipper is in %s: %s", info.State, info.Message)
	}
	_, _ = host.Process.Kill(), host.Wait()

	ran, _ := os.ReadFile(log)
	oidOf := func(pattern string) string {
		match := regexp.MustCompile(pattern).FindSubmatch(ran)
		if match == nil {
			t.Fatalf("no %s in:\n%s", pattern, ran)
		}
		return string(match[1])
	}
	oidOf(`queue_digital_out oid=(` + oidOf(`config_digital_out oid=(\d+) pin=PA5`) + `) clock=\d+ on_ticks=1\n`)
	oid, _ := strconv.Atoi(oidOf(`config_stepper oid=(\d+) step_pin=PB0`))
	if got := board.position(t, uint8(oid)); got != 600 { // 7.5 mm at 80 steps each
		t.Errorf("the stepper is at %d, want 600, after %d moves", got, strings.Count(string(ran), "queue_step"))
	}
}

const deviceConfig = printerConfig + `endstop_pin: ^PC1
[tmc2209 manual_stepper feeder]
uart_pin: PC4
uart_address: 2
run_current: 0.5
[heater_generic dryer]
heater_pin: PB3
sensor_type: Generic 3950
sensor_pin: PC0
control: watermark
min_temp: 0
max_temp: 100
[gcode_button door]
pin: PC2
press_gcode: SET_PIN PIN=light VALUE=1
[adxl345]
cs_pin: PA4
spi_bus: spi1
rate: 800
`

func TestKlippersHostUsesTheSimulatorsDevices(t *testing.T) {
	_, api, _, log := startKlipper(t, deviceConfig,
		"--analog", "PC0=0.955", "--tmc", "PC4:2", "--endstop", "PC1=PB0:-400", "--input", "PC2=1", "--adxl345", "PA4")
	// Each line fails unless the device answers as Klipper expects.
	api.call(t, "gcode/script", map[string]string{"script": strings.Join([]string{
		"INIT_TMC STEPPER=feeder",
		"TEMPERATURE_WAIT SENSOR='heater_generic dryer' MINIMUM=24 MAXIMUM=26",
		"SET_HEATER_TEMPERATURE HEATER=dryer TARGET=50",
		"MANUAL_STEPPER STEPPER=feeder MOVE=-20 STOP_ON_ENDSTOP=home",
		"ACCELEROMETER_QUERY",
	}, "\n")})
	if info := api.call(t, "info", map[string]string{}); info.State != "ready" {
		t.Fatalf("Klipper is in %s: %s", info.State, info.Message)
	}
	ran, _ := os.ReadFile(log)
	for _, want := range []string{`buttons_ack oid=\d+ count=1\n`, `queue_digital_out .* on_ticks=6400000\n`} {
		if !regexp.MustCompile(want).Match(ran) {
			t.Errorf("no %s in:\n%s", want, ran)
		}
	}
}

func (p simProcess) position(t *testing.T, oid uint8) int32 {
	t.Helper()
	ctx := patiently(t)
	conn, err := mcu.Dial(ctx, p.address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	board, err := klipper.Bind(conn)
	if err != nil {
		t.Fatal(err)
	}
	state, err := board.StepperGetPosition(ctx, klipper.StepperGetPosition{OID: klipper.Stepper(mcu.ObjectOf(oid))})
	if err != nil {
		t.Fatal(err)
	}
	return state.Pos
}
