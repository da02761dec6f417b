package read

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/kgen-project/kgen/gen/internal/firmware/directive"
	"github.com/kgen-project/kgen/gen/internal/firmware/load"
)

// A mark is a directive, with its place.
type mark struct {
	*directive.Directive
	pos token.Pos
}

// marks are the directives of one declaration.
type marks []*mark

// get returns the first directive of a name, or nil.
func (ms marks) get(name string) *mark {
	if i := slices.IndexFunc(ms, func(m *mark) bool { return m.Name == name }); i >= 0 {
		return ms[i]
	}
	return nil
}

func (ms marks) all(name string) marks {
	return slices.DeleteFunc(slices.Clone(ms), func(m *mark) bool { return m.Name != name })
}

// A decl is the declaration of a top-level name, a method or a struct's field.
type decl struct {
	marks
	obj  types.Object
	node ast.Node
	file *ast.File
	doc  string // without its directives
}

// An index has the declarations of one package.
type index struct {
	*load.Package
	marks         // of the package itself
	doc   string  // likewise
	decls []*decl // in the order of the source
}

// marked returns the declarations that have a directive.
func (x *index) marked(name string) []*decl {
	return slices.DeleteFunc(slices.Clone(x.decls), func(d *decl) bool { return d.get(name) == nil })
}

// declOf returns the declaration of a name. One that has no source has no marks.
func (r *reader) declOf(obj types.Object) *decl {
	if obj.Pkg() != nil {
		r.index(obj.Pkg().Path())
	}
	return cmp.Or(r.decls[obj], &decl{obj: obj})
}

// index reads the directives of a package, once.
func (r *reader) index(path string) *index {
	if x, ok := r.indexes[path]; ok {
		return x
	}
	x := &index{Package: cmp.Or(r.Package(path), &load.Package{})}
	r.indexes[path] = x
	for _, file := range x.Files {
		in := fileIndexer{reader: r, into: x, file: file, loose: map[*ast.Comment]*mark{}}
		in.read()
	}
	return x
}

// A fileIndexer gives each directive of a file to the declaration that it stands on.
type fileIndexer struct {
	*reader
	into  *index
	file  *ast.File
	loose map[*ast.Comment]*mark // those that no declaration has taken
}

func (in *fileIndexer) read() {
	for _, group := range in.file.Comments {
		for _, c := range group.List {
			if d, err := directive.Parse(c.Text); err != nil {
				in.failf(c.Pos(), "%v", err)
			} else if d != nil {
				in.loose[c] = &mark{d, c.Pos()}
			}
		}
	}
	in.into.marks = append(in.into.marks, in.take(directive.OnPackage, in.file.Doc)...)
	in.into.doc = cmp.Or(in.into.doc, in.file.Doc.Text())
	for _, d := range in.file.Decls {
		switch d := d.(type) {
		case *ast.FuncDecl:
			var target directive.Target
			if d.Recv != nil {
				target = directive.OnMethod
			}
			in.add(d.Name, d, d.Doc.Text(), in.take(target, d.Doc))
		case *ast.GenDecl:
			in.group(d)
		}
	}
	for _, m := range in.loose {
		if m.Name == directive.Board { // which may stand anywhere, as go:generate does
			in.into.marks = append(in.into.marks, m)
			continue
		}
		in.failf(m.pos, "%v marks nothing here; put it in the comment directly above %v, with no empty line between", m, m.Marks())
	}
}

// group reads a declaration with a keyword. A directive above a block of constants marks them all.
func (in *fileIndexer) group(group *ast.GenDecl) {
	var above *ast.CommentGroup
	var shared marks
	if len(group.Specs) == 1 {
		above = group.Doc
	} else if group.Tok == token.CONST {
		shared = in.take(directive.OnConstant, group.Doc)
	}
	for _, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.TypeSpec:
			in.add(spec.Name, spec, cmp.Or(spec.Doc.Text(), above.Text()), in.take(directive.OnType, above, spec.Doc, spec.Comment))
			if fields, ok := spec.Type.(*ast.StructType); ok {
				in.fields(fields)
			}
		case *ast.ValueSpec:
			var own marks
			if group.Tok == token.CONST {
				own = in.take(directive.OnConstant, above, spec.Doc, spec.Comment)
			}
			for _, name := range spec.Names {
				in.add(name, spec, cmp.Or(spec.Doc.Text(), above.Text(), spec.Comment.Text()), slices.Concat(own, shared))
			}
		}
	}
}

func (in *fileIndexer) fields(s *ast.StructType) {
	for _, field := range s.Fields.List {
		own, names := in.take(directive.OnField, field.Doc, field.Comment), field.Names
		if len(names) == 0 {
			ast.Inspect(field.Type, func(n ast.Node) bool {
				if id, ok := n.(*ast.Ident); ok && in.Info.Defs[id] != nil {
					names = append(names, id)
				}
				return true
			})
		}
		for _, name := range names {
			in.add(name, field, cmp.Or(field.Doc.Text(), field.Comment.Text()), own)
		}
	}
}

func (in *fileIndexer) add(name *ast.Ident, node ast.Node, doc string, own marks) {
	obj := in.Info.Defs[name]
	if obj == nil { // as is usual for a name that the files of several chips declare
		if len(own) > 0 {
			in.failf(name.Pos(), "%s is declared twice; rename one", name.Name)
		}
		obj, own = types.NewLabel(name.Pos(), in.into.Types, name.Name), nil // its reasons still count
	}
	d := &decl{marks: own, obj: obj, node: node, file: in.file, doc: doc}
	in.decls[obj], in.into.decls = d, append(in.into.decls, d)
}

// take returns the directives in some comments of a declaration, and refuses those that do not suit it.
func (in *fileIndexer) take(target directive.Target, groups ...*ast.CommentGroup) (taken marks) {
	for _, group := range groups {
		for _, c := range cmp.Or(group, &ast.CommentGroup{}).List {
			m := in.loose[c]
			delete(in.loose, c)
			switch {
			case m == nil:
			case m.Marks()&target == 0:
				in.failf(m.pos, "%v marks %v, which this is not", m, m.Marks())
			case !m.Repeats() && taken.get(m.Name) != nil:
				in.failf(m.pos, "%v is given twice; keep one", m)
			default:
				taken = append(taken, m)
			}
		}
	}
	return taken
}
