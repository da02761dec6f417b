package usage

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/ast/inspector"
)

// hidden gathers what it takes to use a message under no type of its own, as a
// registry of any does: the message must go into an interface, alone or inside
// another value, and some assertion must make a message of it again.
type hidden struct {
	uses     []messageUse
	asserted []*types.Interface
}

// hide notes a value of type t that becomes an interface at c.
func (p *Program) hide(c inspector.Cursor, t types.Type) {
	_, pointer := t.Underlying().(*types.Pointer)
	for _, part := range visibleIn(t) {
		if m := p.catalog.messageOf(part); m != nil {
			p.hidden.uses = append(p.hidden.uses, messageUse{site: site{c, "a type assertion can make a message of it"}, message: m})
		} else if fields, ok := part.Underlying().(*types.Struct); ok && pointer {
			// As json.Unmarshal does, reflection may set a field that Has also decides.
			for field := range fields.Fields() {
				if field.Exported() {
					p.flow.variable(field.Origin()).opaque = true
				}
			}
		}
	}
}

func (p *Program) useHidden() {
	for _, use := range p.hidden.uses {
		pointer := types.NewPointer(use.message.goName.Type())
		if slices.ContainsFunc(p.hidden.asserted, func(as *types.Interface) bool { return types.Implements(pointer, as) }) {
			p.messages = append(p.messages, use)
		}
	}
}
