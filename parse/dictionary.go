// Package parse reads a Klipper data dictionary into one model, whatever its
// layout, compression or text encoding.
//
//	dict, err := parse.Parse(data)
//	step := dict.Lookup(parse.Command, "queue_step")
//
// A dictionary may come from any device, so [Parse] checks that it is consistent
// and within limits. The result must not be modified, and is then safe for
// concurrent use. Its text is arbitrary: escape it before showing it.
package parse

import (
	"errors"
	"math"
	"strconv"
)

// Limits on a dictionary. Real ones reach 12 kB and 200 messages.
const (
	MaxSize     = 4 << 20 // bytes of JSON, also when inflated or downloaded
	MaxMessages = 4096
	MaxNames    = 262144 // enumeration names, once ranges are expanded

	maxDepth    = 64   // of nested JSON values
	maxFormat   = 4096 // bytes in one format
	maxRangeKey = 128  // bytes in the name that a range repeats
)

var (
	// ErrNotDictionary means that the input is some other kind of file.
	ErrNotDictionary = errors.New("not a Klipper data dictionary")
	// ErrLimit means that the input is past one of the limits, which the error names.
	ErrLimit = errors.New("over the limit")
)

// A Dictionary describes one build of a firmware.
type Dictionary struct {
	Version       string
	App           string // "Klipper" or "Kalico"; older firmware leaves it empty
	BuildVersions string // of the compiler
	License       string

	Messages     []*Message     // commands, then responses, then output lines, each by name
	Enumerations []*Enumeration // by name; static strings are "static_string_id" in every layout
	Constants    []Constant     // by name

	// JSON is the dictionary's text as the firmware holds it, with the keys that
	// this model does not know.
	JSON []byte

	byID         map[int32]*Message
	bySmallID    [256]*Message // ids from -32: all that real firmware has
	byName       map[messageKey]*Message
	enumerations map[string]*Enumeration
	constants    map[string]string
}

type messageKey struct {
	kind Kind
	name string
}

const smallestID = -32

// A Constant is a named value that the firmware declares.
type Constant struct {
	Name string
	// Value is its text. Older firmware quotes its numbers, so quotes mean nothing.
	Value string
}

// Lookup returns the message of this kind and name, or nil. The name of an
// output line is its format.
func (d *Dictionary) Lookup(kind Kind, name string) *Message {
	return d.byName[messageKey{kind, name}]
}

// ByID returns the message with this id, or nil.
func (d *Dictionary) ByID(id int32) *Message {
	if i := uint32(id - smallestID); i < uint32(len(d.bySmallID)) {
		return d.bySmallID[i]
	}
	return d.byID[id]
}

// Enumeration returns the enumeration with this name, or nil.
func (d *Dictionary) Enumeration(name string) *Enumeration { return d.enumerations[name] }

// Text returns a constant's text, and whether the firmware has the constant.
func (d *Dictionary) Text(name string) (string, bool) {
	v, ok := d.constants[name]
	return v, ok
}

// Float returns a constant, and whether the firmware has it as a finite number.
func (d *Dictionary) Float(name string) (float64, bool) {
	v, err := strconv.ParseFloat(d.constants[name], 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return 0, false
	}
	return v, true
}

// Int returns a constant, and whether the firmware has it as a whole number.
func (d *Dictionary) Int(name string) (int64, bool) {
	if v, err := strconv.ParseInt(d.constants[name], 10, 64); err == nil {
		return v, true
	}
	if v, ok := d.Float(name); ok && v == math.Trunc(v) && math.Abs(v) < 1<<53 {
		return int64(v), true
	}
	return 0, false
}
