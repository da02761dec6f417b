package parse

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// StaticStrings is the enumeration that holds the firmware's shutdown reasons.
const StaticStrings = "static_string_id"

// An Enumeration names the values of integer parameters. It applies to a parameter that has its name, or that ends
// in "_" and its name. Several names may share a value.
type Enumeration struct {
	Name    string
	Entries []Entry // as declared, by key

	values map[string]uint32
	names  map[uint32]string
}

// An Entry is one name of an enumeration, or a range of names whose trailing
// number counts up with the value.
type Entry struct {
	Key   string // as the dictionary has it, such as "PA0"
	Value uint32 // of the first name
	Count int    // of names: 1 unless it is a range
	Range bool
}

// Name returns the entry's i-th name, whose value is e.Value+i.
func (e Entry) Name(i int) string {
	if !e.Range {
		return e.Key
	}
	root, first, _ := splitKey(e.Key)
	return root + strconv.FormatUint(first+uint64(i), 10)
}

func splitKey(key string) (root string, first uint64, err error) {
	root = strings.TrimRight(key, "0123456789")
	if root != key {
		first, err = strconv.ParseUint(key[len(root):], 10, 63)
	}
	return root, first, err
}

// Value returns the value of a name, and whether the enumeration has the name.
func (e *Enumeration) Value(name string) (uint32, bool) {
	v, ok := e.values[name]
	return v, ok
}

// NameOf returns the name of a value, and whether it has one. Of several, it is
// the one whose key sorts last, as Klipper prints it.
func (e *Enumeration) NameOf(value uint32) (string, bool) {
	name, ok := e.names[value]
	return name, ok
}

// Names yields every name once, with ranges expanded, in the order of Entries.
func (e *Enumeration) Names() iter.Seq[string] {
	return func(yield func(string) bool) {
		seen := make(map[string]bool, len(e.values))
		for _, entry := range e.Entries {
			for i := range entry.Count {
				name := entry.Name(i)
				if !seen[name] && !yield(name) {
					return
				}
				seen[name] = true
			}
		}
	}
}

// index expands the entries. Only the static strings of old layouts may give one
// name several values; the name then stands for the first.
func (e *Enumeration) index(namesRepeat bool) error {
	slices.SortStableFunc(e.Entries, func(a, b Entry) int { return strings.Compare(a.Key, b.Key) })
	e.values, e.names = map[string]uint32{}, map[uint32]string{}
	for _, entry := range e.Entries {
		for i := range entry.Count {
			name, value := entry.Name(i), entry.Value+uint32(i)
			e.names[value] = name
			if other, ok := e.values[name]; ok && other != value {
				if !namesRepeat {
					return fmt.Errorf("enumeration %q: %q is both %d and %d", e.Name, name, other, value)
				}
				value = min(value, other)
			}
			e.values[name] = value
		}
	}
	return nil
}

// enumerationFor returns the enumeration with the parameter's name, or else the
// longest one that ends it.
func (d *Dictionary) enumerationFor(p Param) *Enumeration {
	if p.Type == Buffer {
		return nil
	}
	for name := p.Name; name != ""; _, name, _ = strings.Cut(name, "_") {
		if e := d.enumerations[name]; e != nil {
			return e
		}
	}
	return nil
}
