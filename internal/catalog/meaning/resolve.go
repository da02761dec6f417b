package meaning

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/internal/glob"
	"github.com/kgen-project/kgen/parse"
)

// A Resolver gives the meaning of the messages of some dictionaries.
type Resolver struct {
	vendor  *Entries
	catalog *Entries
	dicts   []*parse.Dictionary
	// created has, for each kind of object, the first of dicts in which a command creates it.
	created map[string]int
}

// NewResolver returns the resolver for the dictionaries that an SDK is made from. vendor
// may be nil. The error lists each of its entries that fits no dictionary, with the line
// and a suggestion.
func NewResolver(vendor *Entries, dicts ...*parse.Dictionary) (*Resolver, error) {
	r := vendor.For(dicts...)
	if err := r.check(); err != nil {
		return nil, err
	}
	return r, nil
}

// For is [NewResolver] without the check: an entry that fits no dictionary says nothing. It is
// for a tool that has one firmware before it, and a file that may also describe other releases.
func (s *Entries) For(dicts ...*parse.Dictionary) *Resolver {
	r := &Resolver{vendor: cmp.Or(s, &Entries{}), catalog: Catalog(), dicts: dicts, created: map[string]int{}}
	for i, dict := range slices.Backward(dicts) {
		for _, m := range dict.Messages {
			if kind := r.creates(m); kind != "" {
				r.created[kind] = i
			}
		}
	}
	return r
}

// ForDictionary returns the resolver for one dictionary, with no vendor's entries.
func ForDictionary(dict *parse.Dictionary) *Resolver { return new(Entries).For(dict) }

// entries returns the entries of one source that apply to m.
func (s *Entries) entries(m *parse.Message) []*Entry {
	return slices.DeleteFunc(slices.Clone(s.messages[m.Name]), func(e *Entry) bool { return !e.AppliesTo(m) })
}

func (r *Resolver) creates(m *parse.Message) string {
	if oid := m.Index("oid"); m.Kind != parse.Command || oid < 0 || !canBeOID(m.Params[oid]) {
		return ""
	}
	kind := catalog.CreatesByHabit(m.Name, m)
	for _, e := range slices.Concat(r.catalog.entries(m), r.vendor.entries(m)) {
		// An entry that gives the oid a type says that the object is there already.
		if i := slices.IndexFunc(e.Params, func(p Param) bool { return p.Name == "oid" }); i >= 0 && e.params[i].typed {
			if e.Params[i].Object != kind {
				kind = ""
			}
		}
		kind = cmp.Or(e.Creates, kind)
	}
	return kind
}

// Message returns the meaning of m, which is a message of dict.
func (r *Resolver) Message(dict *parse.Dictionary, m *parse.Message) Message {
	hasResponse := func(name string) bool { return dict.Lookup(parse.Response, name) != nil }
	out := Message{Params: make([]Param, len(m.Params))}
	acts := make([]bool, len(m.Params))
	for i, p := range m.Params {
		out.Params[i] = Param{Name: p.Name, Width: p.Type}
		out.Params[i].Type, out.Params[i].Object = r.byHabit(dict, m.Kind, p)
	}
	for _, source := range []*Entries{r.catalog, r.vendor} {
		for _, e := range source.entries(m) {
			out.add(e)
			for j, said := range e.Params {
				i := indexOf(m, said.Name)
				if r.addParam(&out.Params[i], m.Params[i], e, j, source == r.vendor) {
					acts[i] = e.params[j].acts
				}
			}
		}
	}
	if m.Kind != parse.Command {
		return Message{Doc: out.Doc, Params: out.Params}
	}
	if !hasResponse(out.Query.Response) {
		out.Query, _ = catalog.QueryOf(m.Name, m, hasResponse)
	}
	if i := slices.Index(acts, true); i >= 0 {
		out.ActsAt = m.Params[i].Name
	}
	if kind := r.creates(m); kind != "" {
		oid := &out.Params[m.Index("oid")]
		oid.Doc = cmp.Or(oid.Doc, "The new object's number, which must be unused and less than the count of allocate_oids.")
		out.Creates, oid.Type, oid.Object = kind, Object, kind
	}
	return out
}

// NamesResponse reports whether an entry gives a command a response, which some
// firmware may lack.
func (r *Resolver) NamesResponse(command *parse.Message) bool {
	entries := slices.Concat(r.catalog.entries(command), r.vendor.entries(command))
	return slices.ContainsFunc(entries, func(e *Entry) bool { return e.Query.Response != "" })
}

