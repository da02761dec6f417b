package config

import (
	"cmp"
	"fmt"
	"go/token"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
)

const defaultPackage = "sdk"

// OutDir returns the SDK's directory, given the flags --out and --package, either of
// which may be empty. Under go generate, goPackage is the package of the directive.
func (c *Config) OutDir(out, pkg, goPackage string) string {
	pkg = cmp.Or(pkg, c.Options.Package)
	switch {
	case out != "":
		return out
	case filepath.IsAbs(c.Out):
		return c.Out
	case c.Out != "":
		return filepath.Join(c.Dir(), c.Out)
	case goPackage != "" && (pkg == "" || pkg == goPackage):
		return "."
	default:
		return filepath.Join(c.Dir(), cmp.Or(pkg, defaultPackage))
	}
}

// PackageFor returns the name for a new package in dir: "mysdk" for "my-sdk", and
// for "mysdk/v2".
func PackageFor(dir string) (string, error) {
	path, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	if regexp.MustCompile(`^v[0-9]+$`).MatchString(filepath.Base(path)) {
		path = filepath.Dir(path)
	}
	name := strings.ToLower(regexp.MustCompile(`\W`).ReplaceAllString(filepath.Base(path), ""))
	if !token.IsIdentifier(name) {
		return "", fmt.Errorf("the name of the directory %s does not suit a Go package; give one with --package", dir)
	}
	return name, nil
}

// A Source is one [LABEL=]SOURCE.
type Source struct {
	Name  string // as seen from the working directory
	Label string // empty for a stream or a device with none given
}

// locate returns the source that a name in a file in dir stands for.
func locate(dir, name string) Source {
	if firmware, ok := strings.CutPrefix(name, "catalog:"); ok {
		if !source.Exists(filepath.Join(dir, name)) { // or else it is a file of that name
			return Source{Name: name, Label: firmware}
		}
	}
	return Source{Name: source.Resolve(dir, name)}
}

// Firmwares returns the sources under "against", with each glob replaced by its files.
func (c *Config) Firmwares() ([]string, error) {
	var names []string
	for _, listed := range c.Against {
		name := locate(c.Dir(), listed).Name
		if _, err := os.Stat(name); err == nil || !strings.ContainsAny(listed, "*[") || strings.Contains(listed, "://") {
			names = append(names, name)
			continue
		}
		files, _ := filepath.Glob(filepath.Join(c.Dir(), listed)) // a malformed glob matches nothing
		if len(files) == 0 {
			return nil, fmt.Errorf("%s:%d: against: no file matches %s", c.Path, c.lines[entry{"against", listed}], listed)
		}
		names = append(names, files...)
	}
	return names, nil
}

// SourceList returns the sources in args or, if there are none, those in the file.
func (c *Config) SourceList(args []string) ([]Source, error) {
	dir := "."
	if len(args) == 0 {
		args, dir = c.Sources, c.Dir()
	}
	var sources []Source
	labelled := map[string]bool{}
	for _, arg := range args {
		s, explicit := splitLabel(dir, arg)
		if explicit && labelled[s.Label] {
			return nil, fmt.Errorf("the label %s is given to two sources", s.Label)
		}
		labelled[s.Label] = labelled[s.Label] || explicit
		sources = append(sources, s)
	}
	return sources, nil
}

func splitLabel(dir, arg string) (s Source, explicit bool) {
	s = locate(dir, arg)
	label, name, found := strings.Cut(arg, "=")
	if found && name != "" && regexp.MustCompile(`^[A-Za-z0-9][\w.-]*$`).MatchString(label) {
		if _, err := os.Stat(s.Name); err != nil { // or else it is a file with = in its name
			s = locate(dir, name)
			s.Label = label
			return s, true
		}
	}
	if info, err := os.Stat(s.Name); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(s.Name, "/dev/") {
		// An extension has a letter first, so that klipper-v0.13.0 keeps its number.
		s.Label = regexp.MustCompile(`(\.[A-Za-z][A-Za-z0-9]{0,3})+$`).ReplaceAllString(filepath.Base(s.Name), "")
	}
	return s, false
}
