// Package surface reads back what generated source declares, with no type checker
// and so with no Go toolchain.
package surface

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// A Surface has the type of each name that a package declares. A field or method
// is listed as "Type.Name".
type Surface map[string]string

type reader struct {
	names    Surface
	messages map[string]string // by the variable that declares each
	err      error
}

// Read parses files. It fails if one is not Go, or if a name is declared twice,
// and then still returns the names that it could read.
func Read(files map[string][]byte) (Surface, error) {
	r := reader{names: Surface{}, messages: map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		file, err := parser.ParseFile(token.NewFileSet(), name, files[name], parser.SkipObjectResolution)
		if err != nil {
			r.err = err
			continue
		}
		for _, decl := range file.Decls {
			r.declaration(decl)
		}
	}
	for variable, message := range r.messages {
		if name := strings.TrimPrefix(variable, "decl"); r.names[name] == "struct" {
			r.names[name] = message
		}
	}
	return r.names, r.err
}

func (r *reader) add(name, typ string) {
	if _, ok := r.names[name]; ok && name != "_" {
		r.err = fmt.Errorf("%s is declared twice", name)
	}
	r.names[name] = typ
}

func (r *reader) declaration(decl ast.Decl) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		name := d.Name.Name
		if d.Recv.NumFields() == 1 {
			name = strings.TrimPrefix(types.ExprString(d.Recv.List[0].Type), "*") + "." + name
		}
		results := typesOf(d.Type.Results)
		if d.Type.Results.NumFields() < 2 {
			results = results[1 : len(results)-1]
		}
		r.add(name, strings.TrimSpace("func"+typesOf(d.Type.Params)+" "+results))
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
		r.add(s.Name.Name, types.ExprString(s.Type))
		return
	}
	r.add(s.Name.Name, "struct")
	for _, field := range fields.Fields.List {
		for _, name := range field.Names {
			r.add(s.Name.Name+"."+name.Name, types.ExprString(field.Type))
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
			case *ast.BasicLit:
				typ += " = " + value.Value
			case *ast.CompositeLit:
				r.noteMessage(name.Name, value)
			}
		}
		r.add(name.Name, typ)
	}
}

// noteMessage records the format in a codec.Declaration literal. A type counts as
// changed with its format, also where a program would still compile: a field that
// is new would be sent as zero.
func (r *reader) noteMessage(variable string, literal *ast.CompositeLit) {
	fields := map[string]string{}
	for _, element := range literal.Elts {
		if pair, ok := element.(*ast.KeyValueExpr); ok {
			fields[types.ExprString(pair.Key)] = types.ExprString(pair.Value)
		}
	}
	if kind, ok := strings.CutPrefix(fields["Kind"], "codec."); ok {
		r.messages[variable] = strings.ToLower(kind) + " " + fields["Format"]
	}
}