// add lays what an entry says of the whole message over m.
func (m *Message) add(e *Entry) {
	m.Doc = cmp.Or(e.Doc, m.Doc)
	m.Query = cmp.Or(e.Query, m.Query)
	m.Reply = cmp.Or(e.Reply, m.Reply)
	if e.saysInShutdown {
		m.InShutdown = e.InShutdown
	}
	if e.saysMoveQueue {
		m.MoveQueue = e.MoveQueue
	}
}

// addParam lays e's parameter j over p, and reports whether that gave p its type.
func (r *Resolver) addParam(p *Param, declared parse.Param, e *Entry, j int, byVendor bool) (typed bool) {
	said := r.withSet(e, j, byVendor)
	p.Doc = cmp.Or(said.Doc, p.Doc)
	p.Claims = cmp.Or(said.Claims, p.Claims)
	if said.Type != Scaled { // whose unit is not that of the number on the wire
		p.Unit = cmp.Or(said.Unit, p.Unit)
	}
	if declared.Enum != nil {
		return false
	}
	switch {
	case said.Width == 0 || declared.Type == parse.Buffer:
	case byVendor:
		p.Width, p.Int8 = said.Width, said.Int8
	default:
		p.Width = parse.Type(catalog.Param{Width: catalog.Type(said.Width)}.Widen(catalog.Type(declared.Type)))
	}
	// If a fork declares one of Klipper's bools with a wider type, it may hold more than 0 or 1.
	widened := !byVendor && said.Type == Bool && declared.Type != cmp.Or(said.Width, parse.Uint8)
	if !e.params[j].typed || misfit(said, *p) != "" || widened {
		return false
	}
	p.Type, p.Object, p.Set, p.Scale, p.Unit = said.Type, said.Object, said.Set, said.Scale, said.Unit
	p.Timestamp = said.Timestamp
	if p.Object == catalog.AnyObject {
		p.Object = ""
	}
	return true
}

// withSet returns e's parameter j, with the shared set that it refers to, if there is one.
func (r *Resolver) withSet(e *Entry, j int, byVendor bool) Param {
	p, name := e.Params[j], e.params[j].named
	if name == "" {
		return p
	}
	p.Set = r.catalog.named[name]
	if byVendor {
		p.Set = cmp.Or(r.vendor.named[name], p.Set)
	}
	if p.Set != nil && p.Set.Flags {
		p.Type = Flags
	}
	return p
}

// byHabit returns the type that a parameter has by its name alone.
func (r *Resolver) byHabit(dict *parse.Dictionary, kind parse.Kind, p parse.Param) (t Type, object string) {
	prefix, namesObject := strings.CutSuffix(p.Name, "_oid")
	switch {
	case p.Enum != nil:
	case (p.Name == "oid" || namesObject) && canBeOID(p):
		if namesObject && r.createdSoFar(prefix, dict) {
			return Object, prefix
		}
		return Object, ""
	case kind != parse.Command:
	case p.Name == "clock" && p.Type == parse.Uint32:
		return Instant, ""
	case strings.HasSuffix(p.Name, "_ticks") && misfit(Param{Type: Span}, Param{Width: p.Type}) == "":
		return Span, ""
	}
	return Plain, ""
}

// createdSoFar reports whether dict, or a dictionary before it, creates a kind of object.
// Those after it do not count, so that appending one retypes nothing.
func (r *Resolver) createdSoFar(kind string, dict *parse.Dictionary) bool {
	first, ok := r.created[kind]
	return ok && !slices.Contains(r.dicts[:first], dict)
}

func canBeOID(p parse.Param) bool {
	return p.Enum == nil && misfit(Param{Type: Object}, Param{Width: p.Type}) == ""
}

// Object returns the words for a kind of object, such as "A stepper motor.", or "".
func (r *Resolver) Object(kind string) string {
	return cmp.Or(r.vendor.objects[kind].doc, r.catalog.objects[kind].doc)
}

// Enumeration returns the words for one of the firmware's enumerations, or "".
func (r *Resolver) Enumeration(name string) string {
	return cmp.Or(r.vendor.enumerations[name].doc, r.catalog.enumerations[name].doc)
}

// Constant returns the words for one of the firmware's constants, or "". A key of
// constants may be a pattern, such as BUS_PINS_*.
func (r *Resolver) Constant(name string) string {
	for _, known := range []map[string]words{r.vendor.constants, r.catalog.constants} {
		if w, ok := known[name]; ok {
			return w.doc
		}
		for _, pattern := range slices.Sorted(maps.Keys(known)) {
			if glob.Match(pattern, name) {
				return known[pattern].doc
			}
		}
	}
	return ""
}
