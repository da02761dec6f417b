// Package config reads kgen.yaml, the saved options of kgen generate and kgen check.
package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/internal/yamlread"
)

// A Config is the content of one file. The zero value is that of no file.
type Config struct {
	Path    string
	Sources []string // each [LABEL=]SOURCE, relative to Dir
	Against []string // the firmwares of kgen check: each a source or a glob, relative to Dir
	Out     string   // relative to Dir
	Options gen.Options

	lines map[entry]int
}

// An entry is a key or a list item under one of the top-level keys.
type entry struct{ option, key string }

// Dir returns the directory that the file's paths start from.
func (c *Config) Dir() string { return filepath.Dir(c.Path) }

// Find reads the kgen.yaml or kgen.yml in dir. With neither, it returns an empty Config.
func Find(dir string) (*Config, error) {
	var found []string
	for _, name := range []string{"kgen.yaml", "kgen.yml"} {
		if _, err := os.Lstat(filepath.Join(dir, name)); !errors.Is(err, fs.ErrNotExist) {
			found = append(found, filepath.Join(dir, name))
		}
	}
	switch len(found) {
	case 0:
		return &Config{}, nil
	case 1:
		return Load(found[0])
	default:
		return nil, fmt.Errorf("there is both a %s and a %s; remove one, or choose with --config", found[0], found[1])
	}
}

// Load reads the file at path.
func Load(path string) (*Config, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // it was only read
	data, err := io.ReadAll(io.LimitReader(f, maxSize+1))
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads data as the file at path. Its error lists each fault with its line.
func Parse(path string, data []byte) (*Config, error) {
	root, err := document(path, data)
	if err != nil {
		return nil, err
	}
	r := reader{&Config{Path: path, lines: map[entry]int{}}, &yamlread.Reader{Path: path}}
	r.read(root)
	if err := r.Err(); err != nil {
		return nil, err
	}
	// A file that was written on Windows means the same everywhere.
	r.Out = strings.ReplaceAll(r.Out, `\`, "/")
	for _, sources := range [][]string{r.Sources, r.Against} {
		for i, source := range sources {
			if !strings.Contains(source, `\\`) { // a share, or a device such as \\.\COM10
				sources[i] = strings.ReplaceAll(source, `\`, "/")
			}
		}
	}
	return r.Config, nil
}

// Locate adds the file and line to each [gen.OptionError] in err that is about an
// entry of this file.
func (c *Config) Locate(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var errs []error
		for _, one := range joined.Unwrap() {
			errs = append(errs, c.Locate(one))
		}
		return errors.Join(errs...)
	}
	if fault, ok := errors.AsType[*gen.OptionError](err); ok {
		if line, ok := c.lines[entry{fault.Option, fault.Key}]; ok {
			return fmt.Errorf("%s:%d: %w", c.Path, line, err)
		}
	}
	return err
}
