package gen_test

import (
	"bytes"
	"go/types"
	"maps"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

// meaningOptions returns the options of an SDK with these meanings.
func meaningOptions(t *testing.T, yaml string) gen.Options {
	t.Helper()
	meanings, err := gen.ParseMeanings("kgen.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	return gen.Options{Package: "sdk", Meanings: meanings}
}

func acmeOptions(t *testing.T) gen.Options {
	t.Helper()
	yaml, err := os.ReadFile("testdata/acme.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return meaningOptions(t, string(yaml))
}

// addVendorSDKs adds the vendor's SDKs that testdata/program imports.
func (m module) addVendorSDKs() {
	m.Helper()
	t := m.T
	acme, opts := testDictionary(t, "acme"), acmeOptions(t)
	m.addSDK("acme", opts, acme)

	newer := mustParse(t, bytes.Replace(acme.JSON, []byte("heater_pin=%u"), []byte("heater_pin=%u idle_ticks=%u"), 1))
	opts.Only = []string{"config_acme", "acme_set"}
	opts.Rename = map[string]string{"config_acme": "SetUp", "object chamber": "Box", "acme_set.target": "Celsius"}
	m.addSDK("union", opts, acme, newer)
}

func TestMistakesOfMeaningDoNotCompile(t *testing.T) {
	files := generate(t, gen.Options{Only: []string{"queue_*", "config_*"}}, sim.DefaultDictionary())
	for expression, want := range map[string]string{
		"QueueDigitalOut{OID: heater, Clock: clock.In(time.Second), OnTicks: 1}": "",
		"QueueDigitalOut{OnTicks: clock.Span(time.Second)}":                      "",
		"QueueStep{OID: Stepper(mcu.Object(heater))}":                            "",

		"QueueStep{OID: heater}":                          "as Stepper value",
		"QueueStep{OID: 3}":                               "as Stepper value",
		"QueueStep{OID: Stepper(3)}":                      "cannot convert",
		"QueueDigitalOut{Clock: time.Second}":             "as mcu.Instant value",
		"QueueDigitalOut{Clock: clock.Span(time.Second)}": "as mcu.Instant value",
		"ConfigDigitalOut{MaxDuration: time.Second}":      "as mcu.Ticks value",
		"ConfigDigitalOut{MaxDuration: clock.In(0)}":      "as mcu.Ticks value",
	} {
		_, err := compileWith(t, files, `package sdk
			import ("time"; "github.com/kgen-project/kgen/runtime/mcu")
			func _(heater DigitalOut, clock mcu.Clock, _ time.Time) { _ = `+expression+` }`)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", expression, err, want)
		}
	}
}

func TestWithNoWordsTheNamingHabitsDecide(t *testing.T) {
	pkg := compile(t, generate(t, gen.Options{}, mustParse(t, []byte(`{
		"commands": {"config_pump oid=%c": 1, "config_valve oid=%c pump_oid=%c bus_oid=%c": 2,
			"pump_run oid=%c clock=%u rest_ticks=%hu": 3},
		"responses": {"valve clock=%u rest_ticks=%u": 4}}`))))
	short := func(p *types.Package) string { return strings.TrimPrefix(p.Name(), "sdk") }
	for name, want := range map[string]string{
		"ConfigValve": "struct{OID ValveObject; PumpOID Pump; BusOID mcu.Object}",
		"PumpRun":     "struct{OID mcu.Object; Clock mcu.Instant; RestTicks mcu.Ticks}",
		"Valve":       "struct{Clock uint32; RestTicks uint32}",
	} {
		if got := types.TypeString(pkg.Scope().Lookup(name).Type().Underlying(), short); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
	if acts, _, _ := types.LookupFieldOrMethod(pkg.Scope().Lookup("PumpRun").Type(), false, pkg, "ActsAt"); acts != nil {
		t.Error("an instant that is known only by its name schedules its command")
	}
}

func TestAVendorsFactsReachTheRuntime(t *testing.T) {
	index := strings.Join(strings.Fields(string(generate(t, acmeOptions(t), testDictionary(t, "acme"))["index.gen.go"])), " ")
	for _, want := range []string{`"acme_query oid=%c", InShutdown: true`, `start=%u", MoveQueue: true`, "ReplyBytes: 12"} {
		if !strings.Contains(index, want) {
			t.Errorf("the declarations lack %s", want)
		}
	}
}

func TestAnotherBuildOfAVendorsFirmwareGivesTheSameBytes(t *testing.T) {
	acme := testDictionary(t, "acme")
	want, got := generate(t, acmeOptions(t), acme), generate(t, acmeOptions(t), rebuilt(t, acme))
	if !maps.EqualFunc(got, want, bytes.Equal) {
		t.Error(cmp.Diff(want, got))
	}
}

func TestAppendingEveryCorpusSourceChangesNothing(t *testing.T) {
	skipIfHurried(t)
	var dicts []*parse.Dictionary
	for _, name := range testenv.Dictionaries(t) {
		dicts = append(dicts, mustParse(t, testenv.Dictionary(t, name)))
	}
	first := mustParse(t, testenv.Dictionary(t, "klipper-v0.10.0-linux"))
	all := generate(t, gen.Options{}, append([]*parse.Dictionary{first}, dicts...)...)
	compile(t, all)
	if changes := gen.Changes(generate(t, gen.Options{}, first), all); len(changes) > 0 {
		t.Errorf("adding sources changed %v", changes)
	}
}

func TestASourceWithWiderValuesOrNewObjectsRetypesNothing(t *testing.T) {
	opts := meaningOptions(t, `
named: {Speed: {values: {Fast: 1}}}
messages: {run: {params: {mode: {values: {Dry: 0}}, speed: {named: Speed}}}}`)
	first := mustParse(t, []byte(`{"commands": {"run mode=%c speed=%c pump_oid=%c": 1}}`))
	second := mustParse(t, []byte(`{"commands": {"run mode=%hu speed=%i pump_oid=%c n=%c": 1, "config_pump oid=%c": 2}}`))
	both := generate(t, opts, first, second)
	if changes := gen.Changes(generate(t, opts, first), both); len(changes) > 0 {
		t.Errorf("adding a source changed %v", changes)
	}
	if _, err := compileWith(t, both, `package sdk
		var _ = RunB{Mode: RunBMode(65535), Speed: SpeedBFast - 70000, PumpOID: Pump{}}`); err != nil {
		t.Error(err)
	}
}

func TestAFormatThatAnEntryMissesSaysThatItHasNoScale(t *testing.T) {
	files := generate(t, meaningOptions(t, "messages: {heat: {params: {target: {scale: 0.01}, fan: bool}}}"),
		mustParse(t, []byte(`{"commands": {"heat target=%hu": 1}}`)),
		mustParse(t, []byte(`{"commands": {"heat target=%hu fan=%c": 1}}`)))
	if want := "with no scale, unlike that of [HeatB].\n\tTarget uint16"; !bytes.Contains(files["commands.gen.go"], []byte(want)) {
		t.Errorf("no %q in %s", want, files["commands.gen.go"])
	}
}

func TestAChangedScaleUnitOrValueIsAChange(t *testing.T) {
	dict := mustParse(t, []byte(`{"commands": {"heat target=%hi": 1}}`))
	sdk := func(target string) gen.Files {
		return generate(t, meaningOptions(t, "messages: {heat: {params: {target: {"+target+"}}}}"), dict)
	}
	changed := func(before, after string) []gen.Change { return []gen.Change{{"Heat.Target", before, after}} }
	for edit, want := range map[[2]string][]gen.Change{
		{"scale: 0.01, unit: °C", "scale: 0.1, unit: °C"}: changed("float64 in steps of 0.01 °C", "float64 in steps of 0.1 °C"),
		{"scale: 0.01, unit: °C", "scale: 0.01, unit: K"}: changed("float64 in steps of 0.01 °C", "float64 in steps of 0.01 K"),
		{"scale: 0.5", "scale: 2"}:                        changed("float64 in steps of 0.5", "float64 in steps of 2"),
		{"unit: mm", `unit: 'a "b"'`}:                     changed("int16 in mm", `int16 in a "b"`),
		{"unit: mm", "doc: Far."}:                         changed("int16 in mm", "int16"),
		{"values: {Off: -1}", "values: {Off: -2}"}:        {{"HeatTargetOff", "const HeatTarget = -1", "const HeatTarget = -2"}},

		{"scale: 0.01", "scale: 1e-2, unit: °C"}:              nil,
		{"unit: mm, doc: In use.", "unit: mm, doc: In view."}: nil,
	} {
		if diff := cmp.Diff(want, gen.Changes(sdk(edit[0]), sdk(edit[1]))); diff != "" {
			t.Errorf("from %s to %s: %s", edit[0], edit[1], diff)
		}
	}
}

func TestAMessagesWordsAreASentenceOfTheirOwnInItsMethodsComments(t *testing.T) {
	files := generate(t, meaningOptions(t, `
messages:
  config_table: {doc: "Sets up a table, which stands still. It needs a motor."}
  spin: {doc: "Spins a table!", query: speed}
  speed: The speed of a table.`),
		mustParse(t, []byte(`{"commands": {"config_table oid=%c": 1, "spin": 2}, "responses": {"speed": 3}}`)))
	source := strings.ReplaceAll(string(files["commands.gen.go"])+string(files["responses.gen.go"]), "\n// ", " ")
	for _, want := range []string{
		"AddTable returns a new [Table], made by [ConfigTable]. That command sets up a table, which stands still. The call sets",
		"SendConfigTable sends [ConfigTable]. That command sets up a table, which stands still. The call returns",
		"Spin sends [Spin]. That command spins a table! The call waits for the answer, [Speed].",
		"OnSpeed subscribes to [Speed]. That response is the speed of a table. The handler gets",
	} {
		if !strings.Contains(source, want) {
			t.Errorf("no comment says: %s", want)
		}
	}
}

func TestAnObjectYieldsItsNameToASet(t *testing.T) {
	files := generate(t, meaningOptions(t, "{named: {Fan: {values: {Slow: 1}}}, messages: {config_fan: {params: {speed: {named: Fan}}}}}"),
		mustParse(t, []byte(`{"commands": {"config_fan oid=%c speed=%c": 1}}`)))
	if _, err := compileWith(t, files, "package sdk; var _ = ConfigFan{OID: FanObject{}, Speed: FanSlow}"); err != nil {
		t.Error(err)
	}
}

func TestNamesThatCollideWithObjectsCompile(t *testing.T) {
	draw := rapid.Custom(func(t *rapid.T) *parse.Dictionary {
		return dictionaryOfWords(t, "config", "config_x", "x", "oid", "add_x", "object", "ticks", "acts_at", "math", "n", "decl")
	})
	for seed := range 40 {
		compile(t, generate(t, gen.Options{}, draw.Example(2*seed), draw.Example(2*seed+1)))
	}
}

func TestAVendorsWordsStayWords(t *testing.T) {
	const words = `"*/ a\n\n+build ignore\n\ngo:generate x\r//go:embed \u202e\ufeff\0\n\n line a.go:1\n- item\n\n%d"`
	opts := meaningOptions(t, strings.ReplaceAll(`
messages:
  config_x: {doc: WORDS, params: {a: {doc: WORDS, unit: WORDS, scale: 1e-30}, b: {values: {WORDS: {value: 1, doc: WORDS}}}}}
objects: {x: WORDS}
constants: {A: WORDS}
enumerations: {pin: WORDS}`, "WORDS", words))
	opts.Doc = "\n+build ignore\n"
	compile(t, generate(t, opts, mustParse(t, []byte(
		`{"commands": {"config_x oid=%c a=%c b=%c": 1}, "config": {"A": 1}, "enumerations": {"pin": {"P": 0}}}`))))
}

func TestOptionsThatContradictAreRefused(t *testing.T) {
	both := acmeOptions(t)
	both.Types = map[string]string{"acme_set.target": "int16"}
	widths := meaningOptions(t, "messages: {acme_set: {params: {mode: {width: int16}}}}")
	widths.Types = map[string]string{"acme_set.mode": "uint32"}
	queries := acmeOptions(t)
	queries.Queries = map[string]gen.Query{"acme_query": {Response: "acme_state"}}
	unanswered := meaningOptions(t, "messages: {acme_query: {reply_size: 8}}")
	for want, opts := range map[string]gen.Options{
		`messages: "acme_query" has a reply_size but no response; add "query:" with its name`:             unanswered,
		`types: "acme_set.mode" also has a type under "messages"; give it "width: uint32" there instead`:  widths,
		`queries: "acme_query" also has a query under "messages"; keep one of the two`:                    queries,
		`types: "acme_set.target" also has a type under "messages"; give it "width: int16" there instead`: both,
	} {
		if _, err := gen.Generate([]gen.Source{{Dictionary: testDictionary(t, "acme")}}, opts); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// requireShortLines counts a tab as eight columns. Only a line with a format may be longer.
func requireShortLines(t *testing.T, sdk gen.Files) {
	t.Helper()
	for name, text := range sdk {
		for line := range strings.Lines(string(text)) {
			isFormat := strings.HasPrefix(line, "//\t") || strings.HasPrefix(line, "\tFormat: ")
			if utf8.RuneCountInString(line)+7*strings.Count(line, "\t")-1 > 120 && !isFormat {
				t.Errorf("%s: %s", name, line)
			}
		}
	}
}

func TestLinesAreWithin120Columns(t *testing.T) {
	dict, err := meaning.Dictionary("kalico")
	if err != nil {
		t.Fatal(err)
	}
	requireShortLines(t, generate(t, gen.Options{}, dict))
}

func TestLinesOfEachCorpusSDKAreWithin120Columns(t *testing.T) {
	skipIfHurried(t)
	t.Parallel()
	for _, name := range testenv.Dictionaries(t) {
		requireShortLines(t, corpusSDK(t, name))
	}
}
