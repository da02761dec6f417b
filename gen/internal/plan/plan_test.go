package plan

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/parse"
)

// sources reads dictionaries, each with any label before its first brace.
func sources(t *testing.T, texts ...string) []Source {
	t.Helper()
	var list []Source
	for _, text := range texts {
		brace := strings.Index(text, "{")
		dict, err := parse.Parse([]byte(text[brace:]))
		if err != nil {
			t.Fatal(err)
		}
		list = append(list, Source{Dictionary: dict, Label: text[:brace]})
	}
	return list
}

var suffix = regexp.MustCompile(`_x[0-9a-f]{8}`)

// outline gives a line for each thing that is planned, with ~ for a suffix.
func outline(sdk *SDK) []string {
	var lines []string
	add := func(format string, args ...any) {
		lines = append(lines, suffix.ReplaceAllString(fmt.Sprintf(format, args...), "~"))
	}
	for _, m := range sdk.Messages {
		if m.Type == "IdentifyResponse" { // every dictionary has it
			continue
		}
		var fields []string
		for _, f := range m.Fields {
			fields = append(fields, f.Name+" "+f.GoType())
		}
		add("%s", strings.TrimSpace(m.Type+"{"+strings.Join(fields, ", ")+"} "+strings.TrimSpace(m.Enums+" "+m.Types)))
		for _, q := range m.Queries {
			add("%s() %s repeatable=%t late=%t", q.Method, q.Response.Type, q.Repeatable, q.Late)
		}
	}
	for _, e := range sdk.Enumerations {
		var members []string
		for _, m := range e.Members {
			members = append(members, m.Const)
		}
		add("%s%v", e.Type, members)
	}
	for _, c := range sdk.Constants {
		add("%s %s", c.Method, c.GoType)
	}
	return lines
}

const board = `{
	"config": {"GAIN": 2},
	"enumerations": {"pin": {"PA0": [0, 2]}, "spi_bus": {"spi1": 0}},
	"commands": {"get_clock": 1, "set_out pin=%u value=%c data=%s": 2, "status": 3},
	"responses": {"clock clock=%u": 4, "status": 5},
	"output": {"a/b n=%u": 6}}`

