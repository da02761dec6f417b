package usage

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/kgen-project/kgen/gen/usage/internal/flow"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

const absent = "absent from the firmware"

// A checker holds a program's uses against one firmware.
type checker struct {
	*Program
	firmware *parse.Dictionary
	binding  *codec.Binding
	problems []Problem

	// These are found for the first problem that needs them, as most firmwares have none.
	run        *flow.Run
	traced     *nameTrace               // in that run
	misguarded map[ssa.Instruction]bool // only another board's Has keeps them from running
}

// Check returns a problem for each use that the firmware does not serve, and for each that
// cannot be checked, in the order of files and lines.
func (p *Program) Check(firmware *parse.Dictionary) []Problem {
	k := &checker{Program: p, firmware: firmware, binding: codec.Bind(firmware), misguarded: map[ssa.Instruction]bool{}}
	k.checkMessages()
	for _, use := range p.names {
		k.checkName(use)
	}
	for _, use := range p.constants {
		k.checkConstant(use)
	}
	for _, u := range p.unchecked {
		if u.problem.File != "" {
			k.problems = append(k.problems, u.problem)
		} else {
			k.place(u.site, u.problem)
		}
	}

	// A line can use a message in several ways, and a test compiles a file again.
	slices.SortStableFunc(k.problems, func(a, b Problem) int {
		return cmp.Or(compareProblems(a, b), cmp.Compare(a.excuses(), b.excuses()), cmp.Compare(a.Column, b.Column))
	})
	return slices.CompactFunc(k.problems, func(a, b Problem) bool { return compareProblems(a, b) == 0 })
}

// fit returns the firmware's message for m, or nil if it has none that fits.
func (k *checker) fit(m *message) *parse.Message {
	found, _ := k.binding.Resolve(m.decl)
	return found
}

func (k *checker) checkMessages() {
	// If a device has refused the firmware, that is the finding, and the messages that devices send are
	// left out. Otherwise they are checked, in case a device has failed to ask for one.
	refused := k.everything != nil && k.checkDevices()
	uses := slices.DeleteFunc(slices.Clone(k.messages), func(use messageUse) bool {
		return k.fit(use.message) == nil && k.source.inDevice(use.pos) && (refused || k.guarded(use.site))
	})
	variants, named := map[messageKey][]*message{}, map[messageKey]bool{}
	for _, use := range uses {
		key := keyOf(use.message)
		if !slices.Contains(variants[key], use.message) {
			variants[key] = append(variants[key], use.message)
		}
		// This notes whether the program has code for the variant that the firmware takes.
		named[key] = named[key] || use.style != wholesale && k.fit(use.message) != nil
	}
	for _, use := range uses {
		_, err := k.binding.Resolve(use.message.decl)
		mismatch, ok := errors.AsType[*codec.MismatchError](err)
		if !ok {
			continue
		}
		used := variants[keyOf(use.message)]
		oneFits := slices.ContainsFunc(used, func(m *message) bool { return k.fit(m) != nil })
		several := slices.ContainsFunc(used, use.message.isAlternativeTo)
		switch {
		case several && !oneFits:
			k.addNoVariant(use, mismatch, used)
		case use.message.variant && oneFits && use.style == wholesale: // the variant that fits serves it
		case use.message.variant && use.style == expected && named[keyOf(use.message)]: // other code handles that one
		default:
			k.add(use.site,
				Problem{Cause: Mismatch, Name: mismatch.Name, Mismatch: mismatch, Text: mismatchText(mismatch)})
		}
	}
}

func mismatchText(err *codec.MismatchError) string {
	if err.Firmware == "" {
		return absent
	}
	texts := make([]string, len(err.Differences))
	for i, d := range err.Differences {
		texts[i] = d.Text
	}
	return strings.Join(texts, "; ")
}

func (k *checker) addNoVariant(use messageUse, mismatch *codec.MismatchError, variants []*message) {
	var names []string
	for _, m := range variants {
		names = append(names, m.goName.Pkg().Name()+"."+m.goName.Name())
	}
	slices.Sort(names)
	k.add(use.site, Problem{
		Cause: NoVariant, Name: mismatch.Name, Mismatch: mismatch,
		Text: "none of the variants that the program uses fits: " + strings.Join(slices.Compact(names), ", "),
	})
}

func (k *checker) checkConstant(use constantUse) {
	value, present := k.firmware.Text(use.Name)
	_, isInt := k.firmware.Int(use.Name)
	_, isFloat := k.firmware.Float(use.Name)
	p := Problem{Cause: ConstantRetyped, Name: use.Name, Value: value}
	switch {
	case !present:
		p.Cause, p.Text = ConstantAbsent, absent
	case use.Reader == "Int" && !isInt:
		p.Text = "not a whole number in this firmware, so it reads as absent"
	case use.Reader == "Float" && !isFloat:
		p.Text = "not a number in this firmware, so it reads as absent"
	default:
		return
	}
	k.add(use.site, p)
}
