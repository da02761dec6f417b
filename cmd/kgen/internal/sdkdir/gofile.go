package sdkdir

import (
	"go/ast"
	"go/build/constraint"
	"go/parser"
	"go/token"
	"go/types"
	"path"
	"slices"
	"strings"
)

// A goFile is what one file adds to its directory's package.
type goFile struct {
	name string
	pkg  string // that it belongs to or tests
	// constrained means that it has a build constraint, and so may be a script of
	// another package.
	constrained bool
	declared    []string // at the top level of pkg; a method as "Type.Name"
	imported    []string // by name, which no file of pkg may declare
}

// readGoFile reads as much as it can of a file that may be half written.
func readGoFile(name string, text []byte) goFile {
	file, _ := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments|parser.SkipObjectResolution)
	pkg, external := strings.CutSuffix(file.Name.Name, "_test")
	f := goFile{name: name, pkg: pkg, constrained: slices.ContainsFunc(file.Comments, func(group *ast.CommentGroup) bool {
		return group.Pos() < file.Package && slices.ContainsFunc(group.List, isConstraint)
	})}
	if external {
		return f
	}
	for _, decl := range file.Decls {
		f.declared = append(f.declared, namesOf(decl)...)
	}
	f.declared = slices.DeleteFunc(f.declared, func(name string) bool { return name == "_" })
	for _, spec := range file.Imports {
		f.imported = append(f.imported, path.Base(strings.Trim(spec.Path.Value, `"`)))
	}
	return f
}

func isConstraint(c *ast.Comment) bool {
	return constraint.IsGoBuild(c.Text) || constraint.IsPlusBuild(c.Text)
}

func namesOf(decl ast.Decl) (names []string) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		if d.Recv.NumFields() == 0 {
			return []string{d.Name.Name}
		}
		return []string{strings.TrimPrefix(types.ExprString(d.Recv.List[0].Type), "*") + "." + d.Name.Name}
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			switch s := spec.(type) {
			case *ast.TypeSpec:
				names = append(append(names, s.Name.Name), fieldsOf(s)...)
			case *ast.ValueSpec:
				for _, id := range s.Names {
					names = append(names, id.Name)
				}
			}
		}
	}
	return names
}

// fieldsOf lists a struct's fields as methods are, since the two can clash.
func fieldsOf(s *ast.TypeSpec) (names []string) {
	if fields, ok := s.Type.(*ast.StructType); ok {
		for _, field := range fields.Fields.List {
			for _, id := range field.Names {
				names = append(names, s.Name.Name+"."+id.Name)
			}
		}
	}
	return names
}
