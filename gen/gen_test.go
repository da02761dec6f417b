package gen_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"go/types"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/sim"
)

func TestClientMethodsHaveTheDocumentedSignatures(t *testing.T) {
	pkg := compile(t, generate(t, gen.Options{}, sim.DefaultDictionary()))
	short := func(p *types.Package) string { return strings.TrimPrefix(p.Name(), "sdk") }
	for name, want := range map[string]string{
		"SendEmergencyStop": "func(ctx context.Context) error",
		"SendAllocateOIDs":  "func(ctx context.Context, m AllocateOIDs) error",
		"GetUptime":         "func(ctx context.Context) (r Uptime, err error)",
		"DebugPing":         "func(ctx context.Context, m DebugPing, buf []byte) (r Pong, err error)",
		"DebugRead":         "func(ctx context.Context, m DebugRead) (r DebugResult, err error)",
		"OnStarting":        "func(handler func(Starting, mcu.Meta)) (stop func(), err error)",
		"OnAnalogInState":   "func(handler func(AnalogInState, mcu.Meta), objects ...AnalogIn) (stop func(), err error)",
		"With":              "func(opts mcu.Options) Client",
	} {
		method, _, _ := types.LookupFieldOrMethod(pkg.Scope().Lookup("Client").Type(), false, pkg, name)
		if method == nil {
			t.Errorf("there is no method %s", name)
		} else if got := types.TypeString(method.Type(), short); got != want {
			t.Errorf("%s is %s, want %s", name, got, want)
		}
	}
}

func TestHostileTextGivesInertCode(t *testing.T) {
	for _, name := range []string{"sdk", "main", "mcu", "codec", "context"} {
		files := generate(t, gen.Options{Package: name}, testDictionary(t, "hostile"))
		compile(t, files)
		if got, want := slices.Sorted(maps.Keys(files)), []string{
			"client.gen.go", "commands.gen.go", "constants.gen.go", "enumerations.gen.go", "index.gen.go", "responses.gen.go",
		}; !slices.Equal(got, want) {
			t.Errorf("the files are %v", got)
		}
	}
}

func TestOnlyTheFilesThatWereGeneratedAreRecognised(t *testing.T) {
	for name, source := range generate(t, gen.Options{}, testDictionary(t, "quirks")) {
		if !gen.IsGenerated(name, source) || gen.IsGenerated("my_"+name, source) || gen.IsGenerated(name, source[1:]) {
			t.Errorf("%s, its copy, or its edited form is mistaken", name)
		}
	}
}

func TestTheStandardLibraryIsImportedApart(t *testing.T) {
	source := generate(t, gen.Options{}, testDictionary(t, "quirks"))["commands.gen.go"]
	if want := "\t\"time\"\n\n\t\"github.com/"; !bytes.Contains(source, []byte(want)) {
		t.Errorf("no %q in %.300s", want, source)
	}
}

func TestADictionaryWithNoMessagesCompiles(t *testing.T) {
	compile(t, generate(t, gen.Options{}, mustParse(t, []byte(`{"commands": {}}`))))
}

// rebuilt returns dict as another build of the same source could have it: with
// other ids, enumeration values, whole-number constants and version.
func rebuilt(t *testing.T, dict *parse.Dictionary) *parse.Dictionary {
	t.Helper()
	ids := rand.New(rand.NewPCG(1, 2)).Perm(len(dict.Messages))
	sections := map[parse.Kind]map[string]int{parse.Command: {}, parse.Response: {}, parse.Output: {}}
	for i, m := range dict.Messages {
		sections[m.Kind][m.Format] = ids[i] - 32
	}
	enumerations := map[string]map[string]json.RawMessage{}
	for _, e := range dict.Enumerations {
		enumerations[e.Name] = map[string]json.RawMessage{}
		for _, entry := range e.Entries {
			value := strconv.Itoa(int(entry.Value) + 1000)
			if entry.Range {
				value = fmt.Sprintf("[%s, %d]", value, entry.Count)
			}
			enumerations[e.Name][entry.Key] = json.RawMessage(value)
		}
	}
	constants := map[string]json.RawMessage{}
	for _, c := range dict.Constants {
		constants[c.Name] = json.RawMessage(strconv.Quote(c.Value))
		if n, err := strconv.Atoi(c.Value); err == nil {
			constants[c.Name] = json.RawMessage(strconv.Itoa(n + 7))
		}
	}
	text, err := json.Marshal(map[string]any{
		"version": "another", "config": constants, "enumerations": enumerations,
		"commands": sections[parse.Command], "responses": sections[parse.Response], "output": sections[parse.Output],
	})
	if err != nil {
		t.Fatal(err)
	}
	return mustParse(t, text)
}

func requireSameForAnotherBuild(t *testing.T, dict *parse.Dictionary, want gen.Files) {
	t.Helper()
	if got := generate(t, gen.Options{}, rebuilt(t, dict)); !maps.EqualFunc(got, want, bytes.Equal) {
		t.Fatal(cmp.Diff(want, got))
	}
}

func TestAnotherBuildGivesTheSameBytes(t *testing.T) {
	for _, dict := range []*parse.Dictionary{testDictionary(t, "quirks"), testDictionary(t, "hostile")} {
		requireSameForAnotherBuild(t, dict, generate(t, gen.Options{}, dict))
	}
}

func TestAnotherBuildOfEachCorpusFirmwareGivesTheSameBytes(t *testing.T) {
	skipIfHurried(t)
	for _, name := range testenv.Dictionaries(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			requireSameForAnotherBuild(t, mustParse(t, testenv.Dictionary(t, name)), corpusSDK(t, name))
		})
	}
}

