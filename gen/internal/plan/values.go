package plan

import (
	"cmp"
	"math"

	"github.com/kgen-project/kgen/gen/internal/goname"
	"github.com/kgen-project/kgen/internal/catalog/meaning"
)

// A valueSet is a planned set, with what decides its name and its underlying type.
type valueSet struct {
	*ValueSet
	source *meaning.Names
	first  *valueSet // of which this is a wider variant, or nil
	owner  *Message  // that has the first field of this type
	field  *Field
	lo, hi int64 // what its fields' parameters hold between them
}

// valueSet returns the type for a set, which from now on holds all that f can be. A type
// that an earlier source has named is never widened: f then gets a variant of it.
func (b *builder) valueSet(source *meaning.Names, owner *Message, f *Field) *ValueSet {
	lo, hi := f.Range()
	var first *valueSet
	for _, set := range b.valueSets {
		if set.source != source {
			continue
		}
		if base := baseType(min(set.lo, lo), max(set.hi, hi)); set.Type == "" || base == set.Base {
			set.Base, set.lo, set.hi = base, min(set.lo, lo), max(set.hi, hi)
			return set.ValueSet
		}
		first = cmp.Or(first, set)
	}
	set := &ValueSet{Doc: source.Doc, Bits: source.Flags, Base: baseType(lo, hi)}
	b.valueSets = append(b.valueSets, &valueSet{set, source, first, owner, f, lo, hi})
	b.sdk.ValueSets = append(b.sdk.ValueSets, set)
	return set
}

// baseType returns the smallest Go type that holds a range.
func baseType(lo, hi int64) string {
	if math.MinInt8 <= lo && hi <= math.MaxInt8 {
		return "int8"
	}
	for _, t := range integerTypes {
		if least, greatest := t.Range(); least <= lo && hi <= greatest {
			return goTypes[t]
		}
	}
	return "int64"
}

// claimValueSets asks for the names of the sets that are new. One that is written out
// under a parameter goes by its message and field, so no other message can rename it.
func (b *builder) claimValueSets(label string) {
	for _, set := range b.valueSets {
		if set.Type != "" {
			continue
		}
		if set.source.Name == "" {
			set.Doc = "The type of [" + set.owner.Type + "." + set.field.Name + "]."
			spelling := "values " + set.owner.Kind.String() + " " + set.owner.Format + " " + set.field.Param
			want := goname.Join(set.owner.Type, set.field.Name)
			b.topLevel.Claim(b.yielding(goname.Claim{Want: want, Spelling: spelling, Result: &set.Type}))
			continue
		}
		if set.first != nil {
			spelling := "named variant " + set.first.Type + " " + set.Base
			b.topLevel.Claim(b.yielding(goname.Claim{Want: goname.Join(set.first.Type, label), Spelling: spelling, Result: &set.Type}))
			continue
		}
		s := b.derived("named", set.source.Name)
		spelling := s.String() + " " + set.owner.Name // a vendor's set may have the name of one of Klipper's
		b.claim(b.topLevel, s, b.yielding(goname.Claim{Want: goname.Exported(s.name), Spelling: spelling, Result: &set.Type}))
	}
}

// claimValues asks for the constants of the sets that have just got their names.
func (b *builder) claimValues() {
	for _, set := range b.valueSets {
		if set.Values != nil {
			continue
		}
		for _, source := range set.source.Values {
			v := &Value{Name: source.Name, Doc: source.Doc, Number: source.Value}
			set.Values = append(set.Values, v)
			want := goname.Join(set.Type, memberPart(v.Name))
			b.topLevel.Claim(b.yielding(goname.Claim{Want: want, Spelling: "value " + set.Type + " " + v.Name, Result: &v.Const}))
		}
	}
}
