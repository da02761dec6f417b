package usage

import (
	"cmp"

	"github.com/kgen-project/kgen/runtime/codec"
)

// A Cause is a way in which a firmware does not serve a use.
type Cause uint8

// The causes.
const (
	Mismatch           Cause = iota + 1 // a message is absent, or does not fit
	NoVariant                           // the program uses several variants of a message, and none fits
	NameRefused                         // a command does not take a name of an enumeration
	NameNotReported                     // a name that is only looked for never comes
	ConstantAbsent                      // a constant is absent
	ConstantRetyped                     // a constant is not the kind of number that is asked for
	NameOfAnotherBoard                  // an SDK that is checked alone declares a pin or a bus that the firmware lacks
	DeviceRefuses                       // a device refuses to work without some messages or a constant
	PinReserved                         // the firmware keeps a pin of the configuration for itself
	NameUnchecked                       // a name that is only known at run time, such as a pin in a file, gets into a command
	FileUnchecked                       // a build constraint leaves out a file that uses an SDK
	ClientUnchecked                     // a template, or a library that is not read, gets a client
)

// A Problem is a use that a firmware does not serve. Its strings come from
// dictionaries, so escape them before showing them.
type Problem struct {
	File         string // relative to [Config.Dir], with slashes
	Line, Column int

	Cause Cause
	Name  string // of the message, enumeration or constant, or of the file or package that is not checked
	Value string // the name in the enumeration, or the firmware's value of the constant
	Text  string // what is wrong, such as "parameter clock was removed"
	// Why explains a use that its line does not show, such as "it answers get_config".
	Why string
	// Mismatch is the error that a use of a message would give. It is nil for the rest.
	Mismatch *codec.MismatchError
	Missing  []string // all that a device lacks

	Guarded  bool // the program asks first, and so keeps from the use on this firmware
	Optional bool // a comment or [Config.Optional] declares the use optional
}

// An unchecked is a use that cannot be checked against any firmware.
type unchecked struct {
	site
	problem Problem
}

// Breaks reports whether the program can fail by this problem, or has no way to do
// what it is written for.
func (p Problem) Breaks() bool {
	fails := p.Cause == Mismatch || p.Cause == NameRefused || p.Cause == DeviceRefuses || p.Cause == PinReserved
	return p.Cause == NoVariant || fails && p.excuses() == 0
}

// excuses is 1 for a problem that is excused, which sorts it after one that is not.
func (p Problem) excuses() int {
	if p.Guarded || p.Optional {
		return 1
	}
	return 0
}

// compareProblems is 0 for those that say the same of one line.
func compareProblems(a, b Problem) int {
	order := cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line),
		cmp.Compare(a.Name, b.Name), cmp.Compare(a.Cause, b.Cause), cmp.Compare(a.Value, b.Value))
	if order != 0 || a.Mismatch == nil {
		return order
	}
	return cmp.Or(cmp.Compare(a.Mismatch.Kind, b.Mismatch.Kind), cmp.Compare(a.Mismatch.SDK, b.Mismatch.SDK))
}
