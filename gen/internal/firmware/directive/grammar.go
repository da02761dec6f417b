package directive

import "strings"

// The names of the directives.
const (
	Firmware    = "firmware"
	Board       = "board"
	Module      = "module"
	Capacity    = "capacity"
	Object      = "object"
	Command     = "command"
	Response    = "response"
	Output      = "output"
	Param       = "param"
	Constant    = "constant"
	Enumeration = "enumeration"
	Values      = "values"
	Flags       = "flags"
	Value       = "value"
	Unit        = "unit"
	Text        = "text"
	Chip        = "chip"
	Pins        = "pins"
)

// ofCheck is the directive that kgen check reads in a host's code.
const ofCheck = "optional"

// A Target is a set of the kinds of declaration that a directive can mark.
type Target uint8

// The kinds of declaration.
const (
	OnPackage Target = 1 << iota
	OnType
	OnField
	OnMethod
	OnConstant
)

// String returns the kinds in words, such as "a field or a method".
func (t Target) String() string {
	var kinds []string
	for i, kind := range []string{"the package", "a type", "a struct's field", "a method", "a constant"} {
		if t&(1<<i) != 0 {
			kinds = append(kinds, kind)
		}
	}
	return strings.Join(kinds, " or ")
}

// wordsRule says what a directive takes beside its options.
type wordsRule uint8

const (
	none      wordsRule = iota
	words               // any number
	pairs               // any number, and an = does not make one an option
	wholeLine           // the rest of the line, as it stands or in quotes
)

type rule struct {
	marks   Target
	words   wordsRule
	example string // of the words, if at least one is needed
	flags   []string
	options []string
	repeats bool
}

var grammar = map[string]rule{
	Firmware: {marks: OnType, options: []string{"name", "version"}},
	Board:    {marks: OnPackage | OnType, words: words, example: "pico", repeats: true},
	Module:   {marks: OnType},
	Capacity: {marks: OnField, words: pairs, example: "4"},
	Object:   {marks: OnType, options: []string{"max", "name", "module"}},
	Command: {
		marks: OnMethod, flags: []string{"repeatable", "in_shutdown", "move_queue"},
		options: []string{"name", "late", "reply_size", "id"},
	},
	Response: {marks: OnType, options: []string{"name", "object", "id"}},
	Output:   {marks: OnType, words: wholeLine},
	Param: {
		marks: OnField | OnMethod, words: words, repeats: true,
		options: []string{"name", "format", "type", "claims", "unit", "scale"},
	},
	Constant:    {marks: OnConstant, options: []string{"name", "module"}},
	Enumeration: {marks: OnType, options: []string{"name"}},
	Values:      {marks: OnType, options: []string{"name"}},
	Flags:       {marks: OnType, options: []string{"name"}},
	Value:       {marks: OnConstant, options: []string{"name"}},
	Unit:        {marks: OnType, words: words, options: []string{"scale"}},
	Text:        {marks: OnType},
	Chip:        {marks: OnPackage, options: []string{"tag"}},
	Pins:        {marks: OnPackage, words: pairs, example: "gpio0..gpio29=0", repeats: true},
}
