package usage

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

func (k *checker) checkName(use nameUse) {
	if use.role >= stored && isCommand(use.param) {
		// A message that does not fit has a finding of its own.
		if !k.takes(use.param, use.name) {
			k.addName(use, NameRefused, refusal(k.send(use.param, use.name)))
		} else if purpose := k.reservation(use); purpose != "" {
			k.addName(use, PinReserved, fmt.Sprintf("pin %s is reserved by the firmware for %s; "+
				"choose another pin or, if this is meant, pass it to SharePins", use.name, purpose))
		}
		return
	}

	// The name is not seen to be sent, so one parameter that knows it is enough.
	params := use.enumeration.params
	if use.param != nil {
		params = []*param{use.param}
	}
	fitting := slices.DeleteFunc(slices.Clone(params), func(p *param) bool { return k.fit(p.message) == nil })
	if slices.ContainsFunc(fitting, func(p *param) bool { return k.takes(p, use.name) }) {
		return
	}
	if len(fitting) == 0 && (use.param != nil || hasName(k.firmware.Enumeration(use.enumeration.name), use.name)) {
		return
	}
	switch lacks := fmt.Sprintf("the firmware has no %s %q", use.enumeration.name, use.name); {
	case use.role == compared || !slices.ContainsFunc(params, isCommand):
		k.addName(use, NameNotReported, fmt.Sprintf("the firmware never reports %q", use.name))
	case use.role == declared && use.enumeration.namesHardware():
		k.addName(use, NameOfAnotherBoard, lacks)
	default:
		k.addName(use, NameRefused, lacks)
	}
}

func isCommand(p *param) bool { return p.message.decl.Kind == parse.Command }

func hasName(e *parse.Enumeration, name string) bool {
	if e == nil {
		return false
	}
	_, ok := e.Value(name)
	return ok
}

// takes reports whether a parameter accepts a name. It is also true if the parameter's message does not fit, since
// that has a finding of its own.
func (k *checker) takes(p *param, name string) bool {
	m := k.fit(p.message)
	return m == nil || hasName(m.Params[m.Index(p.name)].Enum, name) || strings.HasPrefix(name, "?") && k.send(p, name) == nil
}

// reservation returns what the firmware keeps a pin for, if Apply would refuse its use for that reason.
func (k *checker) reservation(use nameUse) string {
	m, pins := use.param.message, k.firmware.Enumeration("pin")
	if use.role != configured || use.enumeration.name != "pin" || k.shared[use.name] || k.fit(m) == nil ||
		!hasName(pins, use.name) || m.format.Index("oid") < 0 ||
		slices.Contains(strings.Fields(m.decl.Claims), use.param.name+"=none") {
		return ""
	}
	used, _ := pins.Value(use.name) // a pin may have several names
	for _, constant := range k.firmware.Constants {
		if purpose, ok := strings.CutPrefix(constant.Name, "RESERVE_PINS_"); ok {
			list, _ := k.firmware.Text(constant.Name)
			for name := range strings.SplitSeq(list, ",") {
				if pin, ok := pins.Value(strings.TrimSpace(name)); ok && pin == used {
					return purpose
				}
			}
		}
	}
	return ""
}

// send returns the error that sending a name would give. That is slow, as it looks for names to suggest.
func (k *checker) send(p *param, name string) *codec.NameError {
	m := k.fit(p.message)
	args := make([]codec.Arg, len(m.Params))
	args[m.Index(p.name)].Name = name
	_, err := codec.Untyped{Message: m, Args: args}.Append(nil, k.binding)
	unknown, _ := errors.AsType[*codec.NameError](err)
	return unknown
}

func refusal(err *codec.NameError) string {
	if err.Enumeration == "" {
		return fmt.Sprintf("parameter %s of %s does not take %q: this firmware has no names for it",
			err.Param, err.Message, err.Name)
	}
	return fmt.Sprintf("parameter %s of %s does not take %q%s",
		err.Param, err.Message, err.Name, suggest.Hint(err.Near))
}

func (k *checker) addName(use nameUse, cause Cause, text string) {
	k.add(site{pos: use.pos, named: &use},
		Problem{Cause: cause, Name: use.enumeration.name, Value: use.name, Text: text})
}
