package usage

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/tools/go/packages"
)

const constraintFix = "set --tags, --goos or --goarch"

// findSkipped notes as unchecked the files that use an SDK, but that build constraints leave out, and returns them.
func (p *Program) findSkipped(b *build, patterns []string, tests bool) (names []string) {
	users := b.sdkUsers()
	// A package that is not in this build may use an SDK if it is kgen's, or of a module that does.
	mayUse := func(imported string) bool {
		uses, known := users[imported]
		return uses || !known && (b.units == nil || isUnder(imported, path.Dir(parsePath)) || slices.ContainsFunc(b.units, func(u *unit) bool {
			return u.Module != nil && isUnder(imported, u.Module.Path)
		}))
	}
	for name, pkg := range b.leftOut(p.source.dir, patterns) {
		text, _ := os.ReadFile(name) // one that cannot be read has no imports
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil || !tests && strings.HasSuffix(name, "_test.go") ||
			pkg != nil && file.Name.Name != pkg.Name {
			continue
		}
		if slices.ContainsFunc(importsOf(file), mayUse) || pkg != nil && users[pkg.PkgPath] && p.catalog.methodsSpelled(text) != nil {
			name = p.source.relative(name)
			problem := Problem{Cause: FileUnchecked, Name: name, Text: "not checked, as a build constraint leaves it out; " + constraintFix}
			if pkg == nil || p.source.owns(pkg) {
				problem.File, problem.Line, problem.Column = name, 1, 1
			}
			names, p.unchecked = append(names, name), append(p.unchecked, unchecked{problem: problem})
		}
	}
	slices.Sort(names)
	return names
}

// sdkUsers says of each package of the build whether it is an SDK or depends on one.
func (b *build) sdkUsers() map[string]bool {
	users := map[string]bool{}
	for _, pkg := range b.all {
		uses := users[pkg.PkgPath] || !inToolkit(pkg) && slices.ContainsFunc(pkg.Syntax, generatedByKgen)
		for _, imported := range pkg.Imports {
			uses = uses || users[imported.PkgPath]
		}
		users[pkg.PkgPath] = uses
	}
	return users
}

// leftOut returns the files that the go command ignores, with their packages. Those of a directory that a
// pattern with "..." matches, but in which it has found no package, have none.
func (b *build) leftOut(dir string, patterns []string) map[string]*packages.Package {
	files, listed := map[string]*packages.Package{}, map[string]bool{}
	for _, u := range b.units {
		listed[u.Dir] = true
		for _, name := range u.IgnoredFiles {
			files[name] = u.Package
		}
	}
	for _, pattern := range patterns {
		top, wild := strings.CutSuffix(pattern, "/...")
		if top = b.onDisk(dir, top); !wild {
			continue
		}
		_ = filepath.WalkDir(top, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil || name == top: // the go command reports what cannot be read
			case entry.IsDir() && isOutOfBounds(name):
				return fs.SkipDir
			case filepath.Ext(name) == ".go" && !isOutOfBounds(name) && !listed[filepath.Dir(name)]:
				files[name] = nil
			}
			return nil
		})
	}
	return files
}

// onDisk returns the directory that a pattern with no wildcard names.
func (b *build) onDisk(dir, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	for _, pkg := range b.all {
		if m := pkg.Module; m != nil && m.Dir != "" && isUnder(name, m.Path) {
			return filepath.Join(m.Dir, strings.TrimPrefix(name, m.Path))
		}
	}
	return filepath.Join(dir, name)
}

// isOutOfBounds reports whether the go command keeps "..." away from a file or a directory.
func isOutOfBounds(name string) bool {
	_, err := os.Stat(filepath.Join(name, "go.mod"))
	base := filepath.Base(name)
	return err == nil || strings.ContainsAny(base[:1], "._") || base == "testdata" || base == "vendor"
}