func TestChangesListsWhatCouldBreakAProgram(t *testing.T) {
	before := generate(t, gen.Options{}, mustParse(t, []byte(`{
		"config": {"GAIN": 1, "GONE": 1},
		"enumerations": {"pin": {"PA0": [0, 2], "led": 5}},
		"commands": {"home": 1, "move steps=%hu slow=%c": 2, "stop": 3, "Beep": 4, "drop oid=%c": 5, "grow oid=%c": 6}}`)))
	after := generate(t, gen.Options{}, mustParse(t, []byte(`{
		"config": {"GAIN": "1.5", "NEW": 1},
		"enumerations": {"pin": {"PA0": 0, "LED": 5}},
		"commands": {"home": 1, "move steps=%u fast=%c": 2, "stop oid=%c": 3, "beep": 4, "added": 5, "grow oid=%c rate=%u": 6}}`)))
	want := []gen.Change{
		{"Beep", `command "Beep"`, `command "beep"`},
		{"Client.SendDrop", "func(context.Context, Drop) error", ""},
		{"Client.SendStop", "func(context.Context) error", "func(context.Context, Stop) error"},
		{"Constants.Gain", "func() (int64, bool)", "func() (float64, bool)"},
		{"Constants.Gone", "func() (int64, bool)", ""},
		{"Drop", `command "drop oid=%c"`, ""},
		{"Grow", `command "grow oid=%c"`, `command "grow oid=%c rate=%u"`},
		{"Move", `command "move steps=%hu slow=%c"`, `command "move steps=%u fast=%c"`},
		{"Move.Slow", "uint8", ""},
		{"Move.Steps", "uint16", "uint32"},
		{"PinLED", `const Pin = "led"`, `const Pin = "LED"`},
		{"PinPA1", `const Pin = "PA1"`, ""},
		{"Stop", `command "stop"`, `command "stop oid=%c"`},
	}
	if diff := cmp.Diff(want, gen.Changes(before, after)); diff != "" {
		t.Error(diff)
	}
}

func TestCodeThatDeclaresANameTwiceIsRefused(t *testing.T) {
	dict := mustParse(t, []byte(`{"commands": {"client": 1, "a": 2}}`))
	taken := gen.Options{}.Names(dict)[dict.Lookup(parse.Command, "client")].Type // a suffix, which only a rename can spell
	files, err := gen.Generate([]gen.Source{{Dictionary: dict}}, gen.Options{Package: "sdk", Rename: map[string]string{"a": taken}})
	if files != nil || err == nil || !strings.Contains(err.Error(), "is declared twice") {
		t.Errorf("got %d files and the error %v", len(files), err)
	}
}

func TestFaultyOptionsAreOptionErrors(t *testing.T) {
	_, err := gen.Generate([]gen.Source{{Dictionary: sim.DefaultDictionary()}}, gen.Options{Package: "sdk", Only: []string{"get_clok"}})
	fault, _ := errors.AsType[*gen.OptionError](err)
	if want := (&gen.OptionError{Option: "only", Key: "get_clok", Problem: `matches no message; did you mean "get_clock"?`}); !cmp.Equal(fault, want) {
		t.Errorf("got %v, want %v", err, want)
	}
	for _, sources := range [][]gen.Source{nil, {{}}} {
		if _, err := gen.Generate(sources, gen.Options{Package: "sdk"}); err == nil {
			t.Errorf("no error for the sources %v", sources)
		}
	}
}

func TestADictionaryTooLargeForAnSDKIsRefused(t *testing.T) {
	var lines, constants []string
	for i := range 33 {
		lines = append(lines, fmt.Sprintf(`"%d%s": %[1]d`, i, strings.Repeat("%c", 2000)))
	}
	for i := range 16385 {
		constants = append(constants, fmt.Sprintf(`"C%d": 1`, i))
	}
	for want, text := range map[string]string{
		"66000 parameters are over the limit of 65,536": `{"commands": {}, "output": {` + strings.Join(lines, ",") + `}}`,
		"16385 constants are over the limit of 16,384":  `{"commands": {}, "config": {` + strings.Join(constants, ",") + `}}`,
	} {
		_, err := gen.Generate([]gen.Source{{Dictionary: mustParse(t, []byte(text))}}, gen.Options{Package: "sdk"})
		if !errors.Is(err, parse.ErrLimit) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func BenchmarkGenerate(b *testing.B) {
	for _, n := range []int{150, 1000, parse.MaxMessages} {
		b.Run(fmt.Sprint(n, " messages"), func(b *testing.B) {
			var commands []string
			for i := range n {
				commands = append(commands, fmt.Sprintf(`"move_%d oid=%%c clock=%%u count=%%hu add=%%hi": %[1]d`, i))
			}
			dict := mustParse(b, []byte(`{"commands": {`+strings.Join(commands, ",")+`}}`))
			for b.Loop() {
				generate(b, gen.Options{}, dict)
			}
		})
	}
}

// With an id of five bytes, ten of the longest integers take 55 of a block's 59, and eleven take 60.
func TestAMessageThatCanOverfillABlockIsEncodedWithACheck(t *testing.T) {
	format := "move"
	for n := 1; n <= 11; n++ {
		format += fmt.Sprintf(" p%d=%%u", n)
		source := generate(t, gen.Options{}, mustParse(t, fmt.Appendf(nil, `{"commands": {%q: 1}}`, format)))["commands.gen.go"]
		if checked := bytes.Contains(source, []byte("AppendArgs")); checked != (n == 11) {
			t.Errorf("with %d integers, the length is checked: %v", n, checked)
		}
	}
}
