package batch

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
)

// writeConfig saves files from pairs of a name and a text, and returns the path of the first.
func writeConfig(t *testing.T, pairs ...string) string {
	t.Helper()
	dir := t.TempDir()
	for pair := range slices.Chunk(pairs, 2) {
		if err := os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, pairs[0])
}

func placesOf(c config, pin string) string {
	var places []string
	for _, at := range c.find(MainMCU, pin) {
		places = append(places, fmt.Sprintf("%s:%d", filepath.Base(at.File), at.Line))
	}
	return strings.Join(places, " ")
}

func TestAnOptionKeepsOnlyItsLastValue(t *testing.T) {
	c := readConfig(writeConfig(t,
		"printer.cfg", "[keys]\npins: PA0,\n  PA1\nled_pin: PA1\n[include more.cfg]\n",
		"more.cfg", "[include printer.cfg]\n[keys]\nPINS = PA2,\n\n  PA0\n"))
	for pin, want := range map[string]string{"PA0": "more.cfg:5", "PA1": "printer.cfg:4", "PA2": "more.cfg:3"} {
		if got := placesOf(c, pin); got != want {
			t.Errorf("%s is at %q, want %q", pin, got, want)
		}
	}
}

func TestFilesBeyondTheLimitOfAConfigurationArePassedOver(t *testing.T) {
	padding := strings.Repeat(" ", maxConfig/2)
	c := readConfig(writeConfig(t, "printer.cfg", "[include ?.cfg]\n",
		"a.cfg", "[a]\npin: PA0\n#"+padding, "b.cfg", "[b]\npin: PA0\n#"+padding, "c.cfg", "[c]\npin: PA0\n"))
	if got, want := placesOf(c, "PA0"), "a.cfg:2 c.cfg:2"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzConfig(f *testing.F) {
	f.Add("[mcu]\nserial: /dev/ttyUSB0\nbaud = 115200 ; slow\n[include *.cfg]\n[probe]\ncs_pin: !head: PA0,\n  PA1\nspi_bus: spi1\n",
		"Option 'baud' in section 'mcu' is not valid")
	f.Add("[mcu]\nserial: /dev/serial/by-id/usb-Klipper_rp2040_1-if00\ncanbus_uuid:\n[include a]", "Include file 'a' does not exist")
	firmware, err := parse.Parse([]byte(`{"commands": {}, "config": {"MCU": "atmega2560", "SERIAL_BAUD": 250000}}`))
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, text, failure string) {
		r := newConfigReader(func(string) ([]string, error) { return nil, nil })
		r.add("printer.cfg", text)
		c, lines := r.config(), strings.Split(text, "\n")
		if at, ok := c.locate(event{Error: failure, Modules: []string{"extras/probe.py"}}); ok && (at.Line < 1 || at.Line > len(lines)) {
			t.Fatalf("the failure is at line %d of %d", at.Line, len(lines))
		}
		for _, at := range slices.Concat(c.find("head", "PA0"), c.find(MainMCU, "PA1")) {
			if !strings.Contains(lines[at.Line-1], "PA") {
				t.Fatalf("line %d names no pin", at.Line)
			}
		}
		for _, sec := range c {
			values := map[string]string{}
			for _, s := range sec.settings {
				if _, given := values[s.option]; given && s.first {
					t.Fatalf("[%s] has two values of %q", sec.name, s.option)
				}
				values[s.option] = s.value
			}
			for _, o := range (link{values["serial"], values["baud"], values["canbus_uuid"]}).obstacles(firmware) {
				if values[o.option] == "" {
					t.Fatalf("%q blames %s, which is not given", o.text, o.option)
				}
			}
			if sec.mcu() == "" {
				t.Fatalf("[%s] is on no MCU", sec.name)
			}
		}
	})
}
