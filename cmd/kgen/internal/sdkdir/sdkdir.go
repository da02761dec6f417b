// Package sdkdir keeps a generated SDK, or what is generated for a firmware, in a directory
// that may also hold the user's own files. It replaces or removes only files that
// [gen.IsGenerated] or [firmware.IsGenerated] knows.
package sdkdir

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/diff"

	"github.com/kgen-project/kgen/gen"
	"github.com/kgen-project/kgen/gen/firmware"
	"github.com/kgen-project/kgen/internal/textfile"
)

// A Kind is what kgen keeps in a directory.
type Kind struct {
	name        string
	extensions  []string // of its files
	isGenerated func(name string, text []byte) bool
}

// The kinds.
var (
	SDK      = &Kind{"the SDK", []string{".go"}, gen.IsGenerated}
	Firmware = &Kind{"the firmware's files", []string{".go", ".dict", ".yaml"}, firmware.IsGenerated}
)

// A Dir is what a directory held when it was read.
type Dir struct {
	Path string
	// Files are those that kgen wrote, as it wrote them: git's CRLF line ends, and
	// an editor's byte order mark, are undone.
	Files gen.Files

	users  []goFile // by name
	others []string // the names of all entries but Files
}

// Read reads the directory of an SDK, which need not exist.
func Read(path string) (*Dir, error) { return SDK.Read(path) }

// Read reads the directory at path, which need not exist.
func (k *Kind) Read(path string) (*Dir, error) {
	d := &Dir{Path: path, Files: gen.Files{}}
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return d, nil
	} else if err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is a file; the SDK needs a directory", path)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name := entry.Name()
		d.others = append(d.others, name)
		// The go command ignores files that start with a dot or an underscore.
		if !entry.Type().IsRegular() || !slices.Contains(k.extensions, filepath.Ext(name)) || name[0] == '.' || name[0] == '_' {
			continue
		}
		text, err := os.ReadFile(filepath.Join(path, name))
		if errors.Is(err, fs.ErrNotExist) {
			continue // a writer has just removed it
		} else if err != nil {
			return nil, err
		}
		text = bytes.ReplaceAll(textfile.Unmark(text), []byte("\r\n"), []byte("\n"))
		if k.isGenerated(name, text) {
			d.Files[name] = text
		} else if k != SDK { // a firmware's code is generated from the user's, and suits it
			continue
		} else if file := readGoFile(name, text); file.pkg != "" {
			d.users = append(d.users, file)
		}
	}
	d.others = slices.DeleteFunc(d.others, func(name string) bool { return d.Files[name] != nil })
	return d, nil
}

// Package returns the package of the Go files in d, or "" if it has none.
func (d *Dir) Package() string {
	if i := slices.IndexFunc(d.users, func(f goFile) bool { return !f.constrained }); i >= 0 {
		return d.users[i].pkg
	}
	if len(d.Files) > 0 {
		name := slices.Min(slices.Collect(maps.Keys(d.Files)))
		return readGoFile(name, d.Files[name]).pkg
	}
	if i := slices.IndexFunc(d.users, func(f goFile) bool { return f.pkg != "main" }); i >= 0 {
		return d.users[i].pkg
	}
	return ""
}

// Admits returns an error if files, of the package pkg, would replace a file of the
// user's, or would not compile beside one.
func (d *Dir) Admits(pkg string, files gen.Files) error {
	for _, name := range d.others {
		if files[strings.ToLower(name)] != nil { // to go, and to some file systems, case makes no difference
			path := filepath.Join(d.Path, name)
			return fmt.Errorf("%s is in the way, and does not start as a file that kgen wrote; move it", path)
		}
	}
	declaredIn := map[string]string{}
	for _, user := range d.users {
		path := filepath.Join(d.Path, user.name)
		if user.pkg != pkg && user.constrained {
			continue
		}
		if user.pkg != pkg {
			return fmt.Errorf("%s is in package %s, so package %s cannot share its directory; give another --out, or --package %[2]s", path, user.pkg, pkg)
		}
		for _, name := range user.declared {
			declaredIn[name] = path
		}
	}
	if len(declaredIn) == 0 {
		return nil
	}
	for _, file := range slices.Sorted(maps.Keys(files)) {
		generated := readGoFile(file, files[file])
		for _, name := range slices.Concat(generated.declared, generated.imported) {
			if path, ok := declaredIn[name]; ok {
				return fmt.Errorf("%s declares %s, a name that the SDK needs; rename it, or give the SDK a directory of its own", path, name)
			}
		}
	}
	return nil
}

// Stale returns the names of the files that must be written or removed for d to
// hold files.
func (d *Dir) Stale(files gen.Files) []string {
	all := maps.Clone(files)
	maps.Copy(all, d.Files)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool { return bytes.Equal(d.Files[name], files[name]) })
}

// Diff returns a unified diff from what d holds to files.
func (d *Dir) Diff(files gen.Files) []byte {
	var out []byte
	for _, name := range d.Stale(files) {
		path := filepath.ToSlash(filepath.Join(d.Path, name))
		out = append(out, diff.Diff(path+".orig", d.Files[name], path, files[name])...)
	}
	return out
}
