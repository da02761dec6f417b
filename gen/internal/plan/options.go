package plan

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/gen/internal/lazyre"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
	"github.com/kgen-project/kgen/internal/suggest"
	"github.com/kgen-project/kgen/parse"
)

// Options are the user's decisions. Package gen documents them.
type Options struct {
	Package, Doc  string
	Only          []string
	Rename, Types map[string]string
	Queries       map[string]Pairing

	// Resolver knows the user's own entries. Nil stands for none.
	Resolver *meaning.Resolver

	// NoFields leaves out the costly part, for a caller that wants only the names
	// of one source's messages.
	NoFields bool
}

// A Pairing names the response to a command.
type Pairing struct {
	Response         string
	Repeatable, Late bool
}

// A Fault is an entry of the options that cannot be applied.
type Fault struct {
	Option, Key, Problem string
}

// fail records a fault once, though each variant of a message may give it.
func (b *builder) fail(option, key, format string, args ...any) {
	if f := (Fault{option, key, fmt.Sprintf(format, args...)}); !slices.Contains(b.faults, f) {
		b.faults = append(b.faults, f)
	}
}

// A subject is something that an option can name, as "queue_step.add" or, with its
// kind, as "command queue_step.add".
type subject struct {
	kind, name string
	part       string // a parameter, or a name in an enumeration
	needsKind  bool   // its name alone stands for something else
}

func (s subject) path() string {
	if s.part == "" {
		return s.name
	}
	return s.name + "." + s.part
}

func (s subject) String() string { return s.kind + " " + s.path() }

// derived returns the subject for a kind of object or a set. No dictionary names those,
// so they leave a bare name to the message, enumeration or constant that has it.
func (b *builder) derived(kind, name string) subject {
	return subject{kind: kind, name: name, needsKind: slices.ContainsFunc(b.dicts, func(d *parse.Dictionary) bool {
		_, isConstant := d.Text(name)
		return isConstant || d.Enumeration(name) != nil || d.Lookup(parse.Command, name) != nil || d.Lookup(parse.Response, name) != nil
	})}
}

// A table is an option that is keyed by subject. It remembers what was asked of it.
type table struct {
	option  string
	entries map[string]string
	longest int
	matched map[string][]subject
	asked   map[string]bool
}

func newTable(option string, entries map[string]string) *table {
	t := &table{option: option, entries: entries, matched: map[string][]subject{}, asked: map[string]bool{}}
	for key := range entries {
		t.longest = max(t.longest, len(key))
	}
	return t
}

// lookup returns the entry for s. Its key is empty if there is none.
func (t *table) lookup(s subject) (key, value string) {
	if len(s.name)+len(s.part) > 2*t.longest { // too long to match, or to be suggested
		return "", ""
	}
	keys := []string{s.path(), s.String()}
	if s.needsKind {
		keys = keys[1:]
	}
	for _, k := range keys {
		t.asked[k] = true
		if v, ok := t.entries[k]; ok && k != "" {
			key, value = k, v
			if !slices.Contains(t.matched[k], s) {
				t.matched[k] = append(t.matched[k], s)
			}
		}
	}
	return key, value
}

// A choice is a Go name that the user gave.
type choice struct {
	key   string
	scope *goname.Scope
	claim goname.Claim
}

// lostNames returns the package-level names that the user asked for, but that went to something else.
func (b *builder) lostNames() map[string]bool {
	lost := map[string]bool{}
	for _, c := range b.chosen {
		if c.scope == b.topLevel && *c.claim.Result != c.claim.Want {
			lost[c.claim.Want] = true
		}
	}
	return lost
}

// yielding returns the claim for a name that kgen derives. It adds a suffix if the user has given
// that name to something else.
func (b *builder) yielding(c goname.Claim) goname.Claim {
	if b.promised[c.Want] {
		c.Want = goname.WithSuffix(c.Want, c.Spelling)
	}
	return c
}

var exportedName = lazyre.New(`^[A-Z][A-Za-z0-9_]*$`)

// claim asks scope for c.Want, or for the name that the user gave to s. It returns
// the name that it asked for.
func (b *builder) claim(scope *goname.Scope, s subject, c goname.Claim) string {
	if key, name := b.renames.lookup(s); exportedName().MatchString(name) {
		c.Want = name
		b.chosen = append(b.chosen, choice{key, scope, c})
	} else if key != "" {
		b.fail("rename", key, "cannot be %q: want an exported Go name, such as %s", name, goname.Exported(name))
	}
	scope.Claim(c)
	return c.Want
}

// checkOptions reports each entry that did not have exactly the one effect that it asks for.
func (b *builder) checkOptions() {
	b.checkTable(b.renames, "message, parameter, enumeration or constant")
	b.checkTable(b.types, "parameter or constant")
	for _, c := range b.chosen {
		if *c.claim.Result != c.claim.Want && len(b.renames.matched[c.key]) == 1 {
			b.fail("rename", c.key, "cannot be %s: the SDK has that name for something else", c.claim.Want)
		}
	}
	b.checkPairings()
}

func (b *builder) checkTable(t *table, what string) {
	for _, key := range slices.Sorted(maps.Keys(t.entries)) {
		switch subjects := t.matched[key]; len(subjects) {
		case 0:
			b.fail(t.option, key, "matches no %s%s", what, suggest.Hint(suggest.Near(key, maps.Keys(t.asked))))
		case 1:
		default:
			var forms []string
			for _, s := range subjects {
				forms = append(forms, fmt.Sprintf("%q", s))
			}
			b.fail(t.option, key, "is ambiguous; write %s", strings.Join(forms, " or "))
		}
	}
}
