// Package usage finds what a Go program uses of its generated SDKs, and checks only
// that against a firmware.
//
//	program, err := usage.Load(ctx, usage.Config{}, "./...")
//	for _, p := range program.Check(firmware) {
//		fmt.Println(p.File, p.Line, p.Name, p.Text, p.Breaks())
//	}
//
// Where it cannot tell whether a message is used, it counts it as used.
// docs/compatibility.md lists what it sees. Loading runs the go command.
package usage

import (
	"context"
	"fmt"
	"go/ast"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/inspector"
)

// Config says how to read a program. The zero value reads what "go build" would
// in the working directory.
type Config struct {
	// Dir is where the go command runs. The paths in problems are relative to it.
	Dir string
	// Tags are build tags.
	Tags []string
	// Tests counts the uses in the named packages' test files too.
	Tests bool
	// Optional has the names, or globs, of the messages, enumerations and names in
	// enumerations that the program can do without.
	Optional []string
}

// A Program is some Go packages with their dependencies, and their uses of SDKs.
// It is not safe for concurrent use.
type Program struct {
	dir      string
	optional []string
	catalog  *catalog
	flow     *flow
	marks    marks
	skipped  []string

	usesSDK    bool
	messages   []messageUse
	names      []nameUse
	constants  []constantUse
	reflection reflection
	hidden     hidden
	open       map[*param]bool // is given a name that is not spelled out on the spot
}

// Load reads the packages that the patterns name, as the go command takes them;
// "./..." if there are none. Code that does not compile, or that uses no SDK, is
// an error.
func Load(ctx context.Context, cfg Config, patterns ...string) (*Program, error) {
	if len(patterns) == 0 {
		patterns = []string{"./..."}
	}
	dir, err := filepath.Abs(cfg.Dir)
	if err == nil {
		_, err = os.Stat(dir) // or the error would be that there is no go command
	}
	if err != nil {
		return nil, err
	}
	b, roots, err := list(ctx, cfg, patterns)
	if err != nil {
		return nil, err
	}
	chosen, err := b.choose(roots)
	if err != nil {
		return nil, err
	}
	if err := b.typeCheck(ctx, roots, chosen.packages); err != nil {
		return nil, err
	}
	sdks, err := readCatalog(b)
	if err != nil {
		return nil, err
	}

	p := &Program{
		dir: dir, optional: slices.Clone(cfg.Optional), catalog: sdks, flow: newFlow(b.info),
		marks: marks{b.fset, map[fileLine]bool{}, map[fileLine]bool{}}, open: map[*param]bool{},
	}
	if err := p.analyse(b); err != nil {
		return nil, err
	}
	p.useReflection(chosen.hiddenReflection)
	p.useHidden()
	for _, name := range b.skipped() {
		p.skipped = append(p.skipped, p.relative(name))
	}
	if !p.usesSDK {
		return nil, fmt.Errorf("no code in %s uses an SDK that kgen generated; name the packages that do, "+
			"and check whether their uses are all in tests or behind a build tag", strings.Join(patterns, " "))
	}
	return p, nil
}

// Skipped returns the files of the named packages that import an SDK, but were not
// read: they are for another GOOS or GOARCH, or behind a build tag.
func (p *Program) Skipped() []string { return slices.Clone(p.skipped) }

// relative returns a file's path from [Config.Dir], with slashes.
func (p *Program) relative(name string) string {
	if relative, err := filepath.Rel(p.dir, name); err == nil {
		name = relative
	}
	return filepath.ToSlash(name)
}

func (p *Program) analyse(b *build) error {
	var files []*ast.File
	library := map[ast.Node]bool{}
	for _, u := range b.units {
		importable := u.Name != "main" && !slices.Contains(strings.Split(u.PkgPath, "/"), "internal")
		for _, file := range u.written {
			files, library[file] = append(files, file), u.root && importable
			if err := p.marks.record(file); err != nil {
				return err
			}
		}
	}
	root := inspector.New(files).Root()
	for file := range root.Children() {
		p.flow.record(file, library[file.Node()])
	}
	for file := range root.Children() {
		p.findUses(file)
	}
	return nil
}
