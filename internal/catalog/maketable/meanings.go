package main

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/dave/jennifer/jen"

	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/gosource"
)

var meaningPath = reflect.TypeFor[meaning.Entries]().PkgPath()

// meanings returns the source of all that the catalog says, for package meaning.
func meanings(catalog *meaning.Entries) ([]byte, error) {
	f := gosource.NewFile("meaning", header)
	f.ImportName(reflect.TypeOf(meaning.Message{}.Query).PkgPath(), "catalog")
	build := jen.Func().Params().Op("*").Id("Entries").Block(jen.Return(jen.Op("&").Add(typed(reflect.ValueOf(*catalog)))))
	f.Func().Id("init").Params().Block(jen.Id("compiledCatalog").Op("=").Add(build))
	return f.Source()
}

// typed returns v as it is written where its type is not implied. It goes by reflection, so that
// it also has the fields that are not exported, and any that are added.
func typed(v reflect.Value) jen.Code {
	switch v.Kind() {
	case reflect.Pointer:
		return jen.Op("&").Add(typed(v.Elem()))
	case reflect.Struct, reflect.Slice, reflect.Map:
		return typeName(v.Type()).Add(literal(v))
	default:
		return literal(v)
	}
}

// literal returns v as an element of a slice or a map. Each entry of a map has a line.
func literal(v reflect.Value) jen.Code {
	var elements []jen.Code
	switch v.Kind() {
	case reflect.Pointer:
		return literal(v.Elem())
	case reflect.Struct:
		return structLiteral(v)
	case reflect.Slice:
		for i := range v.Len() {
			elements = append(elements, literal(v.Index(i)))
		}
		return jen.Values(elements...)
	case reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return cmp.Compare(a.String(), b.String()) })
		for _, key := range keys {
			elements = append(elements, gosource.Text(key.String()).Op(":").Add(literal(v.MapIndex(key))))
		}
		return jen.Values(gosource.Column(elements...))
	case reflect.String:
		return gosource.Text(v.String())
	case reflect.Bool:
		return jen.Lit(v.Bool())
	case reflect.Float64:
		return jen.Lit(v.Float())
	case reflect.Uint8:
		return jen.Lit(int(v.Uint()))
	default:
		return jen.Lit(int(v.Int()))
	}
}

func structLiteral(v reflect.Value) jen.Code {
	var fields []jen.Code
	for field, value := range v.Fields() {
		// Places in the YAML serve only errors, and would change many lines at each edit.
		if isPlace := field.Name == "line" || field.Name == "path"; !isPlace && !value.IsZero() {
			fields = append(fields, gosource.Key(field.Name, typed(value)))
		}
	}
	if v.Type() == reflect.TypeFor[meaning.Entries]() {
		return jen.Values(gosource.Column(fields...))
	}
	return jen.Values(fields...)
}

func typeName(t reflect.Type) *jen.Statement {
	switch {
	case t.Kind() == reflect.Pointer:
		return jen.Op("*").Add(typeName(t.Elem()))
	case t.Kind() == reflect.Slice:
		return jen.Index().Add(typeName(t.Elem()))
	case t.Kind() == reflect.Map:
		return jen.Map(jen.String()).Add(typeName(t.Elem()))
	case t.PkgPath() == meaningPath:
		return jen.Id(t.Name())
	default:
		return jen.Qual(t.PkgPath(), t.Name())
	}
}
