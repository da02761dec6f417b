package usage_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/txtar"
)

// A writer makes one program from the productions of testdata/grammar.txtar.
type writer struct {
	grammar      []txtar.File
	random       *rand.Rand
	numbers      *int // shared by the programs of a package
	declarations strings.Builder
	used         []string // the names of the productions
}

var nonterminal = regexp.MustCompile(`<(stmt|bool|string|T|T\?)>`)

// choose returns a production that makes a kind of thing, and holds others only if depth allows.
func (w *writer) choose(kind string, depth int) txtar.File {
	fitting := slices.DeleteFunc(slices.Clone(w.grammar), func(p txtar.File) bool {
		words := strings.Fields(p.Name)
		return words[0] != kind && (words[0] != "T" || kind == "stmt") || (words[1] == "end") != (depth <= 0)
	})
	return fitting[w.random.IntN(len(fitting))]
}

// expand returns the lines of a statement, or those of a value, of which the last is its expression.
func (w *writer) expand(kind string, depth int) []string {
	p := w.choose(kind, depth)
	w.used = append(w.used, p.Name)
	*w.numbers++
	text := strings.NewReplacer("#", strconv.Itoa(*w.numbers), "TYPE", kind).Replace(strings.TrimSpace(string(p.Data)))
	if declared, rest, ok := strings.Cut(text, "\n---\n"); ok {
		lines := w.fill(declared, kind, depth)
		fmt.Fprintln(&w.declarations, strings.Join(lines, "\n"))
		text = rest
	}
	return w.fill(text, kind, depth)
}

// fill expands each nonterminal, and puts the statements that it needs above its line.
func (w *writer) fill(text, kind string, depth int) (lines []string) {
	for line := range strings.SplitSeq(text, "\n") {
		line = nonterminal.ReplaceAllStringFunc(line, func(name string) string {
			inner, innerDepth := strings.Trim(name, "<>"), depth-1
			switch {
			case inner == "stmt":
				return "{\n" + strings.Join(w.expand(inner, innerDepth), "\n") + "\n}"
			case inner == "T?":
				inner, innerDepth = kind, 0
			case inner == "T":
				inner = kind
			case kind == "stmt":
				innerDepth = w.random.IntN(4)
			}
			value := w.expand(inner, innerDepth)
			lines = append(lines, value[:len(value)-1]...)
			return "(" + value[len(value)-1] + ")"
		})
		lines = append(lines, line)
	}
	return lines
}

// program returns the file of a program that registers itself under a name.
func (w *writer) program(name string) string {
	body := strings.Join(w.expand("stmt", 1+w.random.IntN(2)), "\n")
	code := fmt.Sprintf("%s\nfunc init() {\nprograms[%q] = func(b sdk.Client, in input) {\n%s\n}\n}\n",
		&w.declarations, name, body)
	header := "package programs\n\nimport sdk \"github.com/kgen-project/kgen/generated/klipper/v2\"\n"
	for _, path := range []string{
		"container/list", "context", "encoding/json", "errors", "flag", "fmt",
		"maps", "slices", "strings", "sync", "sync/atomic",
		"github.com/kgen-project/kgen/runtime/codec",
	} {
		if strings.Contains(code, path[strings.LastIndex(path, "/")+1:]+".") {
			header += fmt.Sprintf("import %q\n", path)
		}
	}
	return header + "\n" + code
}
