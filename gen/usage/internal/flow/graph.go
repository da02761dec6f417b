package flow

import "slices"

// A graph holds the work that is left: values that have yet to be passed on, and
// code that has become reachable.
type graph struct {
	changed  []*node
	tasks    []func()
	singles  map[value]*node
	standIns map[value]value
	steps    int

	resemblesName func(string) bool
	abandoned     func() bool
}

// A node is the set of values that an expression or a piece of memory can have. A
// node whose values do not matter is a signal: something is possible once it has one.
type node struct {
	graph  *graph
	values []value
	crowd  *crowd // once the values are many
	passed int    // how many values the targets and watchers have had
	queued bool
	fixed  bool // no value is ever added
	exact  bool // it takes no stand-ins

	targets     []*node
	watchers    []func(value)
	parts       map[key]*node
	firstRecord *node
}

func (g *graph) newNode() *node { return &node{graph: g} }

// newExactNode returns a node that collects values for a look at each.
func (g *graph) newExactNode() *node { return &node{graph: g, exact: true} }

// single returns a node that has v, and never any other value.
func (g *graph) single(v value) *node {
	return lazily(&g.singles, v, func(n *node) { *n = node{graph: g, values: []value{v}, passed: 1, fixed: true} })
}

func (g *graph) later(task func()) { g.tasks = append(g.tasks, task) }

// settle does all the work that is left.
func (g *graph) settle() {
	for len(g.changed)+len(g.tasks) > 0 && !g.abandoned() {
		changed, tasks := g.changed, g.tasks
		g.changed, g.tasks = nil, nil
		for _, task := range tasks {
			task()
		}
		for _, n := range changed {
			if g.abandoned() {
				return
			}
			n.passOn()
		}
	}
}

func (n *node) passOn() {
	for n.passed < len(n.values) {
		// A target or watcher that joins during this round gets the value as it joins.
		v, targets, watchers := n.values[n.passed], n.targets, n.watchers
		n.passed++
		for _, target := range targets {
			target.add(n.outgoing(v))
		}
		for _, watch := range watchers {
			watch(v)
		}
	}
	n.queued = false
}

func (n *node) add(v value) {
	n.graph.steps++
	if n.crowd == nil {
		if !slices.Contains(n.values, v) {
			n.push(v)
		}
		return
	}
	if _, ok := n.crowd.seen[v]; ok {
		return
	}
	n.crowd.seen[v] = struct{}{}
	if taken := n.admit(v); taken == v {
		n.push(v)
	} else if _, ok := n.crowd.seen[taken]; !ok {
		n.crowd.seen[taken] = struct{}{}
		n.push(taken)
	}
}

// push adds a value that the node does not have.
func (n *node) push(v value) {
	n.values = append(n.values, v)
	if len(n.values) == crowded {
		n.crowd = newCrowd(n.values)
	}
	if !n.queued {
		n.queued = true
		n.graph.changed = append(n.graph.changed, n)
	}
}

// flowTo makes target have all the values that n has, now or later.
func (n *node) flowTo(target *node) {
	if n == target {
		return
	}
	if !n.fixed {
		n.targets = append(n.targets, target)
	}
	for _, v := range n.values[:n.passed] {
		target.add(n.outgoing(v))
	}
}

// outgoing returns what n passes on for v. Its own parts have those of all its records,
// so one record stands for all but the first. Otherwise records would pile up along
// copies, and each part would be worked out again from all of them.
func (n *node) outgoing(v value) value {
	r, ok := v.(record)
	if !ok {
		return v
	}
	if n.firstRecord == nil {
		n.firstRecord = r.of
	}
	if r.of == n.firstRecord {
		return v
	}
	return record{n}
}

// each calls do once for each value that n has, now or later.
func (n *node) each(do func(value)) {
	if !n.fixed {
		n.watchers = append(n.watchers, do)
	}
	for _, v := range n.values[:n.passed] {
		do(v)
	}
}

// eachPair calls do at least once for each value of n with each value of other.
func (n *node) eachPair(other *node, do func(a, b value)) {
	n.each(func(a value) {
		for _, b := range other.values[:other.passed] {
			do(a, b)
		}
	})
	other.each(func(b value) {
		for _, a := range n.values[:n.passed] {
			do(a, b)
		}
	})
}

func (n *node) signal() { n.add(zero{}) }

// once calls do when n first has a value.
func (n *node) once(do func()) {
	done := false
	n.each(func(value) {
		if !done {
			done = true
			do()
		}
	})
}

// part returns the node for a field or the elements of n's values. It has the same
// part of every struct or array in n, and what is added to it directly.
func (n *node) part(k key) *node {
	return lazily(&n.parts, k, func(p *node) {
		p.graph, p.exact = n.graph, n.exact
		n.each(func(v value) {
			switch v := v.(type) {
			case zero:
				p.add(v)
			case record:
				v.of.part(k).flowTo(p)
			case foreign:
				v.part(n.graph, k).flowTo(p)
			}
		})
	})
}

// lazily returns the element that a map has for k. If there is none it adds one, to a new map if need be, and then fills it in.
func lazily[K comparable, V any](m *map[K]*V, k K, fill func(*V)) *V {
	v := (*m)[k]
	if v == nil {
		if *m == nil {
			*m = map[K]*V{}
		}
		v = new(V)
		(*m)[k] = v
		fill(v)
	}
	return v
}

// nodeFor is lazily for a node that starts empty.
func nodeFor[K comparable](g *graph, m *map[K]*node, k K) *node {
	return lazily(m, k, func(n *node) { n.graph = g })
}
