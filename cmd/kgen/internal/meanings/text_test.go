package meanings

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

const (
	acmeDictionary = `{"commands": {"heat target=%hu": 2, "gain by=%hi": 3, "mode is=%c": 4, "beep ms=%c": 5,
		"tag text=%*s is=%c": 6, "twin a=%c": 7, "feed rate=%u": 8, "config_counter oid=%c pin=%u pull_up=%c": 9, "config_endstop oid=%c pin=%u pull_up=%c": 10},
		"responses": {"twin b=%c": 11, "state air=%hi faults=%c is=%c": 12},
		"output": {"air=%hi, and %c": 13}, "enumerations": {"pin": {"PA0": 0}}}`
	acmeFile = `version: 2
named: {Mode: {values: {Dry: 0, Store: 1, Very Dry: 2, "7": 3}}}
types: {config_counter.pull_up: uint32}
messages:
  heat: {params: {target: {unit: °C, scale: 0.01}}}
  gain: {params: {by: {scale: 0.25}}}
  mode: {params: {is: {named: Mode}}}
  beep: {params: {ms: {unit: ms}}}
  tag: {params: {is: {named: Mode}}}
  twin: [{params: {a: bool}}, {params: {b: bool}}]
  feed: {params: {rate: {unit: mm per second, scale: 10}}}
  "air=%hi, and %c": {params: {air: {unit: °C, scale: 0.1}, arg1: {named: Mode}}}
  state: {params: {air: {unit: °C, scale: 0.1}, faults: {flags: {Door: 1, Sensor: 4}}, is: {named: Mode}}}
`
)

func acme(t testing.TB) *Firmware {
	t.Helper()
	path := filepath.Join(t.TempDir(), "kgen.yaml")
	if err := os.WriteFile(path, []byte(acmeFile), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	dict, err := parse.Parse([]byte(acmeDictionary))
	if err != nil {
		t.Fatal(err)
	}
	if unfit := file.Check(t.Context(), dict); unfit != nil {
		t.Fatal(unfit)
	}
	return file.For(dict)
}

func TestValuesAreReadAsWhatTheyMean(t *testing.T) {
	firmware := acme(t)
	for text, want := range map[string]string{
		"heat target=55":                           "heat target=55",
		"heat target=0x1C":                         "heat target=28",
		"heat target=55°C":                         "heat target=5500",
		"\theat\ttarget=0.29 °C ":                  "heat target=29",
		"heat target=55.557C":                      "heat target=5556",
		"heat target=655.35°C":                     "heat target=65535",
		"gain by=-1.5x":                            "gain by=-6",
		"gain by=0x":                               "gain by=0",
		"feed rate=250 mm per second":              "feed rate=25",
		"beep ms=20ms":                             "beep ms=20",
		"mode is=Very Dry":                         "mode is=2",
		"mode is=7":                                "mode is=7",
		`tag text=b' is=Dry \'' is=Store`:          `tag text=b" is=Dry '" is=1`,
		"twin b=true":                              "twin b=1",
		"state is=Dry faults=Door|0x10 air=010":    "state air=10 faults=17 is=0",
		"config_endstop oid=0 pull_up=Up pin=PA0":  "config_endstop oid=0 pin=PA0 pull_up=1",
		"state air=1 faults=Door | Sensor is=0b01": "state air=1 faults=5 is=1",
	} {
		if got, err := firmware.Parse(text); err != nil || got.String() != want {
			t.Errorf("%q: got %v and %v, want %s", text, got, err, want)
		}
	}
}

func TestABadValueSaysWhatWouldDo(t *testing.T) {
	firmware := acme(t)
	for text, want := range map[string]string{
		"heat target=55.5":                        "write target=55.5°C, or the number on the wire, target=5550",
		"heat target=55.0":                        "has no unit",
		"gain by=1.5":                             "write by=1.5x, or the number on the wire, by=6",
		"heat target=655.36°C":                    "is outside 0°C to 655.35°C",
		"heat target=-1°C":                        "is outside",
		"heat target=Inf°C":                       "is outside",
		"heat target=NaN°C":                       "such as target=2°C",
		"heat target=130°F":                       "such as target=2°C",
		"heat target=55,5°C":                      "such as target=2°C",
		"heat target=":                            "such as target=2°C",
		"beep ms=1.5ms":                           "only whole numbers",
		"config_counter oid=0 pin=PA0 pull_up=Up": "is not a 32-bit integer",
		"mode is=store":                           `did you mean "Store"`,
		"mode is=Dry fast=1":                      `unknown parameter "fast"`,
		"mode is=Dry is=Dry":                      "given twice",
		"state faults=Door| air=1 is=0":           "the names are Door, Sensor",
		"state faults=Door is=Dry":                "air is missing",
		"state air=0 is=0 faults=1|0x100000000":   "is not a 32-bit integer",
		"hat target=1°C":                          `did you mean "heat"`,
		"":                                        "empty line",
	} {
		if _, err := firmware.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestARemarkReadsBackAsTheSameNumbers(t *testing.T) {
	firmware := acme(t)
	for air := -32768; air < 32768; air += 257 {
		text := fmt.Sprintf("state air=%d faults=%d is=1", air, uint8(air)|1)
		m, err := firmware.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := firmware.Parse("state " + firmware.Remark(m)); err != nil || again.String() != text {
			t.Fatalf("%s has the remark %q, which gives %v and %v", text, firmware.Remark(m), again, err)
		}
	}
}

func TestTheValuesOfAnOutputLineHaveTheirRemark(t *testing.T) {
	firmware := acme(t)
	var line codec.Untyped
	if _, err := line.Decode([]byte{13, 25, 1}, firmware.binding); err != nil {
		t.Fatal(err)
	}
	if got, want := firmware.Remark(line), "air=2.5°C arg1=Store"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzWhatIsReadPrintsAsNumbers(f *testing.F) {
	firmware := acme(f)
	f.Add(`tag text=b'a=\'' is=Very Dry`)
	f.Add("state air=-2.5 °C faults=Door|2 is=Dry")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := firmware.Parse(text); err == nil {
			if again, err := firmware.binding.Parse(m.String()); err != nil || again.String() != m.String() {
				t.Errorf("%q prints as %v, which gives %v and %v", text, m, again, err)
			}
		}
	})
}
