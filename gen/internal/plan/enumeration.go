package plan

import (
	"cmp"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/parse"
)

// largestRange is the most names of one range that become constants.
const largestRange = 64

// An enumeration gathers the names that the sources give under one enumeration.
type enumeration struct {
	*Enumeration
	plainName string // before any suffix
	digest    string // stands for the name, which may be long, in its members' spelling
	has       map[string]bool
}

func (b *builder) addEnumeration(source *parse.Enumeration) {
	s := subject{kind: "enumeration", name: source.Name}
	e := b.enumerations[source.Name]
	if e == nil {
		e = &enumeration{
			Enumeration: &Enumeration{Name: source.Name, Doc: b.resolver.Enumeration(source.Name)},
			digest:      goname.Digest(source.Name), has: map[string]bool{},
		}
		e.plainName = b.claim(b.topLevel, s, goname.Claim{Want: goname.Exported(e.Name), Spelling: s.String(), Result: &e.Type})
		b.enumerations[e.Name] = e
		b.sdk.Enumerations = append(b.sdk.Enumerations, e.Enumeration)
	}
	if e.Name == parse.StaticStrings || len(source.Entries) == 0 {
		e.Partial = true
		return
	}
	for _, entry := range source.Entries {
		if entry.Count > largestRange {
			e.Partial = true
			continue
		}
		for i := range entry.Count {
			b.addMember(e, entry.Name(i))
		}
	}
}

func (b *builder) addMember(e *enumeration, name string) {
	if e.has[name] || name == "" { // the empty name is that of a field that is not set
		return
	}
	e.has[name] = true
	m := &Member{Name: name}
	e.Members = append(e.Members, m)

	b.claim(b.topLevel, subject{kind: "enumeration", name: e.Name, part: name}, goname.Claim{
		Want: goname.Join(e.plainName, memberPart(name)), Spelling: "member " + e.digest + " " + name, Result: &m.Const,
	})
}

// memberPart returns what follows the type's name in that of a constant.
func memberPart(name string) string { return cmp.Or(goname.Part(name), goname.Exported(name)) }
