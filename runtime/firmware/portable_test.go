package firmware_test

import (
	"go/ast"
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

const ours = "github.com/kgen-project/kgen/"

// affordable is what code for a chip may import, beside more such code. One call of
// fmt.Errorf would cost 50 kB of flash.
var affordable = []string{"bytes", "errors", "unsafe"}

// This stands in for TinyGo where there is none.
func TestCodeForAChipIsGo123WithNoCostlyImportGoroutineOrMap(t *testing.T) {
	config := &packages.Config{Mode: packages.LoadSyntax, BuildFlags: []string{"-tags=tinygo"}, Env: append(os.Environ(), "GOWORK=off")}
	loaded := must(packages.Load(config, ".", "./module", "../wire", ours+"internal/test/fixture/full"))
	paths := map[string]*types.Package{}
	for _, pkg := range loaded {
		paths[pkg.PkgPath] = pkg.Types
	}
	for _, pkg := range loaded {
		for path := range pkg.Imports {
			if paths[path] == nil && !slices.Contains(affordable, path) {
				t.Errorf("%s imports %s", pkg.Name, path)
			}
		}
		old := types.Config{GoVersion: "go1.23", Importer: importer(pkg.Imports), Error: func(err error) { t.Error(err) }}
		_, _ = old.Check(pkg.PkgPath, pkg.Fset, pkg.Syntax, nil) // Error has had them all
		for _, file := range pkg.Syntax {
			ast.Inspect(file, func(n ast.Node) bool {
				switch n.(type) {
				case *ast.GoStmt, *ast.MapType, *ast.ChanType, *ast.DeferStmt:
					t.Errorf("%s: %T", strings.TrimPrefix(pkg.Fset.Position(n.Pos()).String(), ours), n)
				}
				return true
			})
		}
	}
	if len(loaded) != 4 || len(loaded[0].Syntax) == 0 {
		t.Errorf("loaded %v", loaded)
	}
}

type importer map[string]*packages.Package

func (i importer) Import(path string) (*types.Package, error) { return i[path].Types, nil }
