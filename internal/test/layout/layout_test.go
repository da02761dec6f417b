package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
)

const module = "github.com/kgen-project/kgen/"

// public stands for every package that is not under a directory named internal.
const public = "public"

// layers gives the packages of this module that each directory may import. A
// directory without an entry is a part of the nearest one above it that has one.
// The parts of a layer may import each other, and all may import the leaves
// under the top-level internal.
var layers = map[string][]string{
	"runtime/wire":               {},
	"parse":                      {},
	"parse/firmware":             {"parse"},
	"runtime/codec":              {"runtime/wire", "parse"},
	"runtime/internal/link":      {"runtime/wire"},
	"runtime/internal/halt":      {},
	"runtime/internal/query":     {},
	"runtime/internal/fanout":    {},
	"runtime/internal/timer":     {},
	"runtime/internal/safety":    {"runtime/internal/timer"},
	"runtime/internal/outage":    {},
	"runtime/internal/setup":     {"parse", "runtime/codec", "runtime/internal/safety"},
	"runtime/internal/supervise": {"runtime/internal/halt", "runtime/internal/outage", "runtime/internal/setup"},
	"runtime/transport":          {"runtime/wire"},
	"runtime/mcu": {
		"runtime/wire", "parse", "parse/firmware", "runtime/codec",
		"runtime/internal/link", "runtime/transport",
		"runtime/internal/halt", "runtime/internal/query", "runtime/internal/fanout", "runtime/internal/safety", "runtime/internal/timer",
		"runtime/internal/outage", "runtime/internal/setup", "runtime/internal/supervise",
	},
	"runtime/firmware": {"runtime/wire"},
	"runtime/sim":      {"runtime/wire", "parse", "runtime/codec", "runtime/mcu", "runtime/firmware", "runtime/firmware/module"},
	"runtime/device":   {"runtime/wire", "runtime/codec", "runtime/mcu", "runtime/internal/safety", "runtime/internal/timer"},
	"gen":              {"internal/catalog/meaning", "parse", "runtime/codec"},
	"gen/compat":       {"parse", "runtime/codec"},
	"gen/usage":        {"parse", "runtime/codec", "runtime/device"},
	"cmd/kgen":         {public, "internal/catalog/meaning"},
	"generated":        {"runtime/wire", "runtime/codec", "runtime/mcu"},
	"examples":         {public},
	"internal/catalog": {"parse"}, // the package itself is a leaf; meaning is not
	"internal":         {public},  // test support; its leaves are checked apart
}

// runtimeLibraries are the only other modules that a program which uses an SDK
// has to link.
var runtimeLibraries = []string{"go.bug.st/serial", "golang.org/x/sys", "golang.org/x/text", "github.com/klauspost/compress"}

// A graph gives the imports of each package's non-test files, for all platforms.
// Packages of this module go by their directories, the others by "ext:" and
// their paths. The standard library is left out.
type graph map[string][]string

func load(t *testing.T, tree fs.FS) graph {
	t.Helper()
	g := graph{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "testdata" || entry.Name()[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, source, parser.ImportsOnly)
		if err != nil {
			return err
		}
		imports := g[path.Dir(name)]
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			if dir, ours := strings.CutPrefix(imported, module); ours {
				imports = append(imports, dir)
			} else if host, _, _ := strings.Cut(imported, "/"); strings.Contains(host, ".") {
				imports = append(imports, "ext:"+imported)
			}
		}
		g[path.Dir(name)] = imports
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func under(dir, parent string) bool { return strings.HasPrefix(dir+"/", parent+"/") }

func layerOf(dir string) string {
	for dir != "." && layers[dir] == nil {
		dir = path.Dir(dir)
	}
	return dir
}

// isLeaf reports whether dir is a shared package that imports no other of ours,
// leaves aside.
func (g graph) isLeaf(dir string) bool {
	return under(dir, "internal") && !slices.ContainsFunc(g[dir], func(imported string) bool {
		return !under(imported, "internal") && !strings.HasPrefix(imported, "ext:") ||
			under(imported, "internal") && !g.isLeaf(imported)
	})
}

func (g graph) mayImport(dir, imported string) bool {
	layer := layerOf(dir)
	return layerOf(imported) == layer || g.isLeaf(imported) || slices.Contains(layers[layer], imported) ||
		slices.Contains(layers[layer], public) && !strings.Contains("/"+imported+"/", "/internal/")
}

// linked adds all that dir imports, directly or not, to set.
func (g graph) linked(dir string, set map[string]bool) map[string]bool {
	for _, imported := range g[dir] {
		if !set[imported] {
			set[imported] = true
			g.linked(imported, set)
		}
	}
	return set
}

func (g graph) violations() (found []string) {
	for dir, imports := range g {
		if layerOf(dir) == "." {
			found = append(found, dir+" is in no layer")
			continue
		}
		for _, imported := range imports {
			if !strings.HasPrefix(imported, "ext:") && !g.mayImport(dir, imported) {
				found = append(found, dir+" imports "+imported)
			}
		}
		// A firmware's process is no host's program, and needs a pseudo-terminal.
		if !under(dir, "runtime") && !under(dir, "generated") || dir == "runtime/firmware/board/process" {
			continue
		}
		for imported := range g.linked(dir, map[string]bool{}) {
			library, external := strings.CutPrefix(imported, "ext:")
			if external && !slices.ContainsFunc(runtimeLibraries, func(l string) bool { return under(library, l) }) {
				found = append(found, dir+" links "+library)
			}
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func TestPackagesKeepToTheirLayers(t *testing.T) {
	g := load(t, os.DirFS("../../.."))
	for _, violation := range g.violations() {
		t.Error(violation)
	}
	for layer := range layers {
		if _, err := os.Stat("../../../" + layer); err != nil {
			t.Errorf("a layer is gone: %v", err)
		}
	}
}

func TestEveryKindOfViolationIsFound(t *testing.T) {
	tree := fstest.MapFS{}
	for name, imported := range map[string]string{
		"runtime/mcu/a.go":         module + "runtime/sim",
		"runtime/sim/a_windows.go": module + "runtime/device",
		"runtime/codec/a.go":       module + "gen",
		"runtime/wire/a.go":        module + "internal/leaf",
		"internal/leaf/a.go":       "github.com/spf13/cobra",
		"parse/a.go":               module + "internal/branch",
		"internal/branch/a.go":     module + "runtime/wire",
		"cmd/kgen/a.go":            module + "gen/internal/plan",
		"examples/blink/a.go":      module + "runtime/internal/link",
		"stray/a.go":               "fmt",

		"gen/a.go":          module + "gen/internal/plan",
		"cmd/kgen/b.go":     module + "cmd/kgen/internal/source",
		"examples/led/a.go": module + "runtime/sim",
		"parse/a_test.go":   module + "gen",
		"gen/testdata/a.go": module + "runtime/mcu",
		"runtime/mcu/b.go":  "golang.org/x/sys/unix",
	} {
		tree[name] = &fstest.MapFile{Data: []byte("package p; import " + strconv.Quote(imported))}
	}
	want := []string{
		"cmd/kgen imports gen/internal/plan",
		"examples/blink imports runtime/internal/link",
		"parse imports internal/branch",
		"runtime/codec imports gen",
		"runtime/mcu imports runtime/sim",
		"runtime/sim imports runtime/device",
		"runtime/wire links github.com/spf13/cobra",
		"stray is in no layer",
	}
	if got := load(t, tree).violations(); !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
