package gen_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/parse"
)

// FuzzGenerate requires that any two dictionaries give code that compiles and is
// inert, and that the second changes no name of the first.
func FuzzGenerate(f *testing.F) {
	f.Add(testDictionary(f, "hostile").JSON, testDictionary(f, "quirks").JSON, "next")
	f.Add([]byte(`{"commands": {"get_clock": 1}, "responses": {"clock clock=%u": 2}}`),
		[]byte(`{"commands": {"get_clock": 1}, "responses": {"clock high=%u data=%s": 2}, "output": {"a=%u": 3}}`), "")
	f.Add([]byte(`{"messages": {"1": "a pin=%c", "2": "b %s"}, "commands": [1], "static_strings": ["s"], "config": {"A": "1"}}`),
		[]byte(`{"commands": {"a pin=%s": 1, "pin": 2}, "enumerations": {"pin": {"P0": [0, 2]}}}`), "1.0")
	f.Fuzz(func(t *testing.T, first, second []byte, label string) {
		a, errA := parse.Parse(first)
		b, errB := parse.Parse(second)
		if errA != nil || errB != nil {
			t.Skip()
		}
		requireStableUnion(t, a, gen.Source{Dictionary: b, Label: label})
	})
}

func requireStableUnion(t failer, first *parse.Dictionary, second gen.Source) gen.Files {
	t.Helper()
	alone := generate(t, gen.Options{}, first)
	both, err := gen.Generate([]gen.Source{{Dictionary: first}, second}, gen.Options{Package: "sdk"})
	if err != nil {
		t.Fatalf("%v", err)
	}
	compile(t, both)
	if changes := gen.Changes(alone, both); len(changes) > 0 {
		t.Fatalf("adding a source changed %v", changes)
	}
	return both
}

// collidingDictionary draws its names from so few words that many collide.
func collidingDictionary(t *rapid.T) *parse.Dictionary {
	return dictionaryOfWords(t,
		"pin", "Pin", "b", "send", "on", "output", "client", "with", "string", "get_clock", "clock", "1")
}

func dictionaryOfWords(t *rapid.T, words ...string) *parse.Dictionary {
	word := rapid.SampledFrom(words)
	name := rapid.Map(rapid.SliceOfN(word, 1, 2), func(words []string) string { return strings.Join(words, "_") })
	names := func(most int) []string { return rapid.SliceOfNDistinct(name, 0, most, rapid.ID).Draw(t, "names") }
	id := 0
	section := func() map[string]int {
		formats := map[string]int{}
		for _, format := range names(6) {
			for _, param := range names(2) {
				format += " " + param + "=" + rapid.SampledFrom([]string{"%c", "%i", "%s"}).Draw(t, "type")
			}
			id++
			formats[format] = id
		}
		return formats
	}
	values := func() map[string]int {
		m := map[string]int{}
		for i, n := range names(3) {
			m[n] = i
		}
		return m
	}
	enumerations := map[string]map[string]int{}
	for _, n := range names(2) {
		enumerations[n] = values()
	}
	text, err := json.Marshal(map[string]any{
		"commands": section(), "responses": section(), "output": section(), "enumerations": enumerations, "config": values(),
	})
	if err != nil {
		t.Fatal(err)
	}
	return mustParse(t, text)
}

func TestCollidingNamesCompileAndKeepTheirMeaning(t *testing.T) {
	for seed := range 20 {
		draw := rapid.Custom(collidingDictionary)
		first, second := draw.Example(2*seed), draw.Example(2*seed+1)
		both := requireStableUnion(t, first, gen.Source{Dictionary: second, Label: "b"})
		if again := generate(t, gen.Options{}, first, second); !maps.EqualFunc(both, again, bytes.Equal) {
			t.Fatalf("seed %d gave two results", seed)
		}
		if len(first.Messages) == 0 {
			continue
		}
		subset := generate(t, gen.Options{Only: []string{first.Messages[0].Name}}, first, second)
		compile(t, subset)
		if changes := gen.Changes(subset, both); len(changes) > 0 {
			t.Fatalf("seed %d: the subset differs from the whole in %v", seed, changes)
		}
	}
}
