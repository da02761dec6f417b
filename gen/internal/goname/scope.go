package goname

import (
	"crypto/sha256"
	"fmt"
)

// A Scope gives out the identifiers of one Go namespace, in rounds. Claims of one
// round that collide all get a suffix; a claim that collides with an earlier round
// gets one alone. So no result depends on the order within a round, and a later
// round renames nothing.
type Scope struct {
	taken  map[string]bool
	claims []Claim
}

// A Claim asks for an identifier.
type Claim struct {
	Want string
	// Spelling tells the claimant from all others, and decides its suffix.
	Spelling string
	// Result is set by Settle.
	Result *string
}

// NewScope returns a scope in which the reserved names are taken.
func NewScope(reserved ...string) *Scope {
	s := &Scope{taken: map[string]bool{}}
	for _, name := range reserved {
		s.taken[name] = true
	}
	return s
}

// Taken reports whether a name is reserved, or was asked for in an earlier round.
func (s *Scope) Taken(name string) bool { return s.taken[name] }

// Claim adds c to the current round.
func (s *Scope) Claim(c Claim) { s.claims = append(s.claims, c) }

// Settle ends the round, and sets the result of each of its claims.
func (s *Scope) Settle() {
	wanted := make(map[string]int, len(s.claims))
	for _, c := range s.claims {
		wanted[c.Want]++
	}
	for _, c := range s.claims {
		*c.Result = c.Want
		if wanted[c.Want] > 1 || s.taken[c.Want] {
			*c.Result = WithSuffix(c.Want, c.Spelling)
		}
	}
	for _, c := range s.claims {
		// A name that several have asked for stays taken, so that no later round
		// gives it to something else.
		s.taken[c.Want], s.taken[*c.Result] = true, true
	}
	s.claims = nil
}

// WithSuffix returns name with a suffix that depends on spelling alone. No other
// rule puts a letter after an underscore, so no dictionary can spell the result.
func WithSuffix(name, spelling string) string { return name + "_x" + Digest(spelling) }

// Digest returns eight hexadecimal digits that stand for spelling.
func Digest(spelling string) string {
	sum := sha256.Sum256([]byte(spelling))
	return fmt.Sprintf("%x", sum[:4])
}
