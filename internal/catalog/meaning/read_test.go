package meaning

import (
	"fmt"
	"strings"
	"testing"
)

func resolveAll(text string) error {
	vendor, err := Parse("kgen.yaml", []byte(text))
	if err != nil {
		return err
	}
	dict := dictionary(acme...)
	r, err := NewResolver(vendor, dict)
	if err == nil {
		for _, m := range dict.Messages {
			r.Message(dict, m)
		}
	}
	return err
}

func TestEveryMistakeHasItsLineAndItsFix(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"messages:", "mesages:", `2: unknown key "mesages"; did you mean "messages"?`},
		{"  acme_set:", "  acme_st:", `4: messages: the firmware has no message "acme_st"; did you mean "acme_set"?`},
		{"    params:\n      oid", "    parms:\n      oid", `6: unknown key "parms"; did you mean "params"?`},
		{"fan_on:", "fanon:", `9: acme_set has no parameter "fanon"; did you mean "fan_on"?`},
		{"fan_on: bool", "fan_on: boool", `9: acme_set: fan_on: type: "boool" is unknown; did you mean "bool"?`},
		{"fan_on: bool", "fan_on: uint16", `9: acme_set: fan_on: a width is written {width: uint16}`},
		{"fan_on: bool", "fan_on: scale 0.5", `9: acme_set: fan_on: "scale 0.5" is neither a type nor a sentence`},
		{"fan_on: bool", "fan_on: bool, The fan.", `9: acme_set: fan_on: "bool, The fan." is neither`},
		{"serial: text", "serial: text\n---\nmessages: {}", `17: a second document starts here`},
		{"fan_on: bool", "fan_on: {values: {Null: 0}}", `9: acme_set: fan_on: values: to YAML, Null is no name; put it in`},
		{"fan_on: bool", "fan_on: {values: {A: +0400}}", `9: acme_set: fan_on is %c: "A" is 400, outside`},
		{"fan_on: bool", "fan_on: {values: {A: 0_400}}", `9: acme_set: fan_on is %c: "A" is 400, outside`},
		{"fan_on: bool", "fan_on: [bool]", `9: acme_set: fan_on: want "key: value" lines, got a list`},
		{"fan_on: bool", "fan_on: text", `9: acme_set: fan_on is %c: only a buffer can be text`},
		{"fan_on: bool", "fan_on: instant", `9: acme_set: fan_on is %c: an instant takes 32 bits; declare it as %u`},
		{"fan_on: bool", "fan_on: {type: bool, scale: 2}", `9: acme_set: fan_on: "type" and "scale" each give`},
		{"fan_on: bool", "fan_on: {width: uint9}", `9: acme_set: fan_on: width: "uint9" is unknown; did you mean "uint8"?`},
		{"fan_on: bool", "fan_on: {named: Pul}",
			`9: acme_set: fan_on: there is no set "Pul" under "named:"; did you mean "Pull"?`},
		{"fan_on: bool", "fan_on: {named: Pull}", `9: acme_set: fan_on is %c: "Down" is -1, outside 0 to 255`},
		{"fan_on: bool", "mode: bool", `10: "mode" is given twice; the first is on line 9`},
		{"serial: text", "serial: {claims: pin}", `16: acme_state: serial: only a command's integer can claim`},
		{"serial: text", "serial: bool", `16: acme_state: serial is %*s: a buffer can be text, but not bool`},
		{"serial: text", "serial: {width: int32}", `16: acme_state: serial is %*s: a buffer has no width`},
		{"object: chamber", "object: chamberr",
			`7: acme_set: oid: no command creates a "chamberr"; did you mean "chamber"?`},
		{"creates: chamber", "creates: my chamber", `3: config_acme: creates: want a kind of object such as digital_out`},
		{"creates: chamber", "creates: any", `3: config_acme: creates: "any" stands for every kind`},
		{"creates: chamber", "creates: chamber, params: {oid: bool}",
			`3: config_acme: oid: this is the chamber that the command creates`},
		{"a chamber.,", "a chamber, with a fan.,", `3: config_acme: within { }, put a doc that has a comma in quotes`},
		{"scale: 0.01", "scale: 0", `8: acme_set: target: scale: want what one count is worth`},
		{"scale: 0.01", "scale: .nan", `8: acme_set: target: scale: want what one count is worth`},
		{"scale: 0.01", "scale: Inf", `8: acme_set: target: scale: want what one count is worth`},
		{"scale: 0.01", "scale: 1/100", `8: acme_set: target: scale: want what one count is worth`},
		{"Store: 010", "Store: 256", `10: acme_set: mode is %c: "Store" is 256, outside 0 to 255`},
		{"Store: 010", "Store: 1.5", `10: acme_set: mode: values: Store: want a whole number`},
		{"Store: 010", "Store",
			`10: acme_set: mode: values: Store: want a whole number from -2147483648 to 4294967295, got nothing`},
		{"{Dry: 0, Store: 010}", "{}", `10: acme_set: mode: values: give at least one name`},
		{"{Dry: 0, Store: 010}", "{0: Dry}", `10: acme_set: mode: values: write the name first, as in {Dry: 0}`},
		{"Door: 1", "Door: 0", `15: acme_state: faults: flags: Door: want the mask`},
		{"response: acme_state", "response: acme_stat",
			`12: acme_get: query: the firmware has no response "acme_stat"; did you mean "acme_state"?`},
		{"response: acme_state, ", "", `12: acme_get: query: add "response:"`},
		{"reply_size: 8", "reply_size: len", `12: acme_get has no parameter "len"; the parameters are oid`},
		{"in_shutdown: true", "in_shutdown: maybe", `12: acme_get: in_shutdown: want true or false, got "maybe"`},
		{"in_shutdown: true", "kind: response", `12: messages: the firmware has no response "acme_get"`},
		{"  acme_state:\n", "  acme_state:\n    in_shutdown: true\n", `13: acme_state is no command`},
		{"\nmessages:", "named: {Mode: {doc: A mode.}}\nmessages:", `1: named: Mode: give either "values:" or "flags:"`},
		{"\nmessages:", "named: {Mode: {values: {Dry: 0}}}\nmessages:", `1: named: no parameter has Mode; give one`},
		{"      faults:", "      oid: {width: int16}\n      faults:",
			`15: acme_state: oid is %c: that width does not suit its type, object`},
		{"\nmessages:", "objects: {chambr: A box.}\nmessages:",
			`1: objects: no command creates a "chambr"; did you mean "chamber"?`},
		{"\nmessages:", "constants: {ACME_MIN: A limit.}\nmessages:",
			`1: constants: the firmware has no constant "ACME_MIN"; did you mean "ACME_MAX"?`},
	} {
		if !strings.Contains(acmeYAML, c.old) {
			t.Fatalf("the file has no %q", c.old)
		}
		err := resolveAll(strings.Replace(acmeYAML, c.old, c.new, 1))
		if err == nil || !strings.HasPrefix(err.Error(), "kgen.yaml:"+c.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s:\ngot  %v\nwant %s", c.new, err, c.want)
		}
	}
}

