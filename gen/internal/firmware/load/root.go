package load

import (
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/build"
	"go/build/constraint"
	"go/parser"
	"go/scanner"
	"go/token"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/mod/module"
)

// parseRoot parses the Go files of a directory, except for its tests and scripts. Files with no build constraint
// come first, so their declaration is the one that counts if a name has several.
func parseRoot(fset *token.FileSet, dir string, skip func(name string, text []byte) bool) ([]*ast.File, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var files []*ast.File
	var faults []error
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || name[0] == '.' || name[0] == '_' {
			continue
		}
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		if skip(name, text) {
			continue
		}
		file, err := parser.ParseFile(fset, filepath.Join(dir, name), text, parseMode)
		if file != nil && Constraint(file) == "ignore" {
			continue
		}
		if list, ok := errors.AsType[scanner.ErrorList](err); ok {
			faults = append(faults, list[0]) // the others mostly follow from it
			continue
		}
		files = append(files, file)
	}
	if len(faults) > 0 {
		return nil, errors.Join(faults...)
	}
	if len(files) == 0 {
		return nil, errors.New("there is no Go file here; run kgen firmware in the directory of the firmware's package")
	}
	slices.SortStableFunc(files, func(a, b *ast.File) int { return cmp.Compare(Constraint(a), Constraint(b)) })
	pkg := files[0].Name.Name
	// A script or a list of tools may be in another package, under a tag that no firmware is built with.
	files = slices.DeleteFunc(files, func(file *ast.File) bool {
		return file.Name.Name != pkg && Constraint(file) != Constraint(files[0])
	})
	for _, file := range files {
		if file.Name.Name != pkg {
			return nil, fmt.Errorf("%v: this file is in package %s, and %s is in package %s; give each package a directory of its own",
				fset.Position(file.Package), file.Name.Name, fset.Position(files[0].Package).Filename, files[0].Name.Name)
		}
	}
	return files, nil
}

// Constraint returns the expression of a file's //go:build or older +build line, or "".
func Constraint(file *ast.File) string {
	for _, group := range file.Comments {
		for _, c := range group.List {
			if c.Pos() > file.Package {
				return ""
			}
			if expr, err := constraint.Parse(c.Text); err == nil {
				return expr.String()
			}
		}
	}
	return ""
}

// importsOf returns the paths that files import, but for any that the go command would
// take for a flag, a pattern or a directory.
func importsOf(files []*ast.File) []string {
	var paths []string
	for _, file := range files {
		for _, spec := range file.Imports {
			path, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
			if module.CheckImportPath(path) == nil && !build.IsLocalImport(path) && !strings.Contains(path, "...") && path != "C" {
				paths = append(paths, path)
			}
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

func sameDir(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// IsForOneSystem reports whether a file's name limits it to one system or processor, as pins_arm.go does.
func IsForOneSystem(path string) bool {
	none := build.Context{GOOS: "none", GOARCH: "none", Compiler: "gc", OpenFile: func(string) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader("package p")), nil
	}}
	matches, err := none.MatchFile(filepath.Split(path))
	return err == nil && !matches
}
