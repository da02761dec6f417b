package plan

import (
	"strings"

	"github.com/kgen-project/kgen/gen/internal/goname"
)

// object returns the type for a kind of object, or nil if the kind is unclear.
func (b *builder) object(kind string) *Object {
	if kind != "" && b.objects[kind] == nil {
		b.objects[kind] = &Object{Kind: kind, Doc: b.resolver.Object(kind)}
		b.sdk.Objects = append(b.sdk.Objects, b.objects[kind])
	}
	return b.objects[kind]
}

// claimObjects asks for the names of the objects that are new. It runs after messages, enumerations and
// sets have theirs, so an object yields to all of those.
func (b *builder) claimObjects() {
	for _, o := range b.sdk.Objects {
		if o.Type != "" {
			continue
		}
		s, want := b.derived("object", o.Kind), goname.Exported(o.Kind)
		if b.topLevel.Taken(want) || b.promised[want] {
			want += "Object"
		}
		b.claim(b.topLevel, s, b.yielding(goname.Claim{Want: want, Spelling: s.String(), Result: &o.Type}))
	}
}

// claimCreations asks for the names of the Add methods that are new: AddSPI for
// ConfigSPI. They go by the command, as several may create one kind.
func (b *builder) claimCreations() {
	for _, m := range b.sdk.Messages {
		if m.Creates == nil || m.Creates.Method != "" {
			continue
		}
		stem := m.Type
		if rest, ok := strings.CutPrefix(stem, "Config"); ok && rest != "" && (rest[0] < 'a' || rest[0] > 'z') {
			stem = rest
		}
		b.clientMethods.Claim(goname.Claim{Want: addPrefix + stem, Spelling: "add " + m.Format, Result: &m.Creates.Method})
	}
}
