package sdkdir

import (
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/token"
	"slices"
	"strings"
)

// A goFile is what one file adds to its directory's package.
type goFile struct {
	name     string
	pkg      string   // that it belongs to or tests
	declared []string // at the top level of pkg
}

// readGoFile reads as much as it can of a file that may be half written. It gives
// no package for one with a build constraint, which may be a script of another.
func readGoFile(name string, text []byte) goFile {
	file, _ := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments|parser.SkipObjectResolution)
	for _, group := range file.Comments {
		if group.Pos() < file.Package && slices.ContainsFunc(group.List, isConstraint) {
			return goFile{}
		}
	}
	pkg, external := strings.CutSuffix(file.Name.Name, "_test")
	f := goFile{name: name, pkg: pkg}
	if external {
		return f
	}
	for _, decl := range file.Decls {
		for _, id := range namesOf(decl) {
			if id.Name != "_" {
				f.declared = append(f.declared, id.Name)
			}
		}
	}
	return f
}

func isConstraint(c *ast.Comment) bool {
	return constraint.IsGoBuild(c.Text) || constraint.IsPlusBuild(c.Text)
}

func namesOf(decl ast.Decl) (names []*ast.Ident) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		if d.Recv == nil {
			names = append(names, d.Name)
		}
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			switch s := spec.(type) {
			case *ast.TypeSpec:
				names = append(names, s.Name)
			case *ast.ValueSpec:
				names = append(names, s.Names...)
			}
		}
	}
	return names
}
