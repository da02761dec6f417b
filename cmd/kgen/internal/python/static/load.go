package static

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/kgen-project/kgen/internal/filekind"
	"github.com/kgen-project/kgen/internal/textfile"
)

const maxFileSize = 8 << 20 // the largest plugins have 300 kB

// Load reads Python files, and those under directories.
func Load(ctx context.Context, paths ...string) (*Program, error) {
	l := loader{seen: map[string]bool{}}
	for _, path := range paths {
		if err := l.add(ctx, path); err != nil {
			return nil, err
		}
	}
	if len(l.files) == 0 {
		return nil, fmt.Errorf("%s: no .py file is there; give a plugin's file or directory", strings.Join(paths, ", "))
	}
	p := newProgram(l.files)
	if !p.UsesMessages() && l.doubt != nil {
		return nil, l.doubt
	}
	return p, nil
}

type loader struct {
	files []*file
	seen  map[string]bool // by real path: plugins are installed as symbolic links
	// doubt says that a file is not named .py. Much that is not Python can be read as Python, so this is
	// the likeliest cause if the file cannot be read, or if no message is found.
	doubt error
}

func (l *loader) add(ctx context.Context, path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	target, err := filepath.Abs(path)
	if err == nil {
		target, err = filepath.EvalSymlinks(target)
	}
	if err != nil || l.seen[target] {
		return err
	}
	l.seen[target] = true
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case info.IsDir():
		return l.addDirectory(ctx, path)
	case !info.Mode().IsRegular() || info.Size() > maxFileSize:
		return fmt.Errorf("%s: not a file of at most %d MiB; give Python files or their directory",
			path, maxFileSize>>20)
	}
	source, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	f := &file{name: filepath.ToSlash(filepath.Clean(path)), source: string(textfile.Decode(source))}
	if err = lex(f.source, func(line) {}); err != nil {
		err = fmt.Errorf("%s:%w, so this is not Python; correct it, or give --python the other files", path, err)
	}
	if filepath.Ext(path) != ".py" {
		l.doubt = cmp.Or(err, fmt.Errorf("%s is not named .py and uses no message, so it may not be Python; give a "+
			"plugin's file or directory", path))
		if kind := filekind.Of(source); kind != filekind.Unknown {
			l.doubt = fmt.Errorf("%s is not Python: it looks like %s", path, kind)
		}
		if err != nil {
			return l.doubt
		}
	}
	if err != nil {
		return err
	}
	l.files = append(l.files, f)
	return nil
}

func (l *loader) addDirectory(ctx context.Context, dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if path := filepath.Join(dir, entry.Name()); isWanted(path, entry) {
			if err := l.add(ctx, path); err != nil {
				return err
			}
		}
	}
	return nil
}

// isWanted picks Python files, and directories that are neither hidden nor virtual environments.
func isWanted(path string, entry fs.DirEntry) bool {
	if strings.HasPrefix(entry.Name(), ".") {
		return false
	}
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return filepath.Ext(path) == ".py"
	}
	_, err := os.Stat(filepath.Join(path, "pyvenv.cfg"))
	return err != nil
}
