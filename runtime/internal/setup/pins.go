package setup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/printable"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A pinUse is one reason for which a pin is taken.
type pinUse struct {
	// what completes the sentence "PA5 is ...".
	what string
	// line names the line of a bus that the pin is. Uses of the same line are no conflict.
	line string
	// checked means that the use is by an object from AddX. Two other uses never conflict.
	checked bool
}

// A pinLedger finds the pins that a configuration takes more than once. It goes by their
// numbers, so that two names of one pin are the same.
type pinLedger struct {
	dict      *parse.Dictionary
	shared    []uint32
	declared  []declaredClaim
	uses      map[uint32][]pinUse
	conflicts []error
}

// A declaredClaim is what an SDK says of a parameter of a vendor's command.
type declaredClaim struct {
	command, param string
	claim          catalog.Claim
}

func declaredClaims(d *codec.Declaration) (claims []declaredClaim) {
	if d == nil {
		return nil
	}
	for word := range strings.FieldsSeq(d.Claims) {
		param, claim, _ := strings.Cut(word, "=")
		claims = append(claims, declaredClaim{d.Name(), param, catalog.Claim(claim)})
	}
	return claims
}

// pinConflicts checks the pins of a plan's set-up and start-up commands.
func pinConflicts(dict *parse.Dictionary, p *plan) []error {
	ledger := pinLedger{dict: dict, shared: p.sharedPins, declared: p.claims, uses: map[uint32][]pinUse{}}
	for _, constant := range dict.Constants {
		if purpose, ok := strings.CutPrefix(constant.Name, "RESERVE_PINS_"); ok {
			for _, pin := range ledger.listed(constant.Name) {
				ledger.take(pin, pinUse{what: "reserved by the firmware for " + purpose})
			}
		}
	}
	for _, command := range p.setup {
		ledger.enter(command, p.objects)
	}
	for _, entry := range p.init {
		ledger.enter(entry.command, p.objects)
	}
	return ledger.conflicts
}

// enter takes the pins of one command. Objects has the oids that came from AddX.
func (l *pinLedger) enter(command codec.Untyped, objects []uint32) {
	m := command.Message
	owner, checked := m.Name, false
	if oid, ok := command.Arg("oid"); ok {
		owner, checked = fmt.Sprintf("%s oid=%d", m.Name, oid.Int), slices.Contains(objects, oid.Int)
	}
	for i, p := range m.Params {
		value := command.Args[i].Int
		use := pinUse{what: fmt.Sprintf("the %s of %s", p.Name, owner), checked: checked}
		switch l.claimOf(m, p) {
		case catalog.ClaimsPin:
			l.take(value, use)
		case catalog.ClaimsBusPin:
			use.line = lineOf(command, p.Name, value)
			l.take(value, use)
		case catalog.ClaimsBus:
			use.what = fmt.Sprintf("a pin of the bus %s, which %s uses", command.Args[i].Name, owner)
			use.line = fmt.Sprintf("%s=%d", p.Name, value)
			for _, name := range namesOf(p.Enum, value) {
				for _, pin := range l.listed("BUS_PINS_" + name) {
					l.take(pin, use)
				}
			}
		case catalog.ClaimsNone:
		}
	}
}

// lineOf names the line of a software bus that a pin is. An input that is given the pin of its
// output is that line: a UART may have a single wire, and an LED strip has nothing to read.
func lineOf(command codec.Untyped, param string, pin uint32) string {
	output := map[string]string{"rx_pin": "tx_pin", "miso_pin": "mosi_pin"}[param]
	if other, ok := command.Arg(output); ok && other.Int == pin {
		return output
	}
	return param
}

// claimOf returns what a parameter takes: by the word of its SDK, or else of the catalog. Where both
// are silent, a parameter of an object is judged by its enumeration.
func (l *pinLedger) claimOf(m *parse.Message, p parse.Param) catalog.Claim {
	for _, d := range l.declared {
		if d.command == m.Name && d.param == p.Name {
			return d.claim
		}
	}
	switch known := catalog.Lookup(catalog.Command, m.Name, m).Param(p.Name).Claims; {
	case known != "" || p.Enum == nil || m.Index("oid") < 0:
		return known
	case p.Enum.Name == "pin":
		return catalog.ClaimsPin
	case strings.HasSuffix(p.Enum.Name, "bus"):
		return catalog.ClaimsBus
	}
	return catalog.ClaimsNone
}

// listed returns the pins that a constant names.
func (l *pinLedger) listed(constant string) []uint32 {
	names := l.dict.Enumeration("pin")
	if names == nil {
		return nil
	}
	var pins []uint32
	list, _ := l.dict.Text(constant)
	for name := range strings.SplitSeq(list, ",") {
		if pin, ok := names.Value(strings.TrimSpace(name)); ok {
			pins = append(pins, pin)
		}
	}
	return pins
}

// take records a use, and its conflict with the first earlier use that it cannot share with.
func (l *pinLedger) take(pin uint32, use pinUse) {
	if slices.Contains(l.shared, pin) || slices.Contains(l.uses[pin], use) && use.line != "" {
		return
	}
	for _, earlier := range l.uses[pin] {
		if (earlier.checked || use.checked) && (use.line == "" || use.line != earlier.line) {
			text := fmt.Sprintf("pin %s is %s, and also %s", l.describe(pin), earlier.what, use.what)
			l.conflicts = append(l.conflicts,
				fmt.Errorf("%s; choose another pin or, if this is meant, pass it to SharePins", printable.String(text)))
			break
		}
	}
	l.uses[pin] = append(l.uses[pin], use)
}

// describe gives all names of a pin, as the program may have used any.
func (l *pinLedger) describe(pin uint32) string {
	switch names := namesOf(l.dict.Enumeration("pin"), pin); len(names) {
	case 0:
		return fmt.Sprint(pin)
	case 1:
		return names[0]
	default:
		return fmt.Sprintf("%s (also named %s)", names[0], strings.Join(names[1:], ", "))
	}
}

// namesOf returns every name that an enumeration, which may be nil, has for a value.
func namesOf(enum *parse.Enumeration, value uint32) []string {
	if enum == nil {
		return nil
	}
	var names []string
	for _, entry := range enum.Entries {
		if offset := value - entry.Value; int64(offset) < int64(entry.Count) {
			names = append(names, entry.Name(int(offset)))
		}
	}
	return names
}