func TestPlans(t *testing.T) {
	for _, tt := range []struct {
		name    string
		sources []string
		opts    Options
		want    []string
	}{
		{
			name: "enumerations apply by name, and known wrong widths are widened",
			sources: []string{`{"commands": {"config_stepper step_pin=%c invert_step=%c": 1},
				"enumerations": {"pin": {"P0.9": [0, 2], "P0.10": 1, "gpio0": [2, 65]}, "static_string_id": {"Oops": 1}}}`},
			want: []string{"ConfigStepper{StepPin Pin, InvertStep int16} step_pin=pin invert_step=%hi", "Pin[PinP0_10 PinP0_9]", "StaticStringID[]"},
		},
		{
			name:    "static strings are an enumeration in the oldest layout",
			sources: []string{`{"messages": {"1": "shutdown static_string_id=%hu"}, "commands": [], "responses": [1], "static_strings": ["Oops"]}`},
			want:    []string{"Shutdown{StaticStringID StaticStringID} static_string_id=static_string_id", "StaticStringID[]"},
		},
		{
			name:    "output lines name their fields where they can",
			sources: []string{`{"commands": {}, "output": {"C %u": 1, "a=%u %s b = %i": 2, "x=%c x=%c": 3, "y %c arg0=%c": 4}}`},
			want: []string{
				"OutputC{Arg0 uint32}", "OutputAB{A uint32, Arg1 []byte, B int32}",
				"OutputXX{Arg0 uint8, Arg1 uint8}", "OutputYArg0{Arg0 uint8, Arg1 uint8}",
			},
		},
		{
			name: "every name in a collision gets a suffix",
			sources: []string{`{"commands": {"client": 1, "pin_out string=%c tick0=%c tick_0=%c ok=%c": 2, "status": 3},
				"responses": {"status": 4}, "output": {"I2C Timeout": 5, "i2c timeout": 6},
				"enumerations": {"pin": {"in": 0, "out": 1}}, "config": {"READ_BYTE": 1, "a": 1, "A": 1}}`},
			want: []string{
				"Client~{}", "PinOut~{String~ uint8, Tick0~ uint8, Tick0~ uint8, Ok uint8}", "Status~{}", "Status~{}",
				"OutputI2CTimeout~{}", "OutputI2CTimeout~{}", "Pin[PinIn PinOut~]", "A~ int64", "ReadByte~ int64", "A~ int64",
			},
		},
		{
			name:    "a query never has a name that a sender or subscriber could need",
			sources: []string{`{"commands": {"has": 1, "on_time": 2, "once": 3, "send_it": 4}, "responses": {"r": 5}}`},
			opts:    Options{Queries: map[string]Pairing{"has": {"r", true, false}, "on_time": {"r", false, true}, "once": {Response: "r"}, "send_it": {Response: "r"}}},
			want: []string{
				"Has{}", "Has~() R repeatable=true late=false", "OnTime{}", "OnTime~() R repeatable=false late=true",
				"Once{}", "Once() R repeatable=false late=false", "SendIt{}", "SendIt~() R repeatable=false late=false", "R{}",
			},
		},
		{
			name: "a format that fits no earlier one is a variant",
			sources: []string{
				`{"commands": {"move n=%hu": 1, "get_config": 2}, "responses": {"config a=%c b=%c": 3}, "config": {"GAIN": 1}}`,
				`wider{"commands": {"move n=%u": 1, "Move": 2, "home": 3}, "config": {"GAIN": "1.5", "gain": 1}}`,
				`v0.2{"commands": {"move n=%c": 1, "get_config": 2}, "responses": {"config b=%c a=%c": 3}}`,
				`again{"commands": {"move n=%c": 1}}`,
				`{"commands": {"move": 1}}`,
			},
			want: []string{
				"Move~{}", "GetConfig{}", "GetConfig() Config repeatable=true late=false", "GetConfigV0_2() ConfigV0_2 repeatable=true late=false",
				"Home{}", "Move{N uint16}", "MoveV0_2{N uint8}", "Move~{}", "Config{A uint8, B uint8}", "ConfigV0_2{B uint8, A uint8}",
				"Gain int64", "Gain~ int64",
			},
		},
		{
			name:    "a subset keeps its responses, its enumerations and the whole's names",
			sources: []string{board},
			opts:    Options{Only: []string{"get_*", "SetOut", "a*u"}},
			want: []string{
				"GetClock{}", "GetClock() Clock repeatable=true late=false", "SetOut{Pin Pin, Value uint8, Data []byte} pin=pin",
				"Clock{Clock mcu.Instant}", "OutputABN{N uint32}", "Pin[PinPA0 PinPA1]", "Gain int64",
			},
		},
		{
			name:    "a bare key renames the message, and not the object of the same name",
			sources: []string{`{"commands": {"config_fan oid=%c": 1, "config_pump oid=%c": 2}, "responses": {"fan": 3}}`},
			opts:    Options{Rename: map[string]string{"fan": "FanReport", "pump": "Compressor"}},
			want:    []string{"ConfigFan{OID Fan}", "ConfigPump{OID Compressor}", "FanReport{}"},
		},
		{
			name:    "renames and corrections apply",
			sources: []string{board, `b{"commands": {"set_out pin=%u": 1}}`},
			opts: Options{
				Rename: map[string]string{
					"set_out": "Write", "set_out.value": "Level", "command status": "Ask", "pin": "Pad", "spi_bus.spi1": "MainBus",
					"GAIN": "Factor", "a/b n=%u": "Count",
				},
				Types:   map[string]string{"set_out.value": "int32", "set_out.pin": "uint32", "GAIN": "float64"},
				Queries: map[string]Pairing{"get_clock": {Response: "clock"}},
			},
			want: []string{
				"GetClock{}", "GetClock() Clock repeatable=false late=false", "Write{Pin uint32, Level int32, Data []byte} value=%i",
				"WriteB{Pin uint32}", "Ask{}", "Clock{Clock mcu.Instant}", "Status{}", "Count{N uint32}", "Pad[PadPA0 PadPA1]", "SPIBus[MainBus]", "Factor float64",
			},
		},
	} {
		t.Run(tt.name, func(t *testing.T) {
			tt.opts.Package = "sdk"
			sdk, faults := Build(sources(t, tt.sources...), tt.opts)
			if diff := cmp.Diff(tt.want, outline(sdk)); diff != "" || len(faults) > 0 {
				t.Error(diff, faults)
			}
		})
	}
}

