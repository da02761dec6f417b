// Package load reads a firmware's package, and the packages that it uses, from source.
//
//	program, err := load.Dir(ctx, ".", isGenerated)
//	core := program.Package("github.com/kgen-project/kgen/runtime/firmware")
//
// The source need not compile: it may use what has not been generated yet, and import
// packages that only TinyGo has. So nothing is built, and type errors are only recorded.
package load

import (
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
)

// A Program is a root package and all that it can import.
type Program struct {
	Fset *token.FileSet
	Info *types.Info // of every package that has been checked in full
	Root *Package

	dir     string
	core    string
	listed  map[string]*packages.Package
	checked map[string]*Package
	aware   map[string]bool
}

// A Package is the checked source of one package.
type Package struct {
	Types  *types.Package
	Files  []*ast.File
	Errors []types.Error
}

// Options say what to load.
type Options struct {
	Dir string
	// Core is the import path of the firmware's runtime. Only the packages for which
	// [Program.IsAware] holds are read in full.
	Core string
	// Also lists patterns for packages that the root need not import.
	Also []string
	// Skip reports whether a file of the root package is left out.
	Skip func(name string, text []byte) bool
}

// Load reads the package in a directory, with the files of every build constraint.
func Load(ctx context.Context, opts Options) (*Program, error) {
	p := &Program{
		Fset: token.NewFileSet(), dir: opts.Dir, core: opts.Core,
		listed: map[string]*packages.Package{}, checked: map[string]*Package{}, aware: map[string]bool{},
		Info: &types.Info{
			Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
		},
	}
	files, err := parseRoot(p.Fset, opts.Dir, opts.Skip)
	if err != nil {
		return nil, err
	}
	// The go command knows only the imports of the files that this machine would build.
	roots, err := p.List(ctx, slices.Concat([]string{".", opts.Core}, opts.Also, importsOf(files))...)
	if err != nil {
		return nil, err
	}
	if err := p.Missing(opts.Core); err != nil {
		return nil, fmt.Errorf("cannot find the firmware's runtime; this module's go.mod must require kgen: %w", err)
	}
	i := slices.IndexFunc(roots, func(path string) bool { return sameDir(p.listed[path].Dir, opts.Dir) })
	if i < 0 {
		return nil, errors.New("the go command finds no package here; the directory must be inside a module, which go mod init makes")
	}
	p.aware[roots[i]] = true
	p.Root = p.check(roots[i], files, inFull)
	return p, nil
}

// List asks the go command for more packages, and returns the import paths that match.
func (p *Program) List(ctx context.Context, patterns ...string) ([]string, error) {
	roots, err := packages.Load(&packages.Config{
		Context: ctx, Dir: p.dir, Mode: packages.NeedName | packages.NeedFiles | packages.NeedImports | packages.NeedDeps,
	}, patterns...)
	if ctx.Err() != nil { // which go/packages does not wrap
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("the go command cannot list the package: %w", err)
	}
	for pkg := range packages.Postorder(roots) {
		if pkg.Dir == "" { // go/packages gives a package that is missing the file that imports it
			pkg.GoFiles = nil
		}
		p.listed[pkg.ID] = pkg
		p.aware[pkg.ID] = p.aware[pkg.ID] || pkg.ID == p.core || slices.ContainsFunc(slices.Collect(maps.Keys(pkg.Imports)), p.IsAware)
	}
	var paths []string
	for _, pkg := range roots {
		paths = append(paths, pkg.ID)
	}
	return paths, nil
}

// Paths returns the import paths of all packages that have been listed, in order.
func (p *Program) Paths() []string { return slices.Sorted(maps.Keys(p.listed)) }

// IsAware reports whether a package can be a part of a firmware's declaration: it is the root
// or the firmware's runtime, or imports that, or has been read and has a directive.
func (p *Program) IsAware(path string) bool { return p.aware[path] }

// Missing returns why a package has no source, or nil if it has.
func (p *Program) Missing(path string) error {
	switch pkg := p.listed[path]; {
	case pkg != nil && len(pkg.GoFiles) > 0:
		return nil
	case pkg != nil && len(pkg.Errors) > 0:
		return errors.New(pkg.Errors[0].Msg)
	default:
		return fmt.Errorf("there is no package %s", path)
	}
}

// Package returns a package that has been listed, or nil if it is [Program.Missing].
func (p *Program) Package(path string) *Package {
	if pkg, ok := p.checked[path]; ok || p.Missing(path) != nil {
		return pkg
	}
	p.checked[path] = nil // an import cycle ends here
	var files []*ast.File
	for _, name := range slices.Sorted(slices.Values(p.listed[path].GoFiles)) {
		// What a syntax error hides is reported where it is needed, as an unknown type.
		if file, _ := parser.ParseFile(p.Fset, name, nil, parseMode); file != nil {
			files = append(files, file)
		}
	}
	if p.aware[path] = p.aware[path] || slices.ContainsFunc(files, hasDirective); p.aware[path] {
		return p.check(path, files, inFull)
	}
	return p.check(path, files, declarationsOnly)
}

func hasDirective(file *ast.File) bool {
	return slices.ContainsFunc(file.Comments, func(group *ast.CommentGroup) bool {
		return slices.ContainsFunc(group.List, func(c *ast.Comment) bool { return strings.HasPrefix(c.Text, directive.Prefix) })
	})
}

const parseMode = parser.ParseComments | parser.SkipObjectResolution

// A depth says how much of a package is checked.
type depth bool

const (
	inFull depth = true
	// declarationsOnly also leaves the package's imports unresolved. That is enough for its
	// constants and plain types, and spares reading most of the standard library.
	declarationsOnly depth = false
)

func (p *Program) check(path string, files []*ast.File, depth depth) *Package {
	pkg := &Package{Files: files}
	config := types.Config{
		IgnoreFuncBodies: depth != inFull, FakeImportC: true,
		Sizes: types.SizesFor("gc", "amd64"), // the same wherever kgen runs
		Error: func(err error) {
			if e, ok := errors.AsType[types.Error](err); ok {
				pkg.Errors = append(pkg.Errors, e)
			}
		},
	}
	if depth == inFull {
		config.Importer = importer{p}
	}
	p.checked[path] = nil
	pkg.Types, _ = config.Check(path, p.Fset, files, p.Info) // Error has each error
	p.checked[path] = pkg
	return pkg
}

type importer struct{ *Program }

func (im importer) Import(path string) (*types.Package, error) {
	if path == "unsafe" {
		return types.Unsafe, nil
	}
	if pkg := im.Package(path); pkg != nil {
		return pkg.Types, nil
	}
	if err := im.Missing(path); err != nil {
		return nil, err
	}
	return nil, errors.New("it is part of an import cycle")
}
