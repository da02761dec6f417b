package usage

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

// A build is the packages of a program. Only those that can reach an SDK are
// type-checked from source. The rest, the standard library among them, come from
// the compiler's export data, which the go command caches.
type build struct {
	fset *token.FileSet
	info *types.Info // of all units
	all  []*packages.Package

	units    []*unit // each after those that it imports
	exported map[string]*types.Package
}

// A unit is a package that is read from source.
type unit struct {
	*packages.Package
	root      bool
	generated []*ast.File // by kgen
	written   []*ast.File // all others
}

func list(ctx context.Context, cfg Config, patterns []string) (*build, []*packages.Package, error) {
	query := &packages.Config{
		Context: ctx, Dir: cfg.Dir, Tests: cfg.Tests,
		Mode: packages.NeedName | packages.NeedFiles | packages.NeedCompiledGoFiles | packages.NeedImports | packages.NeedDeps |
			packages.NeedModule | packages.NeedExportFile | packages.NeedTypesSizes,
	}
	if len(cfg.Tags) > 0 {
		query.BuildFlags = []string{"-tags=" + strings.Join(cfg.Tags, ",")}
	}
	roots, err := packages.Load(query, patterns...)
	if ctx.Err() != nil { // which go/packages does not wrap
		return nil, nil, ctx.Err()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("cannot list the Go packages %s: %w", strings.Join(patterns, " "), err)
	}
	if len(roots) == 0 {
		return nil, nil, fmt.Errorf("no Go package matches %s; run this in the program's module, or name its packages", strings.Join(patterns, " "))
	}
	b := &build{
		fset: token.NewFileSet(), all: slices.Collect(packages.Postorder(roots)), exported: map[string]*types.Package{},
		info: &types.Info{
			Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
			Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
		},
	}
	return b, roots, b.compileErrors()
}

func (b *build) compileErrors() error {
	const most = 10
	var texts []string
	for _, pkg := range b.all {
		for _, e := range pkg.Errors {
			text := strings.TrimSpace(e.Msg)
			if e.Pos != "" && e.Pos != "-" {
				text = e.Pos + ": " + text
			}
			if len(texts) < most && !slices.Contains(texts, text) {
				texts = append(texts, text)
			}
		}
	}
	if texts == nil {
		return nil
	}
	return errors.New("the program does not compile, so its uses cannot be found:\n" + strings.Join(texts, "\n"))
}

// parse reads a package's files, once.
func (b *build) parse(pkg *packages.Package) error {
	if pkg.Syntax != nil {
		return nil
	}
	for _, name := range pkg.CompiledGoFiles {
		file, err := parser.ParseFile(b.fset, name, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		pkg.Syntax = append(pkg.Syntax, file)
	}
	return nil
}

// typeCheck makes units of the chosen packages, and of all that import one.
func (b *build) typeCheck(ctx context.Context, roots []*packages.Package, chosen map[*packages.Package]bool) error {
	for _, pkg := range b.all {
		for _, imported := range pkg.Imports {
			chosen[pkg] = chosen[pkg] || chosen[imported]
		}
		if !chosen[pkg] || pkg.PkgPath == "unsafe" || isTestMain(pkg) {
			continue
		}
		if err := errors.Join(ctx.Err(), b.parse(pkg)); err != nil {
			return err
		}
		checker := types.Config{Importer: importer{b, pkg}, Sizes: pkg.TypesSizes}
		var err error
		if pkg.Types, err = checker.Check(pkg.PkgPath, b.fset, pkg.Syntax, b.info); err != nil {
			return fmt.Errorf("%w\nIf the go command compiles this, kgen was built by an older Go: run it as \"go tool kgen\", or install it again", err)
		}
		if inToolkit(pkg) && !slices.Contains(roots, pkg) { // read only for the sake of its types
			continue
		}
		u := &unit{Package: pkg, root: slices.Contains(roots, pkg)}
		for _, file := range pkg.Syntax {
			if generatedByKgen(file) {
				u.generated = append(u.generated, file)
			} else {
				u.written = append(u.written, file)
			}
		}
		b.units = append(b.units, u)
	}
	return nil
}

// skipped returns the roots' files that import an SDK, but that build constraints
// leave out.
func (b *build) skipped() (names []string) {
	isSDK := func(spec *ast.ImportSpec) bool {
		return slices.ContainsFunc(b.units, func(u *unit) bool { return u.generated != nil && spec.Path.Value == strconv.Quote(u.PkgPath) })
	}
	for _, u := range b.units {
		for _, name := range u.IgnoredFiles {
			if !u.root || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
				continue
			}
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
			if err == nil && file.Name.Name == u.Name && slices.ContainsFunc(file.Imports, isSDK) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// isTestMain reports whether pkg is the program that the go command writes to run tests.
func isTestMain(pkg *packages.Package) bool {
	return pkg.Name == "main" && strings.HasSuffix(pkg.ID, ".test") && !slices.ContainsFunc(pkg.CompiledGoFiles,
		func(name string) bool { return strings.HasSuffix(name, ".go") })
}

// An importer resolves the imports of one package.
type importer struct {
	*build
	from *packages.Package
}

func (im importer) Import(path string) (*types.Package, error) {
	if path == "unsafe" {
		return types.Unsafe, nil
	}
	pkg := im.from.Imports[path]
	if pkg == nil {
		return nil, errors.New("the go command did not list it")
	}
	if pkg.Types != nil {
		return pkg.Types, nil
	}
	file, err := os.Open(pkg.ExportFile)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := gcexportdata.NewReader(bufio.NewReader(file)) //nolint:staticcheck // up to Go 1.27 the file is an archive, which Read refuses
	if err != nil {
		return nil, err
	}
	pkg.Types, err = gcexportdata.Read(data, im.fset, im.exported, pkg.PkgPath)
	return pkg.Types, err
}
