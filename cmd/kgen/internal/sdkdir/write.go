package sdkdir

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/kgen-project/kgen/gen"
)

// A staging directory holds the files that are on their way in, and those that they
// replace. It is inside the SDK's, to be on its file system, and has a dot for go to ignore.
const (
	stagingPrefix = ".kgen-"
	incoming      = ".new"
	outgoing      = ".old"
)

// Write is [WriteAll] for one SDK, of package pkg. It returns the SDK that was there.
func Write(ctx context.Context, path, pkg string, files gen.Files) (former gen.Files, err error) {
	return write(ctx, path, pkg, files, os.Rename)
}

type renamer func(from, to string) error

func write(ctx context.Context, path, pkg string, files gen.Files, rename renamer) (former gen.Files, err error) {
	dirs, err := writeAll(ctx, []Output{{SDK, path, pkg, files}}, rename)
	if err != nil {
		return nil, err
	}
	return dirs[0].Files, nil
}

// An Output is what one directory is to hold.
type Output struct {
	Kind    *Kind
	Path    string
	Package string
	Files   gen.Files
}

// WriteAll gives each of several directories its files, if it [Dir.Admits] them, and returns
// what they held. It writes all the files or, on error, leaves every directory as it was. A
// file that is up to date is not touched.
//
// Writers take turns. One that is killed leaves each file whole, old or new, and the
// next one finishes the job and removes what it left.
func WriteAll(ctx context.Context, outputs ...Output) (former []*Dir, err error) {
	return writeAll(ctx, outputs, os.Rename)
}

func writeAll(ctx context.Context, outputs []Output, rename renamer) (former []*Dir, err error) {
	var t transaction
	var what []string
	for _, o := range outputs {
		what = append(what, o.Kind.name+" to "+o.Path)
		if err == nil {
			err = t.add(ctx, o)
		}
	}
	if err == nil {
		err = t.commit(rename)
	}
	if t.end(err == nil); err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", strings.Join(what, " and "), err)
	}
	return t.dirs, nil
}

// A transaction first writes every new file aside, where a full disk does no harm. What is
// left is renaming.
type transaction struct {
	dirs     []*Dir
	steps    []step
	created  []string // directories, deepest first
	stagings []string
	unlocks  []func()
}

// add reads a directory only once its turn has come: another writer may have changed it.
func (t *transaction) add(ctx context.Context, o Output) error {
	t.created = append(missingDirs(o.Path), t.created...)
	if err := os.MkdirAll(o.Path, 0o777); err != nil {
		return err
	}
	unlock, err := lock(ctx, o.Path)
	if err != nil {
		return err
	}
	t.unlocks = append(t.unlocks, unlock)
	d, err := o.Kind.Read(o.Path)
	if err != nil {
		return err
	}
	t.dirs = append(t.dirs, d)
	stale := d.Stale(o.Files)
	if err := d.Admits(o.Package, o.Files); err != nil || len(stale) == 0 {
		return err
	}
	staging, err := os.MkdirTemp(d.Path, stagingPrefix)
	if err != nil {
		return err
	}
	t.stagings = append(t.stagings, staging)
	for _, name := range stale {
		s, err := d.stage(staging, name, o.Files[name])
		if err != nil {
			return err
		}
		t.steps = append(t.steps, s)
	}
	return nil
}

// commit takes every step, or takes back those before the one that fails.
func (t *transaction) commit(rename renamer) error {
	for done, s := range t.steps {
		err := rename(s.do.from, s.do.to)
		if err == nil {
			continue
		}
		for _, s := range slices.Backward(t.steps[:done]) {
			if undoErr := rename(s.undo.from, s.undo.to); undoErr != nil {
				kept := strings.Join(t.stagings, " and ")
				t.stagings = nil
				return fmt.Errorf("%w\nIt could not be put back either (%w): its former files are in %s", err, undoErr, kept)
			}
		}
		return err
	}
	return nil
}

// end tidies up: after a success also what killed writers left, and after a failure the
// directories that it made.
func (t *transaction) end(succeeded bool) {
	for _, staging := range t.stagings {
		removeStaging(staging)
	}
	for _, d := range t.dirs {
		for _, name := range d.others {
			if number, ok := strings.CutPrefix(name, stagingPrefix); succeeded && ok && strings.Trim(number, "0123456789") == "" {
				removeStaging(filepath.Join(d.Path, name))
			}
		}
	}
	for _, unlock := range t.unlocks {
		unlock()
	}
	if !succeeded {
		for _, dir := range t.created {
			_ = os.Remove(dir) // fails only if something else has come to use it
		}
	}
}

// lock waits until no other process writes to the directory. The system ends a lock
// with its process, so a killed one leaves none.
func lock(ctx context.Context, dir string) (unlock func(), err error) {
	for ctx.Err() == nil {
		if unlock, busy := tryLock(dir); !busy {
			return unlock, nil
		}
		time.Sleep(5 * time.Millisecond)
	}
	return nil, ctx.Err()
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

// A step changes one file of the SDK by one rename, which another undoes.
type step struct{ do, undo move }

// stage prepares the step that gives a file this text, or removes it for nil.
func (d *Dir) stage(staging, name string, text []byte) (step, error) {
	path := filepath.Join(d.Path, name)
	in, out := filepath.Join(staging, name+incoming), filepath.Join(staging, name+outgoing)
	switch {
	case text == nil:
		return step{do: move{path, out}, undo: move{out, path}}, nil
	case d.Files[name] == nil:
		return step{do: move{in, path}, undo: move{path, in}}, os.WriteFile(in, text, 0o666)
	}
	// The old file is copied and not moved, so that at no moment is it missing.
	old, err := os.ReadFile(path)
	return step{do: move{in, path}, undo: move{out, path}}, cmp.Or(err, os.WriteFile(out, old, 0o666), os.WriteFile(in, text, 0o666))
}

// removeStaging removes a staging directory, unless it holds something that is not
// kgen's. A failure does no harm to the SDK, and the next writer tries again.
func removeStaging(dir string) {
	if info, err := os.Lstat(dir); err != nil || !info.IsDir() {
		return
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, incoming) || strings.HasSuffix(name, outgoing) {
			_ = os.Remove(filepath.Join(dir, name))
		}
	}
	_ = os.Remove(dir)
}
