package parse_test

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
)

// One small firmware, in each of the three layouts.
const (
	listLayout = `{"commands": [1, 2], "responses": [0, 3], "version": "v1", "config": {"CLOCK_FREQ": "8000000"},
		"static_strings": ["first", "second"],
		"messages": {"0": "halt static_string_id=%hu", "1": "step oid=%c add=%hi", "2": "say text=%*s n=%i", "3": "#empty", "4": "%u%% of %s"}}`
	mapLayout = `{"commands": [1, 2], "responses": [0], "version": "v1", "config": {"CLOCK_FREQ": "8000000"},
		"static_strings": {"0": "first", "1": "second"},
		"messages": {"0": "halt static_string_id=%hu", "1": "step oid=%c add=%hi", "2": "say text=%*s n=%i", "4": "%u%% of %s"}}`
	current = `{"commands": {"step oid=%c add=%hi": 1, "say text=%*s n=%i": 2}, "responses": {"halt static_string_id=%hu": 0},
		"output": {"%u%% of %s": 4}, "enumerations": {"static_string_id": {"first": 0, "second": 1}},
		"version": "v1", "config": {"CLOCK_FREQ": 8000000}, "vendor": {"note": "é"}}`
)

func mustParse(t *testing.T, text string) *parse.Dictionary {
	t.Helper()
	dict, err := parse.Parse([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return dict
}

func TestEveryLayoutGivesOneModel(t *testing.T) {
	for _, text := range []string{listLayout, mapLayout, current} {
		dict := mustParse(t, text)
		reasons := dict.Enumeration(parse.StaticStrings)
		want := []*parse.Message{
			{Kind: parse.Command, ID: 2, Name: "say", Format: "say text=%*s n=%i", Params: []parse.Param{{Name: "text", Type: parse.Buffer}, {Name: "n", Type: parse.Int32}}},
			{Kind: parse.Command, ID: 1, Name: "step", Format: "step oid=%c add=%hi", Params: []parse.Param{{Name: "oid", Type: parse.Uint8}, {Name: "add", Type: parse.Int16}}},
			{Kind: parse.Response, Name: "halt", Format: "halt static_string_id=%hu", Params: []parse.Param{{Name: "static_string_id", Type: parse.Uint16, Enum: reasons}}},
			{Kind: parse.Output, ID: 4, Name: "%u%% of %s", Format: "%u%% of %s", Params: []parse.Param{{Type: parse.Uint32}, {Type: parse.Buffer}}, Literals: []string{"", "% of ", ""}},
		}
		if diff := cmp.Diff(want, dict.Messages, cmp.Comparer(func(a, b *parse.Enumeration) bool { return a == b })); diff != "" {
			t.Error(diff)
		}
		name, _ := reasons.NameOf(1)
		if frequency, _ := dict.Int("CLOCK_FREQ"); name != "second" || frequency != 8e6 || dict.Version != "v1" || string(dict.JSON) != text {
			t.Errorf("got %q, %d, %q and %s", name, frequency, dict.Version, dict.JSON)
		}
	}
}

func TestIDsAreSigned(t *testing.T) {
	dict := mustParse(t, `{"commands": {"a": -32, "b": 223, "c": 224, "d": -4000}}`)
	for id, name := range map[int32]string{-32: "a", 223: "b", 224: "c", -4000: "d"} {
		if m := dict.ByID(id); m == nil || m != dict.Lookup(parse.Command, name) || dict.ByID(-id) != nil {
			t.Errorf("id %d is %v", id, m)
		}
	}
}

func TestEnumerations(t *testing.T) {
	dict := mustParse(t, `{"commands": {"c pin=%c step_pin=%c spin=%c spi_bus=%u i2c_bus=%u x_spi_bus=%u data_pin=%*s": 1}, "enumerations": {
		"pin": {"PB14": [30, 2], "P0.0": [0, 11], "chip": [70000, 2], "ALIAS": 31, "z": 1}, "bus": {}, "spi_bus": {}}}`)
	var applied []string
	for _, p := range dict.Messages[0].Params {
		if applied = append(applied, ""); p.Enum != nil {
			applied[len(applied)-1] = p.Enum.Name
		}
	}
	if want := []string{"pin", "pin", "", "spi_bus", "bus", "spi_bus", ""}; !slices.Equal(applied, want) {
		t.Errorf("the parameters have %q, want %q", applied, want)
	}
	pins := dict.Enumeration("pin")
	for name, want := range map[string]uint32{"PB14": 30, "PB15": 31, "P0.10": 10, "chip1": 70001} {
		got, _ := pins.Value(name)
		if back, _ := pins.NameOf(want); got != want || back != name {
			t.Errorf("%s is %d, and %d is %s", name, got, want, back)
		}
	}
	_, past := pins.Value("PB16")
	if shared, _ := pins.NameOf(1); past || shared != "z" || len(slices.Collect(pins.Names())) != 17 {
		t.Errorf("got %q, with 1 called %q", slices.Collect(pins.Names()), shared)
	}
}

func TestOldStaticStringsMayRepeat(t *testing.T) {
	reasons := mustParse(t, `{"commands": [], "static_strings": {"9": "same", "2": "same"}}`).Enumeration(parse.StaticStrings)
	value, _ := reasons.Value("same")
	if name, _ := reasons.NameOf(9); value != 2 || name != "same" {
		t.Errorf("got %d and %q", value, name)
	}
}

func TestConstantsTellAbsentFromZero(t *testing.T) {
	dict := mustParse(t, `{"commands": {}, "config": {"ZERO": 0, "NEGATIVE": -1, "FLOAT": "0.25", "BIG": 1e9, "TEXT": "nan"}}`)
	for name, want := range map[string]string{
		"ZERO": "0 true 0 true", "NEGATIVE": "-1 true -1 true", "FLOAT": "0 false 0.25 true",
		"BIG": "1000000000 true 1e+09 true", "TEXT": "0 false 0 false", "ABSENT": "0 false 0 false",
	} {
		if got := fmt.Sprint(dict.Int(name)) + " " + fmt.Sprint(dict.Float(name)); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func wantError(t *testing.T, text, want string) error {
	t.Helper()
	_, err := parse.Parse([]byte(text))
	if err == nil || !strings.Contains(err.Error(), want) || strings.ContainsAny(err.Error(), "\n\x1b") {
		t.Errorf("%.100q gave %v, want %s on one line", text, err, want)
	}
	return err
}

func TestInconsistencyIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		`{"commands": {"a": 1}, "responses": {"b": 1}}`:                    `id 1 is used twice: by command "a" and by response "b"`,
		`{"commands": {"a": 1, "a": 2}}`:                                   `"a" is given twice`,
		`{"commands": {"a x=%c": 1, "a x=%u": 2}}`:                         `"a" is declared twice`,
		`{"commands": {"a x=%f": 1}}`:                                      `"a x=%f": parameter x has the unknown type`,
		`{"commands": {"a x=%cc": 1}}`:                                     "unknown type",
		`{"commands": {"a x=%c x=%u": 1}}`:                                 "parameter x is repeated",
		`{"commands": {"a x": 1}}`:                                         "name=%type",
		`{"commands": {"x=%c": 1}}`:                                        "no name",
		`{"commands": {"a\u001b[2J": 1}}`:                                  "not printable",
		`{"commands": {"a": 1.5}}`:                                         `id of command "a"`,
		`{"commands": {"a": 4294967297}}`:                                  `id of command "a"`,
		`{"commands": {}, "output": {"100%": 1}}`:                          `output "100%": unknown type`,
		`{"commands": [7], "messages": {}}`:                                "command 7 has no format",
		`{"commands": [7], "responses": [7], "messages": {"7": "a"}}`:      "both a command and a response",
		`{"commands": 3}`:                                                  "commands: want a JSON object",
		`{"commands": {}, "enumerations": {"e": {"P0": [0, 2], "P1": 5}}}`: `"P1" is both 1 and 5`,
		`{"commands": {}, "enumerations": {"e": {"P0": [0, -1]}}}`:         `entry "P0"`,
		`{"commands": {}, "enumerations": {"e": {"P0": [4294967295, 2]}}}`: "do not fit 32 bits",
		`{"commands": {}, "enumerations": {"e": {"P0": [1]}}}`:             "[start, count]",
		`{"commands": {"a": 1`:                                             "cut off",
		"{\"commands\": {}\n,}":                                            "line 2",
		`{"commands": {}} {}`:                                              "other text follows",
	} {
		_ = wantError(t, text, want)
	}
}

func TestLimitsAreNamed(t *testing.T) {
	messages := func(n int) string {
		var b strings.Builder
		for id := range n {
			fmt.Fprintf(&b, `,"m%d":%d`, id, id)
		}
		return `{"commands": {` + b.String()[1:] + "}}"
	}
	names := func(n int64) string {
		return fmt.Sprintf(`{"commands": {}, "enumerations": {"a": {"x": 0}, "b": {"P0": [0, %d]}}}`, n-1)
	}
	padded := func(n int) string { return `{"commands":{}}` + strings.Repeat(" ", n-15) }
	for _, text := range []string{messages(parse.MaxMessages), names(parse.MaxNames), padded(parse.MaxSize)} {
		mustParse(t, text)
	}
	for text, want := range map[string]string{
		messages(parse.MaxMessages + 1): "4,096 messages",
		names(parse.MaxNames + 1):       "262,144",
		names(1 << 62):                  "262,144",
		padded(parse.MaxSize + 1):       "4 MiB",
		string(compress(t, "zlib", bytes.Repeat([]byte(" "), 5<<20))): "4 MiB",
		`{"a":` + strings.Repeat("[", 1e5):                            "64 levels",
		strings.Repeat("[", 1e5):                                      "64 levels",
		`{"commands": {"` + strings.Repeat("a", 5000) + `": 1}}`:      "4096 bytes",
	} {
		if err := wantError(t, text, want); !errors.Is(err, parse.ErrLimit) {
			t.Errorf("%v is not ErrLimit", err)
		}
	}
}

func TestCorpusDictionariesParse(t *testing.T) {
	for _, name := range testenv.Dictionaries(t) {
		dict := mustParse(t, string(testenv.Dictionary(t, name)))
		if _, ok := dict.Int("CLOCK_FREQ"); !ok || dict.ByID(1) != dict.Lookup(parse.Command, "identify") || dict.ByID(1) == nil {
			t.Errorf("%s lacks its clock or identify", name)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{listLayout, mapLayout, current, `{"commands": {"a pin=%c": -1}, "enumerations": {"pin": {"P9": [3, 4]}}}`} {
		var compressed bytes.Buffer
		w := zlib.NewWriter(&compressed)
		if _, err := w.Write([]byte(text)); errors.Join(err, w.Close()) != nil {
			f.Fatal("cannot compress a seed")
		}
		f.Add([]byte(text))
		f.Add(compressed.Bytes())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		dict, err := parse.Parse(data)
		same := func(a, b *parse.Message) bool { return a.Kind == b.Kind && a.ID == b.ID && a.Format == b.Format }
		if sent, errSent := parse.FromMCU(data); errSent == nil && (err != nil || !slices.EqualFunc(sent.Messages, dict.Messages, same)) {
			t.Fatalf("from an MCU it is %+v, and from a file %+v, %v", sent, dict, err)
		}
		if err != nil {
			return
		}
		for _, m := range dict.Messages {
			if dict.ByID(m.ID) != m || dict.Lookup(m.Kind, m.Name) != m {
				t.Fatalf("%q cannot be found", m.Format)
			}
		}
		for _, e := range dict.Enumerations {
			for name := range e.Names() {
				value, known := e.Value(name)
				if _, named := e.NameOf(value); !known || !named {
					t.Fatalf("%q of %q cannot be found", name, e.Name)
				}
			}
		}
	})
}

func FuzzFormat(f *testing.F) {
	f.Add("queue_step  oid=%c\targ[0]=%.*s add=%hi", false)
	f.Add("%u%% of %s", true)
	f.Fuzz(func(t *testing.T, format string, output bool) {
		kind := parse.Command
		if output {
			kind = parse.Output
		}
		m, err := parse.Format(kind, format)
		if err != nil {
			return
		}
		again, err := parse.Format(kind, m.Format)
		if err != nil || !cmp.Equal(m, again) || output && len(m.Literals) != len(m.Params)+1 {
			t.Fatalf("%q gave %+v, and its own format %+v, %v", format, m, again, err)
		}
	})
}

func TestIdentifyIsImpliedUnlessItsNameOrIDIsTaken(t *testing.T) {
	const identify, response = "1 identify offset=%u count=%c", "0 identify_response offset=%u data=%.*s"
	for text, want := range map[string][]string{
		`{"commands": {"reset": 2}}`:                                     {identify, "2 reset", response},
		`{"messages": {"2": "reset"}, "commands": [2], "responses": []}`: {identify, "2 reset", response},
		`{"commands": {"identify offset=%u count=%u": 1}}`:               {"1 identify offset=%u count=%u", response},
		`{"commands": {"identify": 7}}`:                                  {"7 identify", response},
		`{"commands": {"reset": 1}, "output": {"hi": 0}}`:                {"1 reset", "0 hi"},
	} {
		dict, err := parse.Parse([]byte(text))
		if err != nil || string(dict.JSON) != text {
			t.Fatalf("%s: %v", text, err)
		}
		var got []string
		for _, m := range dict.Messages {
			got = append(got, fmt.Sprint(dict.ByID(m.ID).ID, " ", dict.Lookup(m.Kind, m.Name).Format))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}
