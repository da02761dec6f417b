// Package surface reads back what generated source declares, with no type checker
// and so with no Go toolchain.
package surface

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/printable"
)

// A Surface has each name that a package declares. A field or method is listed as
// "Type.Name".
type Surface map[string]Entry

// An Entry is what a name stands for.
type Entry struct {
	Type string
	Step string // of a scaled field: what one count on the wire is worth
	Unit string // of a field that has one, by its tag

	doc *ast.CommentGroup // of a field; in an SDK from before the tags, only this has the unit
}

// Keeps reports whether the name still means what it did as an earlier entry. To state a
// unit where there was none changes nothing.
func (e Entry) Keeps(earlier Entry) bool {
	sameUnit := e.Unit == earlier.Unit
	if earlier.Unit == "" {
		worded := wordedUnit(earlier.doc)
		sameUnit = worded == "" || worded == wordedUnit(e.doc)
	}
	return e.Type == earlier.Type && e.Step == earlier.Step && sameUnit
}

// String returns e for people to read, such as "float64 in steps of 0.01 °C".
func (e Entry) String() string {
	switch unit := printable.String(cmp.Or(e.Unit, wordedUnit(e.doc))); {
	case e.Step != "":
		return strings.TrimSpace(e.Type + " in steps of " + e.Step + " " + unit)
	case unit != "":
		return e.Type + " in " + unit
	default:
		return e.Type
	}
}

type reader struct {
	names    Surface
	messages map[string]string // by the variable that declares each
	steps    map[string]string // by the variable that holds each scale
	scales   map[string]string // the variable of each scaled field
	err      error
}

// Read parses files. One that is not Go declares nothing.
func Read(files map[string][]byte) Surface {
	var trees []*ast.File
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if tree, err := parser.ParseFile(token.NewFileSet(), name, files[name], parser.ParseComments|parser.SkipObjectResolution); err == nil {
			trees = append(trees, tree)
		}
	}
	return read(trees).names
}

// CheckNames fails if a name is declared twice.
func CheckNames(files []*ast.File) error { return read(files).err }

func read(files []*ast.File) *reader {
	r := &reader{names: Surface{}, messages: map[string]string{}, steps: map[string]string{}, scales: map[string]string{}}
	for _, file := range files {
		for _, decl := range file.Decls {
			r.declaration(decl)
		}
	}
	for variable, message := range r.messages {
		if name := strings.TrimPrefix(variable, "decl"); r.names[name].Type == "struct" {
			r.names[name] = Entry{Type: message}
		}
	}
	for name, variable := range r.scales {
		if field, ok := r.names[name]; ok {
			field.Step = r.steps[variable]
			r.names[name] = field
		}
	}
	return r
}

func (r *reader) add(name string, e Entry) {
	if _, ok := r.names[name]; ok && name != "_" {
		r.err = fmt.Errorf("%s is declared twice", name)
	}
	r.names[name] = e
}

func (r *reader) declaration(decl ast.Decl) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		name := d.Name.Name
		if d.Recv.NumFields() == 1 {
			receiver := strings.TrimPrefix(types.ExprString(d.Recv.List[0].Type), "*")
			if name == "Decode" && d.Body != nil {
				r.noteScaledFields(receiver, d.Body)
			}
			name = receiver + "." + name
		}
		results := typesOf(d.Type.Results)
		if d.Type.Results.NumFields() < 2 {
			results = results[1 : len(results)-1]
		}
		r.add(name, Entry{Type: strings.TrimSpace("func" + typesOf(d.Type.Params) + " " + results)})
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			switch s := spec.(type) {
			case *ast.TypeSpec:
				r.typeSpec(s)
			case *ast.ValueSpec:
				r.valueSpec(d.Tok, s)
			}
		}
	}
}

func typesOf(list *ast.FieldList) string {
	var names []string
	if list != nil {
		for _, field := range list.List {
			names = append(names, slices.Repeat([]string{types.ExprString(field.Type)}, max(1, len(field.Names)))...)
		}
	}
	return "(" + strings.Join(names, ", ") + ")"
}

func (r *reader) typeSpec(s *ast.TypeSpec) {
	fields, ok := s.Type.(*ast.StructType)
	if !ok {
		r.add(s.Name.Name, Entry{Type: types.ExprString(s.Type)})
		return
	}
	r.add(s.Name.Name, Entry{Type: "struct"})
	for _, field := range fields.Fields.List {
		for _, name := range field.Names {
			r.add(s.Name.Name+"."+name.Name, Entry{Type: types.ExprString(field.Type), Unit: unit(field), doc: field.Doc})
		}
	}
}

func (r *reader) valueSpec(keyword token.Token, s *ast.ValueSpec) {
	for i, name := range s.Names {
		typ := keyword.String()
		if s.Type != nil {
			typ += " " + types.ExprString(s.Type)
		}
		if i < len(s.Values) {
			switch value := s.Values[i].(type) {
			case *ast.BasicLit, *ast.UnaryExpr:
				typ += " = " + types.ExprString(value)
			case *ast.CompositeLit:
				r.noteLiteral(name.Name, value)
			}
		}
		r.add(name.Name, Entry{Type: typ})
	}
}
