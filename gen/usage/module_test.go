package usage_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/test/testenv"
	"github.com/kgen-project/kgen/parse"
)

// root is the directory of every workspace, one after the other. The go command then
// compiles each SDK once, which is most of what a case costs.
var root string

func TestMain(m *testing.M) {
	var err error
	if root, err = os.MkdirTemp("", "usage"); err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(root) }()
	if err := os.Setenv("GOFLAGS", testenv.QuickFlags()); err != nil {
		log.Print(err)
	}
	m.Run()
}

// A workspace is testdata/base.txtar and one case's files, on disk, with SDKs.
type workspace struct {
	app       string // the program's module
	firmwares map[string]*parse.Dictionary
	files     []txtar.File // of the case
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

// newWorkspace replaces the last workspace.
func newWorkspace(t testing.TB, name string) workspace {
	t.Helper()
	for _, entry := range must(os.ReadDir(root))(t) {
		if err := os.RemoveAll(filepath.Join(root, entry.Name())); err != nil {
			t.Fatal(err)
		}
	}
	write := func(name string, data []byte) {
		name = filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, data, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	w := workspace{
		app: filepath.Join(root, "app"), firmwares: map[string]*parse.Dictionary{},
		files: must(txtar.ParseFile("testdata/" + name + ".txtar"))(t).Files,
	}
	for _, f := range append(must(txtar.ParseFile("testdata/base.txtar"))(t).Files, w.files...) {
		if firmware, ok := strings.CutSuffix(f.Name, ".dict"); ok {
			w.firmwares[firmware] = must(parse.Parse(f.Data))(t)
		}
		write(f.Name, f.Data)
	}

	write("app/go.mod", []byte("module example.com/app\ngo 1.26.0\n"))
	write("go.work", fmt.Appendf(nil, "go 1.26.0\nuse ./app\nuse ./driver\nuse %q\n", must(filepath.Abs("../.."))(t)))

	for dir, sdk := range map[string]struct {
		sources, only []string
	}{
		"app/typed":           {sources: []string{"objects"}},
		"app/sdk":             {sources: []string{"old"}},
		"app/union":           {sources: []string{"old", "new"}},
		"app/samdsdk":         {sources: []string{"samd"}},
		"driver/internal/sdk": {sources: []string{"old"}, only: []string{"adc*"}},
	} {
		if !strings.Contains(string(txtar.Format(&txtar.Archive{Files: w.files})), dir) {
			continue
		}
		var sources []gen.Source
		for _, label := range sdk.sources {
			sources = append(sources, gen.Source{Dictionary: w.firmwares[label], Label: label})
		}
		for name, code := range must(gen.Generate(sources,
			gen.Options{Package: filepath.Base(dir), Only: sdk.only}))(t) {
			write(dir+"/"+name, code)
		}
	}
	return w
}
