package surface

import (
	"go/ast"
	"go/parser"
	"go/token"
	"strings"
	"testing"
)

func TestANameThatIsDeclaredTwiceIsRefused(t *testing.T) {
	for second, want := range map[string]string{
		"const T = 1":                   "T is declared twice",
		"func T() {}":                   "T is declared twice",
		"func (*T) F() {}":              "T.F is declared twice",
		"func (T) M() {}":               "T.M is declared twice",
		"type U struct{ A, B, A int }":  "U.A is declared twice",
		"const _ = 2; func (U) M() {} ": "",
	} {
		var files []*ast.File
		for _, source := range []string{"const _ = 1; type T struct{ F int }; func (T) M() {}", second} {
			file, err := parser.ParseFile(token.NewFileSet(), "", "package p; "+source, 0)
			if err != nil {
				t.Fatal(err)
			}
			files = append(files, file)
		}
		err := CheckNames(files)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", second, err, want)
		}
	}
}