func TestAliasesCannotMakeASmallFileEndless(t *testing.T) {
	keys := func(first, others string) string {
		text := "{k: " + first
		for i := range 300 {
			text += fmt.Sprintf(", k%d: %s", i, others)
		}
		return text + "}"
	}
	long := strings.Repeat("a", 16<<10+1)
	for _, c := range []struct{ messages, want string }{
		{keys("&m [&e {params: "+keys("", "")+"}, *e, *e]", "*m"), "limit of 524288 keys"},
		{"{m: {params: " + keys("&p {values: "+keys("1", "1")+"}", "*p") + "}}", "limit of 16384 named values"},
		{"{m: [&e {}" + strings.Repeat(", *e", 64) + "]}", "65 entries are over the limit of 64"},
		{"{m: {doc: " + long + "}}", "m: doc: 16385 bytes are over the limit of 16384"},
		{"{m: {params: {p: {unit: " + long + "}}}}", "m: p: unit: 16385 bytes are over"},
		{"{m: {params: {p: {values: {? " + long + ": 1}}}}}", "m: p: values: 16385 bytes are over"},
		{strings.Repeat(" ", 4<<20), "over the limit of 4 MiB"},
	} {
		if _, err := Parse("kgen.yaml", []byte("messages: "+c.messages)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func FuzzEntries(f *testing.F) {
	f.Add(acmeYAML)
	f.Add("named: {M: {values: {A: -1}}}\nmessages: {acme_set: [&a {params: {mode: {named: M, width: int16}}}, *a]}")
	f.Add("messages: &a {acme_get: *a, config_acme: {creates: x, version: 3, params: {oid: , pin: span}}}")
	f.Fuzz(func(t *testing.T, text string) {
		if err := resolveAll(text); err != nil && !strings.HasPrefix(err.Error(), "kgen.yaml:") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}

func TestAWidthMustSuitATypeThatIsGivenElsewhere(t *testing.T) {
	dict := dictionary("config_endstop oid=%c pin=%c pull_up=%c", "go clock=%u n=%hu")
	for _, entry := range []string{
		"config_endstop: {params: {pull_up: {width: uint8}}}",
		"go: {params: {clock: {width: uint16}}}",
		"go: [params: {n: {values: {A: 300}, width: uint16}}, params: {n: {width: uint8}}]",
	} {
		_, err := NewResolver(must(Parse("kgen.yaml", []byte("messages: {"+entry+"}"))), dict)
		if err == nil || !strings.Contains(err.Error(), "that width does not suit its type") {
			t.Errorf("%s: got %v", entry, err)
		}
	}
}
