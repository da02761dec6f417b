package compat

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/parse"
)

// shownNames is how many names a finding's text lists.
const shownNames = 6

type enumSet map[*parse.Enumeration]bool

// counterparts are the enumerations that stand for one in the other dictionary.
// They need not have its name: SAMD boards have "bus" where others have "spi_bus"
// and "i2c_bus".
type counterparts struct{ inCommands, inResponses enumSet }

// counterpartsIn finds the counterparts of each of d's enumerations. It goes by the parameters that both
// dictionaries have, or else by name.
func counterpartsIn(other, d *parse.Dictionary) map[*parse.Enumeration]counterparts {
	all := map[*parse.Enumeration]counterparts{}
	pair := func(e, with *parse.Enumeration, command bool) {
		c, ok := all[e]
		if !ok {
			c = counterparts{enumSet{}, enumSet{}}
			all[e] = c
		}
		if command {
			c.inCommands[with] = true
		} else {
			c.inResponses[with] = true
		}
	}
	for _, m := range d.Messages {
		twin := other.Lookup(m.Kind, m.Name)
		if twin == nil {
			continue
		}
		for p, q := range sharedParams(m, twin) {
			if p.Enum != nil && q.Enum != nil {
				pair(p.Enum, q.Enum, m.Kind == parse.Command)
			}
		}
	}
	taken, takenInOther := takenByCommands(d), takenByCommands(other)
	for _, e := range d.Enumerations {
		twin := other.Enumeration(e.Name)
		if twin == nil {
			continue
		}
		c, paired := all[e]
		if command := taken[e] && takenInOther[twin]; !paired || command && len(c.inCommands) == 0 {
			pair(e, twin, command)
		}
	}
	return all
}

func takenByCommands(d *parse.Dictionary) enumSet {
	taken := enumSet{}
	for _, m := range d.Messages {
		for _, p := range m.Params {
			if p.Enum != nil && m.Kind == parse.Command {
				taken[p.Enum] = true
			}
		}
	}
	return taken
}

func diffEnumerations(from, to *parse.Dictionary) []Finding {
	var findings []Finding
	add := func(rule Rule, e *parse.Enumeration, what string, names []string) {
		if len(names) > 0 {
			f := newFinding(rule, KindEnumeration, e.Name, fmt.Sprintf(what, phrase.Count(len(names), "name"))+": "+some(names))
			f.Names = names
			findings = append(findings, f)
		}
	}
	successors := counterpartsIn(to, from)
	for _, e := range from.Enumerations {
		names := slices.Collect(e.Names())
		c, ok := successors[e]
		if !ok {
			add(EnumRemoved, e, "removed, with its %s", names)
			continue
		}
		kept, refused := split(names, c.inCommands)
		_, unsent := split(kept, c.inResponses)
		add(EnumNameRemoved, e, "commands no longer take %s", refused)
		add(ResponseNameRemoved, e, "the firmware no longer reports %s", unsent)
	}
	predecessors := counterpartsIn(from, to)
	for _, e := range to.Enumerations {
		names := slices.Collect(e.Names())
		c, ok := predecessors[e]
		switch {
		case !ok:
			add(EnumAdded, e, "added, with %s", names)
		case len(c.inCommands) > 0:
			_, added := split(names, c.inCommands)
			add(EnumNameAdded, e, "gains %s", added)
		default:
			_, added := split(names, c.inResponses)
			add(ResponseNameAdded, e, "gains %s that the firmware can report", added)
		}
	}
	return findings
}

// split returns the names that all of the enumerations have, and the rest.
func split(names []string, enums enumSet) (inAll, rest []string) {
	all := slices.Collect(maps.Keys(enums))
	for _, name := range names {
		lacks := func(e *parse.Enumeration) bool { _, ok := e.Value(name); return !ok }
		if slices.ContainsFunc(all, lacks) {
			rest = append(rest, name)
		} else {
			inAll = append(inAll, name)
		}
	}
	return inAll, rest
}

// some lists the first few names.
func some(names []string) string {
	shown := make([]string, min(len(names), shownNames))
	for i := range shown {
		shown[i] = strconv.Quote(names[i])
	}
	list := strings.Join(shown, ", ")
	if more := len(names) - len(shown); more > 0 {
		list += " and " + strconv.Itoa(more) + " others"
	}
	return list
}
