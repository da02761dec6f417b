package compat

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
)

// These bound a quadratic search whose result is only a hint. Real dictionaries
// have about 200 messages in all.
const (
	maxRenamePairs = 200 * 200
	maxRenamedName = 64 // bytes
)

// likelyRenames pairs removed messages with the added ones that replace them. Each
// message is in one pair at most, and the most alike are paired first.
func likelyRenames(removed, added []*parse.Message) map[*parse.Message]*parse.Message {
	if len(removed)*len(added) > maxRenamePairs {
		return nil
	}
	type pair struct {
		was, now *parse.Message
		likeness float64
	}
	var pairs []pair
	for _, was := range removed {
		for _, now := range added {
			if l := likeness(was, now); l > 0 {
				pairs = append(pairs, pair{was, now, l})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.likeness, a.likeness) })
	renames, taken := map[*parse.Message]*parse.Message{}, map[*parse.Message]bool{}
	for _, p := range pairs {
		if renames[p.was] == nil && !taken[p.now] {
			renames[p.was], taken[p.now] = p.now, true
		}
	}
	return renames
}

// likeness scores how much the message now resembles the message was, and is 0 if it is not a plausible new name
// for it. Equal parameters alone are weak evidence, since the commands of all sensor chips share theirs. So is a
// similar name alone, since the chips' names differ in only a few characters.
func likeness(was, now *parse.Message) float64 {
	if was.Kind != now.Kind || max(len(was.Name), len(now.Name)) > maxRenamedName {
		return 0
	}
	a, b := letters(was.Name), letters(now.Name)
	words, params := sharedWords(was.Name, now.Name), sharedParamShare(was, now)
	var alike bool
	switch {
	case a == b:
		return 4
	case params < 1:
		alike = params >= 0.75 && words >= 0.75
	case len(was.Params) > 0 && (strings.Contains(a, b) || strings.Contains(b, a) || words == 1):
		alike = true
	case !namesChip(was.Name) && !namesChip(now.Name):
		alike = near(was.Name, now.Name) || len(was.Params) >= 2 && (words >= 0.5 || words > 0 && hasTellingParam(was))
	}
	if !alike {
		return 0
	}
	return words + params
}

// hasTellingParam reports whether a parameter has a name of several words, such as
// sos_filter_oid. Unrelated messages share plain ones, such as oid, sequence and data.
func hasTellingParam(m *parse.Message) bool {
	return slices.ContainsFunc(m.Params, func(p parse.Param) bool { return strings.Contains(p.Name, "_") })
}

// sharedParamShare returns the share, from 0 to 1, of the parameters that have the
// same place, name and type in both messages.
func sharedParamShare(a, b *parse.Message) float64 {
	most, same := max(len(a.Params), len(b.Params)), 0
	if most == 0 {
		return 1
	}
	for i := range min(len(a.Params), len(b.Params)) {
		if p, q := a.Params[i], b.Params[i]; p.Name == q.Name && p.Type == q.Type {
			same++
		}
	}
	return float64(same) / float64(most)
}

func near(a, b string) bool { return suggest.Near(a, slices.Values([]string{b})) != nil }

// letters makes end_stop and endstop the same.
func letters(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "")) }

// namesChip reports whether a name holds a part number, such as adxl345.
func namesChip(name string) bool {
	return strings.ContainsAny(strings.ReplaceAll(name, "i2c", ""), "0123456789")
}

// sharedWords returns the share, from 0 to 1, of the shorter name's words that the
// other has too.
func sharedWords(a, b string) float64 {
	short, long := strings.Split(a, "_"), strings.Split(b, "_")
	if len(short) > len(long) {
		short, long = long, short
	}
	slices.Sort(long)
	n := 0
	for _, word := range short {
		if _, ok := slices.BinarySearch(long, word); ok {
			n++
		}
	}
	return float64(n) / float64(len(short))
}
