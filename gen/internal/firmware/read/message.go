package read

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/firmware/plan"
	"github.com/kgen-project/kgen/parse"
)

const (
	mostContent = 59 // bytes in a block, for an id and its parameters
	shortIDs    = 96 // from 0, take one byte; later ones take two
	noID        = -1
)

// A message is a planned message, with its declaration.
type message struct {
	*plan.Message
	obj types.Object
}

// addMessage records a message whose parameters are complete.
func (r *reader) addMessage(msg *plan.Message, obj types.Object, m *mark) {
	msg.ID = noID
	if m.Has("id") {
		var err error
		if msg.ID, err = strconv.Atoi(m.Options["id"]); err != nil || !isCore(obj) {
			r.failf(m.pos, "%v: kgen numbers the messages, and hosts learn the ids when they connect; remove id=", m)
		}
	}
	r.messages = append(r.messages, &message{msg, obj})
}

// checkMessages finds the names that are used twice, and those that a host would misread.
func (r *reader) checkMessages() {
	names, keys := r.namespace("message"), map[uint32]*response{}
	enumerations := map[string]*plan.Enumeration{pins.Name: pins, staticStrings.Name: staticStrings}
	for _, e := range r.plan.Enumerations {
		enumerations[e.Name] = e
	}
	for _, msg := range r.messages {
		if names.claim(msg.Name, msg.obj.Pos()); msg.Kind == parse.Output {
			continue
		}
		params := r.namespace("parameter")
		for _, p := range msg.Params {
			pos := cmp.Or(r.paramPos[p], msg.obj.Pos())
			if p.Name == "oid" && p.GoName != "" && msg.Params[0].GoName == "" {
				r.failf(pos, "%s has the oid of its object already; remove this one, or rename it", msg.Name)
			} else if params.claim(p.Name, pos) {
				r.checkEnumeration(msg, p, pos, enumerations)
			}
		}
	}
	for _, res := range r.responses {
		if other := keys[res.Key()]; other != nil && other.Name != res.Name {
			r.failf(res.decl.obj.Pos(), "by rare chance the formats of %s and %s have one checksum, which tells responses apart; rename either", res.Name, other.Name)
		}
		keys[res.Key()] = res
	}
}

// checkEnumeration compares a parameter's Go type with what a host makes of its name: the
// enumeration that has that name, or else the longest that ends it.
func (r *reader) checkEnumeration(msg *message, p *plan.Param, pos token.Pos, all map[string]*plan.Enumeration) {
	var covers *plan.Enumeration
	for name := p.Name; name != "" && covers == nil && p.Form.Width() != parse.Buffer; _, name, _ = strings.Cut(name, "_") {
		covers = all[name]
	}
	switch {
	case covers == p.Enumeration, msg.Stock && covers == staticStrings:
	case p.Enumeration != nil:
		r.failf(pos, "a host would not take %s for a %s, as it goes by the end of the name; rename the parameter", p.Name, p.Enumeration.Name)
	case covers == pins:
		r.failf(pos, "a host takes %s for a pin, by its name; give it the type firmware.Pin, or rename it", p.Name)
	case r.inRoot(pos) || covers == staticStrings:
		r.failf(pos, "a host takes %s for a name of the enumeration %s, by its name; give it that type, or rename it", p.Name, covers.Name)
	default:
		r.failf(r.enumerations.first[covers.Name], "a host would take %s of %s for a name of this enumeration; give the enumeration another name, with name=", p.Name, msg.Name)
	}
}

// number gives the messages their ids, and the objects their slots. The core's messages and
// the commands come first, as only the first ids take one byte, and they lie close for the
// dispatcher's sake. Within those groups the order is by name, so moving code changes nothing.
func (r *reader) number() {
	group := func(msg *message) int {
		switch {
		case msg.ID != noID:
			return 0
		case isCore(msg.obj) && msg.Kind == parse.Command:
			return 1
		case isCore(msg.obj):
			return 2
		default:
			return 3 + int(msg.Kind)
		}
	}
	slices.SortFunc(r.messages, func(a, b *message) int {
		return cmp.Or(cmp.Compare(group(a), group(b)), cmp.Compare(a.ID, b.ID), strings.Compare(a.Name, b.Name))
	})
	for id, msg := range r.messages {
		msg.ID = id
		if least := len(msg.Params) + 1 + min(id/shortIDs, 1); least > mostContent {
			r.failf(msg.obj.Pos(), "%.80s can never be sent: it takes at least %d bytes, and a block holds %d. Split it", msg.Name, least, mostContent)
		}
		if id == parse.MaxMessages {
			r.failf(msg.obj.Pos(), "the firmware is over the limit of %d messages", parse.MaxMessages)
		}
	}
	slices.SortFunc(r.plan.Commands, func(a, b *plan.Command) int { return cmp.Compare(a.ID, b.ID) })
	slices.SortFunc(r.plan.Responses, func(a, b *plan.Response) int { return cmp.Compare(a.ID, b.ID) })

	slot := 1
	for _, p := range r.parts {
		if p.object != nil {
			p.object.Slot, slot = slot, slot+p.object.Capacity
		}
	}
	if slot-1 > mostObjects {
		r.failf(r.Root.Types.Scope().Lookup(r.plan.Type).Pos(), "the firmware has room for %d objects, and there are %d oids; lower a max= or a //kgen:capacity", slot-1, mostObjects)
	}
}
