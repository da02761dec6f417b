package compat

import (
	"cmp"
	"slices"
	"strconv"
)

// Severity says what a finding means for a host. A greater one is worse.
type Severity uint8

// The severities.
const (
	Compatible Severity = iota + 1 // the host works as before
	Notice                         // the host runs, but may behave differently
	Breaking                       // a send or a subscription fails
)

// String returns "compatible", "notice" or "breaking".
func (s Severity) String() string {
	if s < Compatible || s > Breaking {
		return "severity " + strconv.Itoa(int(s))
	}
	return [...]string{Compatible: "compatible", Notice: "notice", Breaking: "breaking"}[s]
}

// A Rule names a kind of finding. Its text never changes, so scripts may use it.
type Rule string

// The rules. docs/compatibility.md describes each.
const (
	MessageRemoved  Rule = "message-removed"
	ParamAdded      Rule = "param-added"
	ParamRemoved    Rule = "param-removed"
	ParamRenamed    Rule = "param-renamed"
	ParamsReordered Rule = "params-reordered"
	ParamRetyped    Rule = "param-retyped"
	EnumNameRemoved Rule = "enum-name-removed"
	NoVariantFits   Rule = "no-variant-fits"
	BuildDiffers    Rule = "build-differs"
	PinReserved     Rule = "pin-reserved"
	HostRefuses     Rule = "host-refuses"
	CannotConnect   Rule = "cannot-connect"

	ConstantChanged     Rule = "constant-changed"
	ConstantRemoved     Rule = "constant-removed"
	ResponseNameRemoved Rule = "response-name-removed"
	ResponseNameAdded   Rule = "response-name-added"
	ParamEnumAdded      Rule = "param-enum-added"
	ParamEnumRemoved    Rule = "param-enum-removed"
	EnumRemoved         Rule = "enum-removed"
	UseUnreadable       Rule = "use-unreadable"
	NameUnchecked       Rule = "name-unchecked"
	FileUnchecked       Rule = "file-unchecked"

	MessageAdded         Rule = "message-added"
	ParamRetypedLossless Rule = "param-retyped-lossless"
	EnumAdded            Rule = "enum-added"
	EnumNameAdded        Rule = "enum-name-added"
	ConstantAdded        Rule = "constant-added"
	Renumbered           Rule = "renumbered"
)

var rules = [...][]Rule{
	Breaking: {
		MessageRemoved, ParamAdded, ParamRemoved, ParamRenamed, ParamsReordered, ParamRetyped,
		EnumNameRemoved, NoVariantFits, BuildDiffers, PinReserved, CannotConnect, HostRefuses,
	},
	Notice: {
		ConstantChanged, ConstantRemoved, ResponseNameRemoved, ResponseNameAdded,
		ParamEnumAdded, ParamEnumRemoved, EnumRemoved, UseUnreadable, NameUnchecked, FileUnchecked,
	},
	Compatible: {MessageAdded, ParamRetypedLossless, EnumAdded, EnumNameAdded, ConstantAdded, Renumbered},
}

// Rules returns every rule, the breaking ones first.
func Rules() []Rule { return slices.Concat(rules[Breaking], rules[Notice], rules[Compatible]) }

// Severity returns the severity of r's findings, or 0 if r is not a rule. A
// program's guarded or optional use of something that breaks is only a notice.
func (r Rule) Severity() Severity {
	for s := Compatible; s <= Breaking; s++ {
		if slices.Contains(rules[s], r) {
			return s
		}
	}
	return 0
}

// A Finding is one difference between what a host expects and what a firmware has.
// Its strings come from dictionaries, so escape them before showing them.
type Finding struct {
	Rule     Rule
	Severity Severity

	// Kind is "command", "response", "output", or one of the Kind constants.
	Kind string
	Name string // of the message, enumeration or constant
	Text string // what happened to it, such as "parameter clock was removed"

	// Old and New are a message's formats, or a constant's values: the host's and
	// the firmware's. One is empty where that side lacks it.
	Old, New string
	// Names lists in full the enumeration names that the finding is about, or all that a device lacks.
	Names []string
	// RenamedTo is the likely new name of a message that was removed.
	RenamedTo string

	// File, Line and Column locate a program's use. [Diff] leaves them zero.
	File         string
	Line, Column int
	// Guarded means that the program asks the firmware first, and so never gets to this use on this firmware.
	Guarded bool
}

// The kinds of finding that are not about a message.
const (
	KindEnumeration = "enumeration"
	KindConstant    = "constant"
	KindDictionary  = "dictionary"
	KindFile        = "file"
	KindPackage     = "package"
)

func newFinding(rule Rule, kind, name, text string) Finding {
	return Finding{Rule: rule, Severity: rule.Severity(), Kind: kind, Name: name, Text: text}
}

func worstFirst(a, b Finding) int {
	return cmp.Or(cmp.Compare(b.Severity, a.Severity), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name))
}
