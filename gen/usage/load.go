package usage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

// A build is the packages of a program. Only those that are chosen are
// type-checked from source. The rest, the standard library among them, come from
// the compiler's export data, which the go command caches.
type build struct {
	fset *token.FileSet
	info *types.Info // of all units
	all  []*packages.Package

	units []*unit // each after those that it imports
}

// A unit is a package that is read from source.
type unit struct {
	*packages.Package
	root      bool
	generated []*ast.File // by kgen
	written   []*ast.File // all others
	initOrder []*types.Initializer
}

// list asks the go command about some packages and all that they import.
func list(ctx context.Context, cfg Config, patterns []string) (*build, []*packages.Package, error) {
	query := &packages.Config{
		Context: ctx, Dir: cfg.Dir, Env: os.Environ(), Tests: cfg.Tests,
		Mode: packages.LoadImports | packages.NeedDeps | packages.NeedModule |
			packages.NeedExportFile | packages.NeedTypesSizes | packages.NeedEmbedFiles,
	}
	for name, value := range map[string]string{"GOOS": cfg.GOOS, "GOARCH": cfg.GOARCH} {
		if value != "" {
			query.Env = append(query.Env, name+"="+value)
		}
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
	b := &build{fset: token.NewFileSet(), all: slices.Collect(packages.Postorder(roots)), info: newInfo()}
	for _, pkg := range roots {
		if len(pkg.GoFiles) == 0 && len(pkg.Errors) > 0 {
			return nil, nil, fmt.Errorf("cannot check %s: %s", pkg.ID, pkg.Errors[0].Msg)
		}
	}
	return b, roots, b.compileErrors()
}

func newInfo() *types.Info {
	return &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
		Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
		Implicits:  map[ast.Node]types.Object{},
		Selections: map[*ast.SelectorExpr]*types.Selection{}, Scopes: map[ast.Node]*types.Scope{},
		FileVersions: map[*ast.File]string{},
	}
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

// typeCheck makes units of the chosen packages, and of all that import one.
func (b *build) typeCheck(ctx context.Context, roots []*packages.Package, fromSource map[*packages.Package]bool) error {
	exportFiles := map[string]string{}
	compiled := importer.ForCompiler(b.fset, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exportFiles[path]) })
	for _, pkg := range b.all {
		exportFiles[pkg.ID] = pkg.ExportFile
		for _, imported := range pkg.Imports {
			fromSource[pkg] = fromSource[pkg] || fromSource[imported]
		}
		if !fromSource[pkg] || pkg.PkgPath == "unsafe" || isTestMain(pkg) {
			continue
		}
		for _, name := range pkg.CompiledGoFiles {
			file, err := parser.ParseFile(b.fset, name, nil, parser.ParseComments|parser.SkipObjectResolution)
			if err := cmp.Or(ctx.Err(), err); err != nil {
				return err
			}
			pkg.Syntax = append(pkg.Syntax, file)
		}
		onlyTypes := inToolkit(pkg) && !slices.Contains(roots, pkg)
		checker := types.Config{Importer: imports{pkg, compiled}, Sizes: pkg.TypesSizes, IgnoreFuncBodies: onlyTypes}
		if pkg.Module != nil && pkg.Module.GoVersion != "" {
			checker.GoVersion = "go" + pkg.Module.GoVersion
		}
		var err error
		if pkg.Types, err = checker.Check(pkg.PkgPath, b.fset, pkg.Syntax, b.info); err != nil {
			return fmt.Errorf("%w\nIf the go command compiles this, kgen was built by an older Go: "+
				"run it as \"go tool kgen\", or install it again", err)
		}
		if onlyTypes {
			continue
		}
		u := &unit{Package: pkg, root: slices.Contains(roots, pkg), initOrder: b.info.InitOrder}
		b.info.InitOrder = nil // or the next package would reuse its memory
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

// isTestMain reports whether pkg is the program that the go command writes to run tests.
func isTestMain(pkg *packages.Package) bool {
	return pkg.Name == "main" && strings.HasSuffix(pkg.ID, ".test") && !slices.ContainsFunc(pkg.CompiledGoFiles,
		func(name string) bool { return strings.HasSuffix(name, ".go") })
}

// imports resolves the imports of one package.
type imports struct {
	from     *packages.Package
	compiled types.Importer
}

func (im imports) Import(path string) (_ *types.Package, err error) {
	pkg := im.from.Imports[path]
	if pkg == nil { // as unsafe may be
		return im.compiled.Import(path)
	}
	if pkg.Types == nil {
		pkg.Types, err = im.compiled.Import(pkg.PkgPath)
	}
	return pkg.Types, err
}
