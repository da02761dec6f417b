// Package testenv gives tests the inputs that live outside the repository, and
// skips them where those are missing. It also has the quick ways to run the go command.
package testenv

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func require(tb testing.TB, variable, what string) string {
	tb.Helper()
	path := os.Getenv(variable)
	if path == "" {
		tb.Skipf("skipped: set %s to %s", variable, what)
	}
	return path
}

// Corpus returns a path inside the corpus of real dictionaries and captures.
func Corpus(tb testing.TB, elem ...string) string {
	tb.Helper()
	return filepath.Join(require(tb, "KGEN_TEST_CORPUS", "the corpus directory"), filepath.Join(elem...))
}

// ReadCorpus returns the content of a file in the corpus.
func ReadCorpus(tb testing.TB, elem ...string) []byte {
	tb.Helper()
	data, err := os.ReadFile(Corpus(tb, elem...))
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// Dictionary returns the corpus dictionary with this name, such as "sovol-zero".
func Dictionary(tb testing.TB, name string) []byte {
	tb.Helper()
	return ReadCorpus(tb, "dicts", name+".dict")
}

// Dictionaries returns the names of all dictionaries in the corpus, sorted.
func Dictionaries(tb testing.TB) []string {
	tb.Helper()
	paths, err := filepath.Glob(Corpus(tb, "dicts", "*.dict"))
	if err != nil || len(paths) == 0 {
		tb.Fatalf("no dictionaries in %s (%v)", Corpus(tb, "dicts"), err)
	}
	for i, p := range paths {
		paths[i] = strings.TrimSuffix(filepath.Base(p), ".dict")
	}
	return paths
}

// Table returns the rows of a tab-separated corpus file, without its header.
func Table(tb testing.TB, elem ...string) [][]string {
	tb.Helper()
	var rows [][]string
	for line := range strings.Lines(string(ReadCorpus(tb, elem...))) {
		rows = append(rows, strings.Split(strings.TrimRight(line, "\r\n"), "\t"))
	}
	if len(rows) < 2 {
		tb.Fatalf("%s has no rows", Corpus(tb, elem...))
	}
	return rows[1:]
}

// Klipper returns the path of a Klipper checkout.
func Klipper(tb testing.TB) string {
	tb.Helper()
	return require(tb, "KGEN_TEST_KLIPPER", "a Klipper checkout")
}

// TinyGo returns the path of the tinygo command.
func TinyGo(tb testing.TB) string {
	tb.Helper()
	return require(tb, "KGEN_TEST_TINYGO", "the tinygo command, with a Go and a linker that suit it on its PATH")
}