func TestARangeOf64NamesHasConstants(t *testing.T) {
	sdk, _ := Build(sources(t, `{"commands": {}, "enumerations": {"pin": {"P0": [0, 64]}}}`), Options{Package: "sdk"})
	if e := sdk.Enumerations[0]; len(e.Members) != 64 || e.Partial {
		t.Errorf("got %d constants", len(e.Members))
	}
}

func TestAConstantsTypeFollowsItsNameAndDigits(t *testing.T) {
	for c, want := range map[parse.Constant]string{
		{Name: "CLOCK_FREQ", Value: "16000000"}: "int64", {Name: "STEP_DELAY", Value: "-1"}: "int64", {Name: "NUM_PINS", Value: "40"}: "int64",
		{Name: "AMPS", Value: "0.0008"}: "float64", {Name: "AMPS", Value: "8e-05"}: "float64", {Name: "AMPS", Value: "1.0"}: "float64",
		{Name: "MCU", Value: "2040"}: "string", {Name: "RESERVE_PINS_led", Value: "25"}: "string", {Name: "LED_PIN", Value: "13"}: "string",
		{Name: "FW_VERSION", Value: "1.10"}: "string", {Name: "build_machine_uid", Value: "20240101"}: "string",
		{Name: "A", Value: "007"}: "string", {Name: "A", Value: "NaN"}: "string", {Name: "A", Value: "0x10"}: "string", {Name: "A", Value: ""}: "string",
		{Name: "A", Value: "12e3456"}: "string", {Name: "A", Value: "99999999999999999999"}: "string",
	} {
		if got := constantType(c); got != want {
			t.Errorf("%v is a %s, want %s", c, got, want)
		}
	}
}

func TestAnOptionThatCannotApplyIsAFault(t *testing.T) {
	only := func(pattern string) Options { return Options{Only: []string{pattern}} }
	rename := func(key, name string) Options { return Options{Rename: map[string]string{key: name}} }
	retype := func(key, name string) Options { return Options{Types: map[string]string{key: name}} }
	pair := func(key, name string) Options { return Options{Queries: map[string]Pairing{key: {Response: name}}} }
	for want, opts := range map[string]Options{
		`get_clok matches no message; did you mean "get_clock"?`: only("get_clok"),
		`sett_* matches no message; did you mean "set_*"?`:       only("sett_*"),
		`[a is not a pattern: it may hold *, ? and [a-z]`:        only("[a"),

		`set_out.valeu matches no message, parameter, enumeration or constant; did you mean "set_out.value"?`: rename("set_out.valeu", "V"),

		`status is ambiguous; write "command status" or "response status"`:       rename("status", "S"),
		`clock cannot be "my time": want an exported Go name, such as MyTime`:    rename("clock", "my time"),
		`clock cannot be Client: the SDK has that name for something else`:       rename("clock", "Client"),
		`clock cannot be SetOut: the SDK has that name for something else`:       rename("clock", "SetOut"),
		`set_out.data is a buffer; only the type of an integer can be corrected`: retype("set_out.data", "uint8"),

		`set_out.value cannot be "int": want uint8, uint16, int16, uint32 or int32`: retype("set_out.value", "int"),
		`GAIN cannot be "int": want int64, float64 or string`:                       retype("GAIN", "int"),
		`a/b n=%u.n is in an output line, whose types cannot be corrected`:          retype("a/b n=%u.n", "int32"),

		`statu matches no command; did you mean "status"?`:                               pair("statu", "status"),
		`status is paired with "clok", which matches no response; did you mean "clock"?`: pair("status", "clok"),
		`status is paired with "extra", but no source has both`:                          pair("status", "extra"),
	} {
		opts.Package = "sdk"
		_, faults := Build(sources(t, board, `{"commands": {"set_out value=%c": 1}, "responses": {"extra": 2}}`), opts)
		if len(faults) != 1 || faults[0].Key+" "+faults[0].Problem != want {
			t.Errorf("got %q, want %s", faults, want)
		}
	}
	for _, name := range []string{"", "my-sdk", "func", "_", "init", "sdk_test", "a\nb", "ｓｄｋ"} {
		if _, faults := Build(sources(t, board), Options{Package: name}); len(faults) != 1 {
			t.Errorf("package %q gave %v", name, faults)
		}
	}
}
