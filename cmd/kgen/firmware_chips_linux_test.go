package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/internal/test/avr"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/internal/test/tinygo"
	"github.com/kgen-project/kgen/parse"
)

const fullFirmware = "internal/test/fixture/cmd/full"

func TestInitReadsAGoFirmwareFromItsImageAndFromTheRunningChip(t *testing.T) {
	for board, c := range map[string]struct {
		target string
		start  func(t *testing.T, image string) (address string)
	}{
		"pico":     {target: "pico"},
		"microbit": {"microbit", func(t *testing.T, image string) string { return tinygo.StartMicrobit(t, image).Address }},
		"mega2560": {"arduino-mega2560", func(t *testing.T, image string) string { return avr.StartImage(t, image).Path() }},
	} {
		t.Run(board, func(t *testing.T) {
			want := readDictionary(t, "../../internal/test/fixture/full/firmware."+board+".dict")
			sources := []string{tinygo.Build(t, c.target, fullFirmware)}
			if c.start != nil {
				sources = append(sources, c.start(t, sources[0]))
			}
			for _, source := range sources {
				t.Chdir(t.TempDir())
				kgenOutput(t, "init", source)
				saved, _ := filepath.Glob("*.dict")
				if len(saved) != 1 || readDictionary(t, saved[0]) != want {
					t.Fatalf("from %s it saved %q, and not the board's dictionary", source, saved)
				}
			}
		})
	}
}

// readDictionary returns a dictionary's JSON without its white space.
func readDictionary(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	dict, err := parse.Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(strings.Fields(string(dict.JSON)), "")
}

const secondMCUConfig = printerConfig + `
[mcu go]
serial: GO_SERIAL
restart_method: command
[output_pin lamp]
pin: go:PA0
[temperature_sensor air]
sensor_type: Generic 3950
sensor_pin: go:PF0
[gcode_button door]
pin: go:PC0
press_gcode: SET_PIN PIN=lamp VALUE=0
`

func TestKlippersHostTakesAGoFirmwareAsASecondMCU(t *testing.T) {
	testenv.Klipper(t)
	chip := avr.StartImage(t, tinygo.Build(t, "arduino-mega2560", fullFirmware))
	chip.SetVoltage("PF0", 0.955*5) // 25 °C
	_, api, _, _ := startKlipper(t, strings.Replace(secondMCUConfig, "GO_SERIAL", chip.Path(), 1))
	awaitLamp := func(high bool) {
		t.Helper()
		for end := chip.Clock() + 10*avr.Frequency; chip.High("PA0") != high; chip.WaitUntil(chip.Clock() + avr.Frequency/20) {
			if chip.Clock() > end {
				t.Fatalf("the lamp's edges are %v", chip.Edges("PA0"))
			}
		}
	}
	api.call(t, "gcode/script", map[string]string{
		"script": "TEMPERATURE_WAIT SENSOR='temperature_sensor air' MINIMUM=24 MAXIMUM=26\nSET_PIN PIN=lamp VALUE=1",
	})
	awaitLamp(true)
	chip.SetPin("PC0", true)
	awaitLamp(false)
	chip.WaitUntil(chip.Clock() + 6*avr.Frequency) // for the host to have worked with stats
	if info := api.call(t, "info", map[string]string{}); info.State != "ready" {
		t.Fatalf("Klipper is in %s: %s", info.State, info.Message)
	}
}
