// Package compat tells what changed between two data dictionaries, and which of
// those changes break a host that was written for the first.
//
//	for _, f := range compat.Diff(before, after) {
//		fmt.Println(f.Severity, f.Rule, f.Name, f.Text)
//	}
//
// Whether a message fits is decided by [codec.Declaration.Compare], as it is when
// an SDK binds to a connection.
package compat

import (
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/phrase"
	"github.com/kgen-project/kgen/parse"
)

// Diff returns what changed for a host that moves from one firmware to another,
// the worst first, then by kind and name.
func Diff(from, to *parse.Dictionary) []Finding {
	findings := slices.Concat(
		diffMessages(from, to), diffEnumerations(from, to), diffConstants(from, to), renumbering(from, to))
	slices.SortStableFunc(findings, worstFirst)
	return findings
}

func diffConstants(from, to *parse.Dictionary) []Finding {
	var findings []Finding
	add := func(rule Rule, name, text string) {
		f := newFinding(rule, KindConstant, name, text)
		f.Old, _ = from.Text(name)
		f.New, _ = to.Text(name)
		findings = append(findings, f)
	}
	for _, c := range from.Constants {
		if value, ok := to.Text(c.Name); !ok {
			add(ConstantRemoved, c.Name, "removed")
		} else if value != c.Value && !sameNumber(from, to, c.Name) {
			add(ConstantChanged, c.Name, "the value changed")
		}
	}
	for _, c := range to.Constants {
		if _, ok := from.Text(c.Name); !ok {
			add(ConstantAdded, c.Name, "added")
		}
	}
	return findings
}

// sameNumber reports whether a constant is one number in two spellings, as 5 and "5.0".
func sameNumber(from, to *parse.Dictionary, name string) bool {
	if a, ok := from.Int(name); ok {
		b, ok := to.Int(name)
		return ok && a == b
	}
	a, aOK := from.Float(name)
	b, bOK := to.Float(name)
	return aOK && bOK && a == b
}

func renumbering(from, to *parse.Dictionary) []Finding {
	var ids, values int
	for _, m := range from.Messages {
		if now := to.Lookup(m.Kind, m.Name); now != nil && now.ID != m.ID {
			ids++
		}
	}
	for _, e := range from.Enumerations {
		now := to.Enumeration(e.Name)
		if now == nil {
			continue
		}
		for name := range e.Names() {
			was, _ := e.Value(name)
			if is, ok := now.Value(name); ok && is != was {
				values++
			}
		}
	}
	var moved []string
	if ids > 0 {
		moved = append(moved, phrase.Count(ids, "message id"))
	}
	if values > 0 {
		moved = append(moved, phrase.Count(values, "enumeration value"))
	}
	if moved == nil {
		return nil
	}
	return []Finding{newFinding(Renumbered, KindDictionary, "", strings.Join(moved, " and ")+" changed")}
}
