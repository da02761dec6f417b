package gen_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/parse"
)

// Version 1 of the SDK had no objects, sets or methods ActsAt, so its kgen.yaml may give their names away.
func TestARenameComesBeforeTheNamesThatKgenDerives(t *testing.T) {
	first := mustParse(t, []byte(`{"commands": {"config_stepper oid=%c": 1, "config_endstop oid=%c pin=%u pull_up=%c": 2,
		"queue_digital_out oid=%c clock=%u on_ticks=%u": 3}}`))
	later := mustParse(t, []byte(`{"commands": {"motor_move n=%u": 1, "motor_pull n=%u": 2, "motor_up n=%u": 3}}`))
	sdk := generate(t, gen.Options{Rename: map[string]string{
		"motor_move": "Stepper", "motor_pull": "Pull", "config_endstop.oid": "Endstop",
		"queue_digital_out.clock": "ActsAt", "motor_up.n": "ActsAt",
	}}, first, later)
	compile(t, sdk)
	for file, wants := range map[string][]string{
		"commands.gen.go": {"type Stepper struct", "type Pull struct", "\tActsAt mcu.Instant", "\tActsAt uint32", "c.rt.ActingAt(m.ActsAt)",
			"ActsAt_() mcu.Instant { return m.ActsAt }"},
		"objects.gen.go": {"type StepperObject mcu.Object", "type Endstop mcu.Object"},
	} {
		for _, want := range wants {
			if !strings.Contains(string(sdk[file]), want) {
				t.Errorf("%s lacks %q", file, want)
			}
		}
	}

	sdk = generate(t, gen.Options{Rename: map[string]string{"motor_up": "PullUp"}}, first, later)
	if compile(t, sdk); !strings.Contains(string(sdk["commands.gen.go"]), "type PullUp struct") {
		t.Error("the constant PullUp has kept its name")
	}
}

var unitTag = regexp.MustCompile(" +`unit:.*`")

// An SDK that has no tags says its units in its comments.
func TestAChangedUnitIsAChangeAlsoFromAnSDKWithNoTags(t *testing.T) {
	dict, err := parse.Parse([]byte(`{"commands": {"heat target=%hi": 1}}`))
	if err != nil {
		t.Fatal(err)
	}
	sdk := func(param string) gen.Files {
		return generate(t, meaningOptions(t, "messages: {heat: {params: {target: {"+param+"}}}}"), dict)
	}
	long := "doc: " + strings.Repeat("In it goes. ", 7)
	for _, c := range []struct{ was, is, want string }{
		{"unit: °C, scale: 0.01", "unit: K, scale: 0.01", "float64 in steps of 0.01 °C"},
		{"unit: rpm", "unit: Hz", "int16 in rpm"},
		{"unit: rpm", "doc: The speed.", "int16 in rpm"},
		{"unit: cu. in. per s, " + long, "unit: litres, " + long, "int16 in cu. in. per s"},
		{"unit: rpm, doc: no full stop", "unit: Hz", "int16 in rpm"},
		{"unit: rpm", "unit: rpm, " + long, ""},
		{"unit: °C, scale: 0.01", "unit: °C, scale: 0.01, doc: Hot.", ""},
		{"scale: 0.01", "unit: °C, scale: 0.01", ""},
		{"doc: The speed.", "unit: rpm", ""},
	} {
		released := sdk(c.was)
		released["commands.gen.go"] = unitTag.ReplaceAll(released["commands.gen.go"], nil)
		got := ""
		for _, change := range gen.Changes(released, sdk(c.is)) {
			got += change.Before
		}
		if got != c.want {
			t.Errorf("from {%s} to {%s}: the change is from %q, want %q", c.was, c.is, got, c.want)
		}
	}
}
