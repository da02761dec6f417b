package flow

import "go/types"

// Sets that grow with the program, in as many nodes, would take quadratic time. So a
// crowded node takes most further values by a stand-in, which has the effects of all
// that it stands for. Names and functions are exceptions, as findings depend on each.

const (
	// crowded is the number of values from which a node takes stand-ins.
	crowded = 12
	// mostExpendable is how many more expendable values it takes. Beyond that they are unknown.
	mostExpendable = 16
)

// A crowd is what a crowded node knows of its values.
type crowd struct {
	seen       map[value]struct{}   // its values, and those that they stand for
	standIns   map[types.Type]value // for the boxes of each type, and under nil for addresses
	expendable int
}

func newCrowd(values []value) *crowd {
	c := &crowd{seen: make(map[value]struct{}, 2*len(values)), standIns: map[types.Type]value{}}
	for _, v := range values {
		c.seen[v] = struct{}{}
	}
	return c
}

// admit returns the value that a crowded node takes for v, which may be v.
func (n *node) admit(v value) value {
	if n.exact {
		return v
	}
	if n.graph.isExpendable(v) {
		if n.crowd.expendable++; n.crowd.expendable > mostExpendable {
			return unknown
		}
		return v
	}
	switch v := v.(type) {
	case address, box:
		return n.standIn(v)
	case foreign:
		if v.from != nil && v.typ != nil {
			return n.admitForeign(v)
		}
	}
	return v
}

// isExpendable reports whether little is lost if v is taken for unknown: it is an
// integer, a string that is like no name, or a foreign value that tells only its origin.
func (g *graph) isExpendable(v value) bool {
	switch v := v.(type) {
	case number:
		return true
	case text:
		return !g.resemblesName(v.s)
	case foreign:
		return v.from != nil && v.typ == nil && !v.notNil
	}
	return false
}

// standIn returns the node's one stand-in for addresses, or for boxes of v's type, and makes it stand for
// v. A value has the same stand-in in all nodes, so if v has another one already, the two are merged.
func (n *node) standIn(v value) value {
	g := n.graph
	b, _ := v.(box)
	ours, known := n.crowd.standIns[b.typ], g.standInFor(v)
	if ours == nil {
		if ours = known; ours == nil {
			ours = g.newStandIn(v)
		}
		n.crowd.standIns[b.typ] = ours
	}
	switch leader := g.standInFor(ours); {
	case known == nil:
		g.standIns[v] = leader
		g.represent(leader, v)
	case known != leader:
		g.standIns[known] = leader
		g.represent(leader, known)
		g.represent(known, leader)
	}
	return ours
}

// standInFor returns v's stand-in, or nil. Of those that were merged, it is always the same one.
func (g *graph) standInFor(v value) value {
	next := g.standIns[v]
	if next == nil || next == v {
		return next
	}
	g.standIns[v] = g.standInFor(next)
	return g.standIns[v]
}

func (g *graph) newStandIn(like value) value {
	var made value = address{g.newNode(), g.newNode()}
	if b, ok := like.(box); ok {
		made = box{b.typ, g.newNode(), new(Fate)}
	}
	g.standIns[made] = made
	return made
}

// represent gives a stand-in the effects of v.
func (g *graph) represent(standIn, v value) {
	switch v := v.(type) {
	case address:
		g.later(func() {
			v.read.flowTo(standIn.(address).read)
			standIn.(address).write.flowTo(v.write)
		})
	case box:
		v.fate.shares = append(v.fate.shares, standIn.(box).fate)
		g.later(func() { v.content.flowTo(standIn.(box).content) })
	}
}

// admitForeign takes a pointer for its memory, and a struct for its fields. One of a
// library's objects stands for all of its type, whose libraries then share a storage.
func (n *node) admitForeign(f foreign) value {
	switch core(f.typ).(type) {
	case *types.Pointer, *types.Slice, *types.Map, *types.Chan:
		if !f.notNil {
			n.add(zero{})
		}
		return n.standIn(f.memory(n.graph))
	case *types.Interface, *types.Struct:
		if types.IsInterface(f.typ) || f.from.isObject(f.typ) {
			break
		}
		return record{n.graph.single(f)}
	default:
		return f
	}
	for _, v := range n.values {
		if other, ok := v.(foreign); ok && other.typ == f.typ && other.notNil == f.notNil {
			n.graph.later(func() { other.from.storage().merge(f.from.storage()) })
			return other
		}
	}
	return f
}
