package read

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
)

func readDir(t *testing.T, name string) (*plan.Firmware, error) {
	return Dir(t.Context(), filepath.Join("testdata", name), func(string, []byte) bool { return false })
}

var wanted = regexp.MustCompile("// want `(.*)`")

// Each of these packages has a comment "want `text`" on every line that is a mistake.
func TestEachMistakeIsAnErrorWithItsLine(t *testing.T) {
	for _, name := range []string{"directives", "types", "names", "parts", "commands", "responses", "meanings", "reasons", "boards", "modules"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, err := readDir(t, name)
			got := strings.Split(fmt.Sprint(err), "\n")
			paths, _ := filepath.Glob(filepath.Join("testdata", name, "*.go"))
			for _, path := range paths {
				source, err := os.ReadFile(path)
				if err != nil {
					t.Fatal(err)
				}
				for i, line := range strings.Split(string(source), "\n") {
					want := wanted.FindStringSubmatch(line)
					if want == nil {
						continue
					}
					at := fmt.Sprintf("%s:%d: ", path, i+1)
					before := len(got)
					got = slices.DeleteFunc(got, func(fault string) bool { return strings.HasPrefix(fault, at) && strings.Contains(fault, want[1]) })
					if len(got) == before {
						t.Errorf("%sno error says %q", at, want[1])
					}
				}
			}
			for _, fault := range got {
				t.Errorf("unexpected: %s", fault)
			}
		})
	}
}

func TestAModuleWhoseCodeIsStaleIsRefused(t *testing.T) {
	t.Parallel()
	const want = `Count has no method Send for "count value=%u"; run kgen firmware in package library first`
	if _, err := readDir(t, "stale"); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestAFirmwareForOneChipIsReadWithoutTinyGo(t *testing.T) {
	t.Parallel()
	fw, err := readDir(t, "chip")
	if err != nil {
		t.Fatal(err)
	}
	var boards, kinds []string
	for _, b := range fw.Boards {
		boards = append(boards, b.Name+" "+b.Tag)
	}
	for _, o := range fw.Objects {
		kinds = append(kinds, fmt.Sprint(o.Kind, " ", o.Slot, " ", o.Capacity))
	}
	has := func(reason string) bool { return slices.Contains(fw.Reasons, reason) }
	got := []any{fw.Constraint, boards, kinds, has("Lamp failed"), has("Only on a Pico") && has("Only on an Uno"), has("Missed scheduling of next digital out event"), has("ADC out of range")}
	want := []any{"tinygo", []string{"process ", "mega2560 atmega2560", "pico pico"}, []string{"digital_out 1 3", "buttons 4 5"}, true, true, true, false}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestGoNamesBecomeSnakeCase(t *testing.T) {
	for name, want := range map[string]string{
		"FanOn": "fan_on", "heaterPin": "heater_pin", "ADCMax": "adc_max", "StaticStringID": "static_string_id", "I2CBus": "i2c_bus",
		"ReadI2C": "read_i2c", "AllocateOIDs": "allocate_oids", "LEDsOn": "leds_on", "LEDIsOn": "led_is_on", "Fan2On": "fan2_on",
		"range_": "range", "on_ticks": "on_ticks", "MAX_TEMP": "max_temp", "X": "x", "SetXYSpeed": "set_xy_speed",
	} {
		if got := snake(name); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestDocCommentsLoseTheirGoName(t *testing.T) {
	for doc, want := range map[string]string{
		"Air starts drying.\n":           "Starts drying.",
		"An Air holds one spool.":        "Holds one spool.",
		"Air is the hottest\ntarget.":    "The hottest\ntarget.",
		"Air is measured each second.":   "Is measured each second.",
		"Air temperature, as last read.": "Air temperature, as last read.",
		"Air pressures of the chamber.":  "Air pressures of the chamber.",
		"Airs the chamber.":              "Airs the chamber.",
		"Air":                            "Air",
	} {
		if got := words(doc, "Air"); got != want {
			t.Errorf("%q: got %q, want %q", doc, got, want)
		}
	}
}
