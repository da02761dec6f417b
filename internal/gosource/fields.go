package gosource

import "github.com/dave/jennifer/jen"

// Fields are the elements of a struct literal, in order. Its methods add a field
// unless the value is zero.
type Fields []jen.Code

// Text adds a string.
func (f *Fields) Text(key, value string) { f.add(value != "", key, Text(value)) }

// Flag adds a bool.
func (f *Fields) Flag(key string, value bool) { f.add(value, key, jen.True()) }

// Int adds an integer.
func (f *Fields) Int(key string, value int) { f.add(value != 0, key, jen.Lit(value)) }

// Struct adds a literal of another struct.
func (f *Fields) Struct(key, typ string, value Fields) {
	f.add(len(value) > 0, key, jen.Id(typ).Values(value...))
}

func (f *Fields) add(isSet bool, key string, value jen.Code) {
	if isSet {
		*f = append(*f, Key(key, value))
	}
}
