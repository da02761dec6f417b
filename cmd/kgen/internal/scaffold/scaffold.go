// Package scaffold makes the files with which kgen init starts an SDK in the working
// directory.
package scaffold

import (
	"cmp"
	"fmt"
	"go/token"
	"os"
	"path/filepath"

	"github.com/kgen-project/kgen/cmd/kgen/internal/config"
	"github.com/kgen-project/kgen/cmd/kgen/internal/sdkdir"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen"
)

const (
	configFile    = "kgen.yaml"
	directiveFile = "kgen.go"
)

// Options are those of kgen generate. Either may be empty.
type Options struct{ Package, Out string }

// A File is one to create in the working directory.
type File struct {
	Name string
	Text []byte
}

// A Project is an SDK that can be started in the working directory.
type Project struct {
	pkg    string
	out    *sdkdir.Dir
	host   string // the package of the working directory, or "" if it has none
	module module
}

// New decides the SDK's package and directory. It fails if the working directory has
// an SDK's files already.
func New(opts Options) (*Project, error) {
	for _, name := range []string{configFile, "kgen.yml"} {
		if source.Exists(name) {
			return nil, fmt.Errorf("there is a %s here already; run kgen generate to use it, or init in another directory", name)
		}
	}
	if source.Exists(directiveFile) {
		return nil, fmt.Errorf("%s is in the way; rename it, or init in another directory", directiveFile)
	}
	here, err := sdkdir.Read(".")
	if err != nil {
		return nil, err
	}
	out, err := sdkdir.Read(relative(new(config.Config).OutDir(opts.Out, opts.Package, "")))
	if err != nil {
		return nil, err
	}
	p := &Project{pkg: cmp.Or(opts.Package, out.Package()), out: out, host: here.Package(), module: findModule()}
	if p.pkg == "" {
		if p.pkg, err = config.PackageFor(out.Path); err != nil {
			return nil, err
		}
	}
	if out.Path == "." {
		p.host = p.pkg
	}
	if p.host != "" && !token.IsIdentifier(p.host) {
		return nil, fmt.Errorf("%q is not the name of a Go package; give another with --package", p.host)
	}
	return p, nil
}

// relative returns path as seen from the working directory, so that kgen.yaml holds
// on every machine.
func relative(path string) string {
	if dir, err := os.Getwd(); err == nil && filepath.IsAbs(path) {
		if rel, err := filepath.Rel(dir, path); err == nil {
			return rel
		}
	}
	return filepath.Clean(path)
}

// Files returns the files that are missing for an SDK of the sources.
// It fails if kgen generate would.
func (p *Project) Files(sources []Source) ([]File, error) {
	var from []gen.Source
	for _, s := range sources {
		from = append(from, gen.Source{Dictionary: s.Dictionary, Label: s.Label})
	}
	sdk, err := gen.Generate(from, gen.Options{Package: p.pkg})
	if err != nil {
		return nil, err
	}
	if err := p.out.Admits(p.pkg, sdk); err != nil {
		return nil, err
	}
	files, listed, err := save(sources)
	if err != nil {
		return nil, err
	}
	return append(files, File{configFile, p.config(listed, sources)}, File{directiveFile, p.directive()}), nil
}

func (p *Project) directive() []byte {
	header := "package " + p.host
	if p.host == "" {
		// Only go generate sees the file, so it needs no main function.
		header = "//go:build generate\n\npackage main"
	}
	return fmt.Appendf(nil, "%s\n\n//go:generate %s generate\n", header, p.module.kgen())
}

// NextSteps returns the commands that then write the SDK.
func (p *Project) NextSteps() []string { return p.module.steps() }
