// Package suggest finds the names that a misspelt one probably meant.
package suggest

import (
	"cmp"
	"iter"
	"slices"
	"strconv"
	"strings"
)

const (
	most       = 3
	longestKey = 128 // bounds the quadratic comparison
)

// Near returns up to three of the candidates that are close to name, the closest
// first. Letter case is ignored.
func Near(name string, candidates iter.Seq[string]) []string {
	type match struct {
		name     string
		distance int
	}
	if name == "" || len(name) > longestKey {
		return nil
	}
	name = strings.ToLower(name)
	limit := max(2, len(name)/3)
	var best []match
	for c := range candidates {
		if len(c) > len(name)+limit || len(c) < len(name)-limit {
			continue
		}
		if d := distance(name, strings.ToLower(c)); d <= limit && d < len(name) {
			best = append(best, match{c, d})
			slices.SortFunc(best, func(a, b match) int {
				return cmp.Or(cmp.Compare(a.distance, b.distance),
					cmp.Compare(sharedPrefix(name, b.name), sharedPrefix(name, a.name)), cmp.Compare(a.name, b.name))
			})
			best = best[:min(len(best), most)]
		}
	}
	var names []string
	for _, m := range best {
		if m.distance == best[0].distance {
			names = append(names, m.name)
		}
	}
	return names
}

// Hint returns `; did you mean "a" or "b"?` for the end of an error, or nothing
// if there are no names.
func Hint(names []string) string {
	if len(names) == 0 {
		return ""
	}
	quoted := make([]string, len(names))
	for i, n := range names {
		quoted[i] = strconv.Quote(n)
	}
	return "; did you mean " + strings.Join(quoted, " or ") + "?"
}

func sharedPrefix(lower, other string) int {
	other = strings.ToLower(other)
	n := 0
	for n < len(lower) && n < len(other) && lower[n] == other[n] {
		n++
	}
	return n
}

// distance is the Levenshtein distance in bytes.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
