package static

import (
	"slices"
	"strconv"
)

// A row is the entry of a table that one loop has reached. Values of different rows are never combined.
type row struct {
	loop  position
	index int
}

// An entry is an expression that is written out in a table, or that a variable holds.
type entry struct {
	expr expr
	at   site
	rows []row
}

// eachRow is the subscript that stands for a loop's variable. Python has no such token.
const eachRow = "<each>"

// subscripted returns "(e)[key]", with the position of the loop or statement that takes it.
func (e expr) subscripted(key string, at position) expr {
	return expr{
		{kind: group, text: "(", content: &content{inner: e}},
		{kind: group, text: "[", position: at, content: &content{inner: expr{{kind: word, text: key}}}},
	}
}

// subscript cuts "table[key]".
func (e expr) subscript() (table expr, key token, ok bool) {
	n := len(e) - 1
	if n < 1 || e[n].kind != group || e[n].text != "[" {
		return nil, token{}, false
	}
	return e[:n], e[n], true
}

// entries follows variables and subscripts to the expressions that e may be. It returns nothing if that is unknown.
func (ev *evaluator) entries(e entry) []entry {
	if ev.steps++; ev.steps > maxSteps {
		return nil
	}
	e.expr = e.expr.bare()
	var candidates []entry
	if table, key, ok := e.expr.subscript(); ok {
		for _, t := range ev.entries(entry{table, e.at, e.rows}) {
			picked := ev.pick(t, key)
			if picked == nil {
				return nil
			}
			candidates = append(candidates, picked...)
		}
	} else if path := e.expr.path(); path != "" && path != "None" {
		bindings, function := ev.program.reaching(path, e.at)
		if function != nil || ev.program.isChanged(e.expr[len(e.expr)-1].text) {
			return nil
		}
		for _, b := range slices.Backward(bindings) {
			candidates = append(candidates, entry{b.value, b.site, e.rows})
		}
	} else if len(e.expr) > 0 {
		return []entry{e}
	}
	var all []entry
	for _, candidate := range candidates {
		found := ev.entries(candidate)
		if found == nil {
			return nil
		}
		all = append(all, found...)
	}
	return all
}

// pick returns the entries of a table that a subscript selects, or nothing if that is unknown.
func (ev *evaluator) pick(table entry, key token) []entry {
	var picked []entry
	for i, c := range ev.cells(table) {
		switch {
		case key.inner().isOneOf(eachRow):
			rows := append(slices.Clip(table.rows), row{key.position, i})
			picked = append(picked, entry{c.iterated, c.at, rows})
		case c.key == nil && key.inner().isOneOf(strconv.Itoa(i)),
			c.key.constant() != "" && c.key.constant() == key.inner().constant():
			picked = []entry{{c.value, c.at, table.rows}}
		}
	}
	return picked
}

// A cell is an element of a list, a tuple or a set, or an item of a dictionary, which has a key.
type cell struct {
	key, value expr
	iterated   expr // what a loop over the table gets
	at         site
}

func (ev *evaluator) cells(table entry) []cell {
	if receiver, name, _, ok := table.expr.called(); ok && (name == "items" || name == "values") {
		dictionaries := ev.entries(entry{expr: receiver, at: table.at})
		if len(dictionaries) != 1 {
			return nil
		}
		cells := ev.cells(dictionaries[0])
		for i, c := range cells {
			if cells[i].iterated = c.value; name == "items" {
				cells[i].iterated = slices.Concat(c.key, expr{{kind: operator, text: ","}}, c.value)
			}
		}
		return cells
	}
	list := table.expr
	if len(list) == 1 && list[0].kind == group {
		list = list[0].inner()
	} else if list.index(",") < 0 {
		return nil
	}
	var cells []cell
	for _, element := range list.split(",") {
		if element.index("for") >= 0 || element.startsWith("*") {
			return nil
		}
		c := cell{value: element, iterated: element, at: table.at}
		if colon := element.index(":"); colon > 0 {
			c.key, c.value, c.iterated = element[:colon], element[colon+1:], element[:colon]
		}
		cells = append(cells, c)
	}
	return cells
}

// element returns the strings that a subscript may select.
func (ev *evaluator) element(e expr, at site) []value {
	table, key, _ := e.subscript()
	tables := ev.entries(entry{expr: table, at: at})
	if tables == nil {
		return unknown
	}
	var values []value
	for _, t := range tables {
		picked := ev.pick(t, key)
		if picked == nil {
			return unknown
		}
		for _, p := range picked {
			for _, v := range under(ev.values(p.expr, p.at), p.at.guards...) {
				v.rows = slices.Concat(v.rows, p.rows)
				values = append(values, v)
			}
		}
	}
	return values
}

// join returns the strings that separator.join(list) may be.
func (ev *evaluator) join(separator, list expr, at site) []value {
	lists := ev.entries(entry{expr: list, at: at})
	if len(lists) != 1 {
		return unknown
	}
	sum := unknown
	for i, c := range ev.cells(lists[0]) {
		if i == 0 {
			sum = ev.values(c.iterated, c.at)
		} else {
			sum = concat(concat(sum, ev.values(separator, at)), ev.values(c.iterated, c.at))
		}
	}
	return sum
}

func rowsConflict(left, right []row) bool {
	return slices.ContainsFunc(left, func(l row) bool {
		return slices.ContainsFunc(right, func(r row) bool { return l.loop == r.loop && l.index != r.index })
	})
}

// changers are the methods that add to a list, a set or a dictionary.
var changers = []string{"add", "append", "extend", "insert", "setdefault", "update"}

// isChanged reports whether any file changes a table of this name, so that what is written out is not all of it.
func (p *Program) isChanged(name string) bool {
	return slices.ContainsFunc(p.mentioning(name), func(m *module) bool { return m.changed[name] })
}
