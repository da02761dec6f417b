package usage

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path/filepath"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/packages"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
)

// A source turns the positions that the analysis gives into what a reader sees.
type source struct {
	dir   string
	fset  *token.FileSet
	info  *types.Info
	files map[*token.File]*unit // the hand-written ones
	index *inspector.Inspector  // of those files
	marks marks
	units []*unit
	// modules has the paths of the user's modules, which are those of the named packages.
	modules map[string]bool
	top     token.Pos // the start of the first of those packages
}

func newSource(dir string, fset *token.FileSet, info *types.Info, units []*unit) *source {
	s := &source{
		dir: dir, fset: fset, info: info, files: map[*token.File]*unit{},
		marks: marks{fset, map[fileLine]bool{}, map[fileLine]bool{}}, units: units, modules: map[string]bool{},
	}
	var written []*ast.File
	for _, u := range units {
		for _, file := range u.written {
			s.files[fset.File(file.Pos())], written = u, append(written, file)
			s.marks.record(file)
			if u.root && !s.top.IsValid() {
				s.top = file.Package
			}
		}
		if u.root && u.Module != nil {
			s.modules[u.Module.Path] = true
		}
	}
	s.index = inspector.New(written)
	return s
}

// relative returns a file's path from [Config.Dir], with slashes.
func (s *source) relative(name string) string {
	if relative, err := filepath.Rel(s.dir, name); err == nil {
		name = relative
	}
	return filepath.ToSlash(name)
}

// position returns where to report something. SSA has a call at its parenthesis, and
// a reader looks for the name before that.
func (s *source) position(pos token.Pos) (file string, line, column int) {
	if c, ok := s.index.Root().FindByPos(pos, pos+1); ok {
		switch n := c.Node().(type) {
		case *ast.CallExpr:
			if pos = n.Pos(); !s.info.Types[n.Fun].IsType() && nameIn(n.Fun) != nil {
				pos = nameIn(n.Fun).Pos()
			}
		case *ast.TypeAssertExpr:
			if n.Type != nil {
				pos = n.Type.Pos()
			}
		}
	}
	at := s.fset.Position(pos)
	return s.relative(at.Filename), at.Line, at.Column
}

// line returns a position as "file:line".
func (s *source) line(pos token.Pos) string {
	file, line, _ := s.position(pos)
	return fmt.Sprintf("%s:%d", file, line)
}

// nameIn returns the name in an expression such as f, pkg.F, x.Method or F[T], or nil.
func nameIn(e ast.Expr) *ast.Ident {
	switch e := ast.Unparen(e).(type) {
	case *ast.Ident:
		return e
	case *ast.SelectorExpr:
		return e.Sel
	case *ast.IndexExpr:
		return nameIn(e.X)
	case *ast.IndexListExpr:
		return nameIn(e.X)
	}
	return nil
}

// isOptional reports whether a comment declares the code at a position optional.
func (s *source) isOptional(pos token.Pos) bool {
	c, ok := s.index.Root().FindByPos(pos, pos+1)
	return ok && s.marks.cover(c)
}

// unitAt returns the package whose hand-written code has a position, or nil.
func (s *source) unitAt(pos token.Pos) *unit { return s.files[s.fset.File(pos)] }

// isChecked reports whether a position is in one of the packages that were named.
func (s *source) isChecked(pos token.Pos) bool { return s.unitAt(pos) != nil && s.unitAt(pos).root }

// owns reports whether a package is in the user's module. The devices are not, even for kgen's own examples.
func (s *source) owns(pkg *packages.Package) bool {
	return (pkg.Module == nil || s.modules[pkg.Module.Path]) && !isUnder(pkg.PkgPath, flow.DevicePath)
}

// isOwn reports whether a position is in the user's module.
func (s *source) isOwn(pos token.Pos) bool {
	return s.isChecked(pos) || s.unitAt(pos) != nil && s.owns(s.unitAt(pos).Package)
}

// inDevice reports whether a position is in kgen's own devices, as a program's dependency.
func (s *source) inDevice(pos token.Pos) bool {
	return s.unitAt(pos) != nil && !s.isChecked(pos) && isUnder(s.unitAt(pos).PkgPath, flow.DevicePath)
}
