package flow

import (
	"go/types"
	"slices"
)

// A storage is what library calls keep for each other in an object that they share,
// such as a sync.Map or a context.
type storage struct {
	graph *graph
	// merged is the storage that this one has become part of, or nil.
	merged  *storage
	shelves map[shelfKey]*node
	order   []shelfKey
	// exposed has the habits of the calls that have the object's exported fields.
	exposed []habits
}

// A shelfKey has a type by its spelling, as each method of a generic type has type
// parameters of its own.
type shelfKey struct {
	typ   string
	isKey bool
}

// isStorable reports whether values of type t are followed from one call to another:
// these are the types in which a library can hold something of the program's.
func isStorable(t types.Type) bool {
	return isString(t) || IsGeneric(t) || types.IsInterface(t) && !isError(t)
}

func (l *library) storage() *storage {
	if l.store == nil {
		l.store = &storage{graph: &l.graph}
	}
	return l.store
}

// adopt lets the library keep values in the object at an address. It reports whether it
// is the first of its kind to get the object. That one stands for all later calls, or
// each would have to meet what every other may have stored in the object's fields.
func (l *library) adopt(a address) (first bool) {
	o := lazily(&l.objects, a, func(o *storage) {
		o.graph = &l.graph
		// Another address may be of the same object, and then reads what this one writes.
		a.part(identity).write.add(foreign{from: &library{Run: l.Run, store: o}, notNil: true})
		a.part(identity).read.each(func(v value) {
			if f, ok := v.(foreign); ok && f.from != nil {
				f.from.storage().merge(o)
			}
		})
	})
	l.share(o)
	if slices.Contains(o.exposed, l.habits) {
		return false
	}
	o.exposed = append(o.exposed, l.habits)
	return true
}

func (s *storage) root() *storage {
	if s.merged == nil {
		return s
	}
	s.merged = s.merged.root()
	return s.merged
}

func (s *storage) shelf(k slotKey) *node {
	typ := k.typ
	if methods, ok := types.Unalias(typ).(*types.Interface); ok && methods.Empty() {
		typ = noMethods // "any" and "interface{}" are one
	}
	return s.root().named(shelfKey{types.TypeString(typ, nil), k.isKey})
}

func (s *storage) named(k shelfKey) *node {
	return lazily(&s.shelves, k, func(n *node) { n.graph, s.order = s.graph, append(s.order, k) })
}

func isContext(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == "context" && named.Obj().Name() == "Context"
}

// inherit lets the library have the values of a context, to which nothing can be added.
func (l *library) inherit(parent *storage) {
	if values := (slotKey{typ: noMethods}); l.returns && !l.prints {
		parent.shelf(values).flowTo(l.storage().shelf(values))
	}
}

// share makes the library's storage one with another.
func (l *library) share(other *storage) {
	if l.returns {
		other.merge(l.storage())
	}
}

func (s *storage) merge(other *storage) {
	from, into := other.root(), s.root()
	if from == into {
		return
	}
	from.merged = into
	for _, k := range from.order {
		from.shelves[k].flowTo(into.named(k))
		into.named(k).flowTo(from.shelves[k])
	}
}
