package sdkdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/kgen-project/kgen/gen"
)

// Write makes files the SDK in d, which [Dir.Admits] them. It writes all of them or,
// on error, leaves the directory as it was. A file that is up to date is not touched.
func (d *Dir) Write(files gen.Files) error { return d.write(files, os.Rename) }

func (d *Dir) write(files gen.Files, rename func(from, to string) error) error {
	stale := d.Stale(files)
	if len(stale) == 0 {
		return nil
	}
	created := missingDirs(d.Path)
	err := d.replace(stale, files, rename)
	if err == nil {
		return nil
	}
	for _, dir := range created {
		_ = os.Remove(dir) // fails only if something else has come to use it
	}
	return fmt.Errorf("cannot write the SDK to %s: %w", d.Path, err)
}

// missingDirs returns path and those of its parents that do not exist, deepest first.
func missingDirs(path string) []string {
	var missing []string
	for path = filepath.Clean(path); path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		missing = append(missing, path)
	}
	return missing
}

type move struct{ from, to string }

// replace first writes every new file aside, where a full disk does no harm. What
// is left is renaming, which can be undone.
func (d *Dir) replace(stale []string, files gen.Files, rename func(from, to string) error) error {
	if err := os.MkdirAll(d.Path, 0o777); err != nil {
		return err
	}
	// Inside the directory, to be on its file system; with a dot, for go to ignore.
	aside, err := os.MkdirTemp(d.Path, ".kgen-")
	if err != nil {
		return err
	}
	moves, err := d.stage(aside, stale, files)
	done := 0
	for err == nil && done < len(moves) {
		if err = rename(moves[done].from, moves[done].to); err == nil {
			done++
		}
	}
	if err != nil {
		for _, m := range slices.Backward(moves[:done]) {
			if undoErr := rename(m.to, m.from); undoErr != nil {
				return fmt.Errorf("%w\nIt could not be put back either (%w): its former files are in %s", err, undoErr, aside)
			}
		}
	}
	_ = os.RemoveAll(aside) // the SDK is whole either way
	return err
}

// stage writes the new files into aside, and returns the moves that put them in place.
func (d *Dir) stage(aside string, stale []string, files gen.Files) ([]move, error) {
	var out, in []move
	for _, name := range stale {
		path := filepath.Join(d.Path, name)
		if d.Files[name] != nil {
			out = append(out, move{path, filepath.Join(aside, name+".old")})
		}
		if text, ok := files[name]; ok {
			staged := filepath.Join(aside, name+".new")
			if err := os.WriteFile(staged, text, 0o666); err != nil {
				return nil, err
			}
			in = append(in, move{staged, path})
		}
	}
	return append(out, in...), nil
}
